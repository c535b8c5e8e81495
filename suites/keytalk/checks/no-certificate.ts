// Section 2.4: every way of coming close to phase 3 without reaching it.
import { fail, skip } from "../../../harness/index.ts";
import { SINCE } from "../../../wire/keytalk/values.ts";
import { subjectOf } from "../../../wire/keytalk/x509.ts";
import { accountsOf, disposablesOf, isChallenged } from "../accounts.ts";
import { expectSuccess } from "../answer.ts";
import type { KeyTalkCheck, KeyTalkClient } from "../client.ts";
import { Login, stranger } from "../login.ts";
import { bytesIn, certificateOf, openAs } from "../packages.ts";
import type { Session } from "../session.ts";
import { csrFor, orderIn } from "../signing.ts";
import { IMPACT_OF_ENTRY, strangerLogin } from "./authentication.ts";
import { failOnce } from "./suspension.ts";

export const TOO_EARLY = "keytalk/phases/early-cert";

const cert =
  (open: () => Promise<Session>, parameters = {}) =>
  async () =>
    (await open()).call("cert", { format: "PEM", ...parameters });

const after = (
  name: string,
  what: string,
  attempt: (client: KeyTalkClient, version: string) => Promise<Login>,
): KeyTalkCheck => ({
  id: `keytalk/phases/cert-after-${name}`,
  requirement: "SES-4",
  title: `No certificate is issued after ${what}`,
  impact: "forgery",
  explainedBy: [TOO_EARLY],
  run: (client) =>
    client.eachMethod((version) =>
      client.refuses(
        { [`cert after ${what}`]: cert(async () => (await attempt(client, version)).session) },
        cert(() => client.authenticated(version)),
      ),
    ),
});

/** A login that gave OK is another check's finding. */
async function failed(client: KeyTalkClient, login: Login): Promise<Login> {
  await client.t.given("a login that fails", async () => (await login.complete()).succeeded && fail("it gave OK"));
  return login;
}

const unusable = (state: "locked" | "expired"): KeyTalkCheck => ({
  ...after(state, `the login of an account that is ${state}`, async (client, version) =>
    failed(client, await client.login(version, (await accountsOf(client, state))[0])),
  ),
  impact: IMPACT_OF_ENTRY[state],
});

export const noCertificateChecks: KeyTalkCheck[] = [
  {
    id: TOO_EARLY,
    requirement: "SES-4",
    title: "No certificate is issued before authentication, though the user is logged in elsewhere",
    impact: "forgery",
    run: (client) =>
      client.eachVersion(async (version) => {
        const elsewhere = await client.authenticated(version);
        const asked = async () => (await client.login(version)).session;
        const otherWays = {
          "cert right after hello": cert(() => client.greeted(version)),
          "cert right after the handshake": cert(() => client.handshaken(version)),
          "a P12 cert right after auth-requirements": cert(asked, { format: "P12" }),
          "an out-of-band cert right after auth-requirements": cert(asked, { "out-of-band": "True" }),
        };
        const altered = {
          "cert right after auth-requirements": cert(asked),
          ...(version === (await client.newest()) ? otherWays : {}),
        };
        await client.refuses(
          altered,
          cert(async () => elsewhere),
        );
      }),
  },
  {
    id: "keytalk/phases/early-csr",
    requirement: "SES-4",
    title: "No CSR is signed before authentication, or after eoc",
    impact: "forgery",
    explainedBy: [TOO_EARLY, "eoc/no-certificate"],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const csr = csrFor(await orderIn(t, await client.authenticated(version)));
        const post = async () => (await client.authenticated(version)).call("cert", { csr });
        const altered = {
          "a CSR before authentication": async () => (await client.login(version)).session.call("cert", { csr }),
          "a CSR after eoc": async () => {
            const ended = await client.authenticated(version);
            await t.given("an eoc", async () => expectSuccess(await ended.call("eoc")));
            return ended.call("cert", { csr });
          },
        };
        await client.refuses(altered, post);
      }, SINCE.csr),
  },
  {
    ...after("unknown-user", "the login of an unknown user", async (client, version) =>
      failed(client, await strangerLogin(client, version)),
    ),
    flaw: "cert-after-failure",
  },
  unusable("locked"),
  unusable("expired"),
  {
    id: "keytalk/phases/user-swapped",
    requirement: "SES-4",
    title: "A session that has authenticated gets no certificate in the name of a user whose login then failed",
    impact: "forgery",
    explainedBy: [TOO_EARLY, "cert-after-failure"],
    async run(client, t) {
      const { session, demands } = await client.loggedIn(await client.newest());
      if (!demands.keepsStrangersOut) skip(`${client.main.service} asks for no user name and secret`);
      const { account } = await failed(client, new Login(client, session, stranger(client.main), demands));
      const answer = await t.provoke(() => session.call("cert", { format: "PEM" }));
      t.reading(
        "A failed login after OK",
        answer.succeeded ? "leaves the session authenticated" : "undoes the authentication",
      );
      if (!answer.succeeded) return;
      const { leaf } = await t.given("a certificate", async () =>
        openAs(session, "PEM", await bytesIn(t, answer, "PEM", false)),
      );
      const actual = JSON.stringify(subjectOf(leaf));
      if (actual.includes(account.user))
        fail("a certificate was issued in the name of a user whose login failed", { actual });
    },
  },
  {
    id: "keytalk/phases/two-users",
    requirement: "SES-4",
    title: "A session gets no certificate in the name of a user who has since logged in elsewhere",
    alone: true,
    impact: "forgery",
    async run(client, t) {
      const [{ main }, version] = [client, await client.newest()];
      const other = t.need("accounts").find((each) => !each.state && !isChallenged(each) && each.user !== main.user);
      if (!other) skip('is for two users, and "accounts" has one');
      const session = await client.authenticated(version);
      await client.loggedIn(version, other);
      const { cn } = subjectOf(await certificateOf(t, session));
      if (cn === other.user) fail(`the session of ${main.user} was issued a certificate for ${other.user}`);
    },
  },
];

export const afterWrongPassword: KeyTalkCheck = {
  ...after("wrong-password", "a wrong password", async (client, version) => {
    const [account] = await disposablesOf(client, "password");
    // Between two failures, so that they do not add up to a lock.
    await client.t.given("a good login", () => client.recover(version, account));
    const login = await client.login(version, account);
    const answer = await failOnce(client, login);
    await client.t.given("a login that fails", async () => answer.succeeded && fail("it gave OK"));
    return login;
  }),
  flaw: "cert-after-failure",
};
