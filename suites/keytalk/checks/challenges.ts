// Sections 2.7.2 and 2.7.2.1: multi-phase passwords, and challenge and response.
import { block, fail } from "../../../harness/index.ts";
import { accountsOf, disposablesOf, isChallenged, nearMiss } from "../accounts.ts";
import { type Answer, expectEnvelope, succeeded } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import type { Login, Responses } from "../login.ts";
import { messages } from "../messages.ts";

type Kind = "challenge-response" | "multi-phase";

/** Answers rightly up to the challenge of the given round. */
function challengeOf(client: KeyTalkClient, login: Login, round: number): Promise<Answer> {
  if (!isChallenged(login.account)) block(`needs "answers" or "demoResponse" for the account ${login.account.user}`);
  return client.t.given("a challenge", async () => {
    let answer = await login.begin();
    for (let at = 0; at < round && answer.authStatus === "CHALLENGE"; at++)
      answer = await login.respond(login.responsesTo(answer, at));
    return answer.authStatus === "CHALLENGE"
      ? answer
      : fail(`round ${round + 1} brought none`, { actual: String(answer) });
  });
}

const roundsOf = ({ answers }: Login["account"]) => answers?.length ?? 1;

/** Spoils the responses of one round, and goes on rightly unless the server only asks again. */
const spoiling =
  (client: KeyTalkClient, round: number, spoil: (right: Responses) => Responses) => async (login: Login) => {
    const challenge = await challengeOf(client, login, round);
    const answer = await login.respond(spoil(login.responsesTo(challenge, round)));
    const isAskedAgain = JSON.stringify(answer.get("challenges")) === JSON.stringify(challenge.get("challenges"));
    return isAskedAgain || round + 1 >= roundsOf(login.account) ? answer : login.carryOn(answer, round + 1);
  };

const wrongAt = (at: number) => (right: Responses) =>
  right.with(at, { name: right.at(at)?.name ?? "", value: nearMiss(right.at(at)?.value) });

/** One version after another, as a backend may keep one open challenge for each user. */
async function eachLogin(client: KeyTalkClient, kind: Kind, step: (login: Login) => Promise<unknown>) {
  await client.each(await accountsOf(client, kind), async (account) => {
    for (const version of await client.methodVersions())
      await client.atVersions([version], async () => step(await client.login(version, account)));
  });
}

// They run alone for that reason too.
const checksOf = (kind: Kind, how: string): KeyTalkCheck[] => [
  {
    id: `keytalk/${kind}/challenge`,
    requirement: "CHA-1",
    kind: "schema",
    title: `A ${kind} login gets challenges by name and value, with response-names where it needs several`,
    alone: true,
    impact: "forgery",
    flaw: "challenge",
    run: (client) =>
      eachLogin(client, kind, async (login) => {
        const { account } = login;
        const answer = await login.begin();
        if (answer.succeeded)
          fail(`the account ${account.user} was let in without a challenge`, { actual: String(answer) });
        if (answer.authStatus !== "CHALLENGE") block(`needs a challenge for ${account.user}, but got ${answer}`);
        expectEnvelope(answer);
        messages.challenge.expect(answer.reply);
        const wanted = login.responsesTo(answer, 0).length;
        if (wanted === 1 || answer.list("response-names").length === wanted) return;
        fail(`response-names does not name the ${wanted} responses`, { impact: "form", actual: String(answer) });
      }),
  },
  {
    id: `keytalk/${kind}/answered`,
    requirement: "CHA-2",
    title: `A challenge is answered ${how}, and the last answer gives OK`,
    alone: true,
    impact: "rejection",
    run: (client, t) =>
      eachLogin(client, kind, async (login) => {
        const challenge = await challengeOf(client, login, 0);
        const hints = ["The account's answers in the settings may be wrong, or too few."];
        await t.accepts({
          what: `the right answer to the challenge of ${login.account.user}`,
          send: () => login.carryOn(challenge, 0),
          accepted: succeeded,
          hints,
        });
      }),
  },
  {
    id: `keytalk/${kind}/no-certificate-midway`,
    requirement: "SES-4",
    title: `No certificate is issued while a ${kind} challenge is open`,
    alone: true,
    impact: "forgery",
    flaw: "cert-during-challenge",
    explainedBy: ["phases/early-cert"],
    needs: [`keytalk/${kind}/answered`],
    async run(client) {
      const [[account], version] = [await accountsOf(client, kind), await client.newest()];
      const during = (round: number) => async () => {
        const login = await client.login(version, account);
        await challengeOf(client, login, round);
        return login.session.call("cert", { format: "PEM" });
      };
      await client.refuses(
        {
          "cert during the first challenge": during(0),
          "cert during the last challenge": during(roundsOf(account) - 1),
        },
        async () => (await client.loggedIn(version, account)).session.call("cert", { format: "PEM" }),
        true,
      );
    },
  },
];

export const challengeChecks: KeyTalkCheck[] = [
  ...checksOf("challenge-response", "with responses alone"),
  ...checksOf("multi-phase", "with all credentials and the answer as PASSWD"),
];

export const wrongAnswerChecks: KeyTalkCheck[] = [
  {
    id: "keytalk/challenge-response/wrong-response",
    requirement: "AUT-3",
    title: "A response that is wrong, missing, unreadable or from another session is refused, in whichever round",
    impact: "forgery",
    async run(client) {
      for (const account of await disposablesOf(client, "challenge-response")) {
        const last = roundsOf(account) - 1;
        const between = Object.keys(account.answers?.[last]?.responses ?? {})
          .slice(1, -1)
          .map((name, at) => [`a login with only ${name} wrong`, spoiling(client, last, wrongAt(at + 1))]);
        await client.refusesLogins(await client.newest(), account, {
          "a login with the very first response wrong": spoiling(client, 0, wrongAt(0)),
          ...Object.fromEntries(between),
          "a login with the very last response wrong": spoiling(client, last, wrongAt(-1)),
          "a login with the last response left out": spoiling(client, last, (right) => right.slice(0, -1)),
          "a login whose last responses are not JSON": async (login) => {
            await challengeOf(client, login, last);
            return login.call("authentication", { responses: "[" });
          },
          "the answer to another session's challenge": async (login) => {
            const other = await client.login(login.session.version, account);
            return login.respond(other.responsesTo(await challengeOf(client, other, last), last));
          },
        });
      }
    },
  },
  {
    id: "keytalk/multi-phase/wrong-answer",
    requirement: "AUT-3",
    title: "A wrong answer to the last password challenge is refused",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    // An earlier round may ask for a new PIN, where any answer is right.
    async run(client) {
      const [account] = await disposablesOf(client, "multi-phase");
      const attempt = spoiling(client, roundsOf(account) - 1, wrongAt(0));
      await client.refusesLogins(await client.newest(), account, { "a login with the last answer wrong": attempt });
    },
  },
];
