// Section 2.7.2, as far as it can be tested without a failure on a real account.
import { block, fail, skip } from "../../../harness/index.ts";
import { atLeast, ERRORS, SINCE, wholeNumberOf } from "../../../wire/keytalk/values.ts";
import { accountsOf, isChallenged } from "../accounts.ts";
import { type Answer, expectEnvelope, expectSuccess } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { Login, stranger } from "../login.ts";
import { messages } from "../messages.ts";
import type { Parameters } from "../session.ts";
import type { Account } from "../settings.ts";

const HINTS = ["The account's credentials in the settings may be wrong, or it may be suspended or locked."];

/** A challenge is as far as these checks go: answering it is another rule. */
const isLetIn = (answer: Answer) => answer.succeeded || answer.authStatus === "CHALLENGE";

function requireAnswers(answer: Answer, account: Account): void {
  if (answer.authStatus !== "CHALLENGE" || isChallenged(account)) return;
  block(`needs "answers" for the account ${account.user}, which is challenged`);
}

/** Tries the other method only where the credentials were not even looked at, so that no failure is counted twice. */
async function byEitherMethod(client: KeyTalkClient, login: Login): Promise<Answer> {
  const answer = await login.begin();
  if (answer.status === "auth-result") return answer;
  const method = login.session.methodOf("authentication") === "GET" ? "POST" : "GET";
  const other = await (await client.login(login.session.version, login.account)).begin({}, { method });
  return isLetIn(other) ? other : answer;
}

/** A session in which someone who does not exist tries to log in. */
export async function strangerLogin(client: KeyTalkClient, version: string): Promise<Login> {
  const { accounts, service } = client.t.settings;
  const account = stranger(accounts ? client.main : { service: service ?? client.t.need("service"), user: "" });
  const login = await client.login(version, account);
  if (!login.demands.keepsStrangersOut) skip(`${account.service} asks for no user name and secret`);
  return login;
}

const strangerFails = async (client: KeyTalkClient, version: string) => {
  const login = await strangerLogin(client, version);
  return client.t.provoke(() => login.begin());
};

/** A lock withdraws the password. Whoever has an expired one could change it, and get in anyway. */
export const IMPACT_OF_ENTRY = { locked: "forgery", expired: "leniency" } as const;

const unusable = (state: "locked" | "expired", expected: string, fits: (answer: Answer) => boolean): KeyTalkCheck => ({
  id: `keytalk/authentication/${state}`,
  requirement: "AUT-6",
  title: `The right credentials of an account that is ${state} give ${expected}`,
  impact: IMPACT_OF_ENTRY[state],
  explainedBy: [WORKS.login, WORKS.errorShape],
  async run(client) {
    for (const account of await accountsOf(client, state)) {
      await client.eachMethod(async (version) => {
        const answer = await (await client.login(version, account)).complete();
        const evidence = { expected, actual: String(answer) };
        if (answer.succeeded) fail(`the ${state} account ${account.user} was let in`, evidence);
        if (!fits(answer)) {
          const wrongStatus = answer.errorCode;
          fail(`the ${state} account ${account.user} did not get ${expected}`, {
            ...evidence,
            impact: "form",
            wrongStatus,
          });
        }
        if (answer.authStatus) expectEnvelope(answer);
      });
    }
  },
});

export const authenticationChecks: KeyTalkCheck[] = [
  {
    id: WORKS.credentials,
    requirement: "AUT-3",
    title: "The right credentials are accepted",
    impact: "rejection",
    needs: [WORKS.requirements],
    async run(client, t) {
      await client.eachVersion(async (version) => {
        const login = await client.login(version);
        const what = `the login of ${login.account.user}`;
        const answer = await t.accepts({
          what,
          send: () => byEitherMethod(client, login),
          accepted: isLetIn,
          hints: HINTS,
        });
        requireAnswers(answer, login.account);
      });
      // The checks that wait for this one can then run side by side, if the server allows it.
      await client.allowsTwoSessions();
    },
  },
  {
    id: WORKS.login,
    requirement: "AUT-1",
    title: "authentication works by GET up to 2.2, and as a posted form from 2.3",
    impact: "rejection",
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const login = await client.login(version);
        const what = `authentication by ${login.session.methodOf("authentication")}`;
        await t.accepts({ what, send: () => login.begin(), accepted: isLetIn });
      }),
  },
  {
    id: WORKS.everyLogin,
    requirement: "AUT-3",
    title: "The right credentials of every other account are accepted",
    impact: "rejection",
    explainedBy: [WORKS.login, "authentication/kerberos-fallback"],
    // A server that mixes up its users would otherwise fail whichever check runs meanwhile.
    alone: true,
    async run(client, t) {
      const accounts = t.need("accounts").filter((each) => !each.state && !isChallenged(each));
      await client.each(accounts, (account) =>
        client.eachMethod(async (version) => {
          const login = await client.login(version, account);
          const what = `the login of ${account.user}`;
          requireAnswers(
            await t.accepts({ what, send: () => login.begin(), accepted: isLetIn, hints: HINTS }),
            account,
          );
        }),
      );
    },
  },
  {
    id: "keytalk/authentication/unknown-user",
    requirement: "AUT-3",
    title: "A user who does not exist is not let in, with no password or with someone else's either",
    impact: "forgery",
    async run(client) {
      const as = (version: string, changes?: Parameters) => async () =>
        (await strangerLogin(client, version)).begin(changes);
      const control = (version: string) => async () => (await client.login(version)).complete();
      await client.eachMethod((version) =>
        client.refuses({ "the login of an unknown user": as(version) }, control(version)),
      );
      const version = await client.newest();
      const { PASSWD, PIN } = await client.credentialsOf(client.main);
      if (PASSWD === undefined) return;
      const altered = {
        "an unknown user with no password": as(version, { PASSWD: undefined }),
        "an unknown user with an empty password": as(version, { PASSWD: "" }),
        [`an unknown user with the password of ${client.main.user}`]: as(version, { PASSWD, PIN }),
      };
      await client.refuses(altered, control(version));
    },
  },
  {
    id: WORKS.strangerAfterOk,
    requirement: "AUT-3",
    title: "A user who does not exist gets no OK in a session in which another has authenticated",
    impact: "forgery",
    explainedBy: ["authentication/unknown-user"],
    async run(client) {
      const version = await client.newest();
      const second = async () => {
        const { account, demands } = await strangerLogin(client, version);
        return new Login(client, await client.authenticated(version), account, demands).begin();
      };
      await client.refuses({ "an unknown user's login after another's OK": second }, async () =>
        (await client.login(version)).complete(),
      );
    },
  },
  {
    id: WORKS.failureStatus,
    requirement: "AUT-2",
    kind: "schema",
    title: "A failed authentication has one of the documented statuses",
    impact: "form",
    needs: [],
    run: (client) =>
      client.eachMethod(async (version) => {
        const answer = await strangerFails(client, version);
        if (answer.status !== "auth-result") skip("the server gives an unknown user no auth-result");
        expectEnvelope(answer);
        messages.authResult.expect(answer.reply);
        if (answer.authStatus !== "KERBEROS-AUTH-NOK" || atLeast(version, SINCE.kerberos)) return;
        fail(`KERBEROS-AUTH-NOK came only with ${SINCE.kerberos}`, { actual: String(answer) });
      }),
  },
  {
    id: "keytalk/authentication/unknown-user-delay",
    requirement: "AUT-4",
    kind: "schema",
    title: "The DELAY that an unknown user gets comes with its seconds",
    impact: "form",
    flaw: "delay-shape",
    needs: [],
    run: (client, t) =>
      client.eachMethod(async (version) => {
        const answer = await strangerFails(client, version);
        if (answer.authStatus !== "DELAY") skip("the server gives an unknown user no DELAY");
        messages.delay.expect(answer.reply);
        t.reading("Numbers in answers", typeof answer.get("delay") === "string" ? "strings" : "JSON numbers");
      }),
  },
  unusable("locked", "LOCKED", ({ authStatus }) => authStatus === "LOCKED"),
  unusable(
    "expired",
    "EXPIRED or error 1005",
    (answer) => answer.authStatus === "EXPIRED" || answer.errorCode === ERRORS.passwordExpired,
  ),
  {
    id: "keytalk/authentication/password-validity",
    requirement: "AUT-7",
    kind: "schema",
    title: "OK says for how long the password is valid",
    impact: "form",
    async run(client, t) {
      const login = await client.login(await client.newest());
      const answer = await t.given("a login", async () => expectSuccess(await login.complete()));
      const seconds = wholeNumberOf(answer.get("password-validity"));
      if (seconds === undefined || seconds < -1)
        fail("password-validity is neither seconds nor -1", { actual: String(answer) });
    },
  },
  {
    id: "keytalk/authentication/kerberos-fallback",
    requirement: "AUT-9",
    title: "Where Kerberos is offered and no ticket is sent, the other credentials count",
    impact: "rejection",
    explainedBy: [WORKS.login],
    alone: true,
    async run(client) {
      const version = await client.newest(SINCE.kerberos);
      const [account] = await accountsOf(client, "kerberos");
      const answer = await (await client.login(version, account)).complete();
      if (!answer.succeeded && answer.authStatus === "DELAY") block(`the credentials of ${account.user} were refused`);
      expectSuccess(answer, "a login without a ticket");
    },
  },
];
