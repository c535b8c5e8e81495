// Sections 2.1 and 2.7.2: DELAY and LOCKED.
import { block, fail, skip } from "../../../harness/index.ts";
import { atLeast, SINCE } from "../../../wire/keytalk/values.ts";
import { disposablesOf, nearMiss } from "../accounts.ts";
import { type Answer, expectSuccess } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import type { Login } from "../login.ts";
import { messages } from "../messages.ts";

/** Outlasts a delay that is kept in milliseconds, and is well within the shortest conforming one. */
const RETRY_AFTER_MS = 100;
/** Moves the next try to another part of the server's second. */
const SHIFT_MS = 400;

/** Sends a wrong password. A good login follows when the check ends, so that failures do not add up. */
export function failOnce(client: KeyTalkClient, login: Login): Promise<Answer> {
  const { account, session } = login;
  client.t.cleanup(() => client.recover(session.version, account).catch(leaveSuspended));
  client.t.secret(nearMiss(account.password));
  return client.t.provoke(() => login.begin({ PASSWD: nearMiss(account.password) }));
}

/** A delay too long to wait out is no leftover: it ends by itself. */
function leaveSuspended(error: unknown): void {
  if (!(error instanceof Error && error.message.includes("maxWaitSeconds"))) throw error;
}

/** The answer to the right password during a suspension, in the same session or in another. */
async function retryWhileSuspended(client: KeyTalkClient, version: string, where: "same" | "another") {
  for (const account of await disposablesOf(client, "password")) {
    await client.requireWorking(account);
    // A server that counts in whole seconds may now and then end a delay early, but hardly twice running.
    for (let tries = 1, early = 0; ; tries++) {
      const [login, other] = [await client.login(version, account), await client.login(version, account)];
      const started = Date.now();
      const { delay } = await failOnce(client, login);
      if (!delay || delay < 0) {
        await client.recover(version, account);
        break;
      }
      await client.t.wait(RETRY_AFTER_MS);
      let retry = await (where === "same" ? login : other).begin();
      if (where === "same" && retry.status === "eoc") retry = await other.begin();
      if (!retry.succeeded) return { retry, account };
      if (Date.now() - started < delay * 1000 && ++early === 2) {
        fail(
          `the right password was accepted in ${where === "same" ? "the same" : where} session during a delay of ${delay} s`,
        );
      }
      if (tries === 4) block(`no retry came through within the delay of ${delay} s`);
      await client.waitFor(account);
      await client.t.wait(SHIFT_MS);
    }
  }
  return skip("the server sets no delay after a failure");
}

export const suspensionChecks: KeyTalkCheck[] = [
  {
    id: "keytalk/suspension/delay",
    requirement: "AUT-4",
    kind: "schema",
    title: "The DELAY that a wrong password gets comes with its seconds",
    impact: "form",
    flaw: "delay-shape",
    async run(client) {
      const [account] = await disposablesOf(client, "password");
      await client.eachMethod(async (version) => {
        const answer = await failOnce(client, await client.login(version, account));
        if (answer.authStatus !== "DELAY") skip("the server gives a wrong password no DELAY");
        messages.delay.expect(answer.reply);
        await client.recover(version, account);
      });
    },
  },
  {
    id: "keytalk/suspension/retry-too-soon",
    requirement: "AUT-5",
    title: "Until the delay is over the right password gets DELAY up to 2.2 and LOCKED from 2.3, and then OK",
    impact: "leniency",
    explainedBy: [WORKS.failureStatus, "delay-shape"],
    run: (client) =>
      client.eachMethod(async (version) => {
        const { retry, account } = await retryWhileSuspended(client, version, "same");
        const expected = atLeast(version, SINCE.post) ? "LOCKED" : "DELAY";
        if (retry.authStatus !== expected)
          fail(`a login during a delay did not get ${expected}`, { impact: "form", expected, actual: String(retry) });
        messages.delay.expect(retry.reply);
        expectSuccess(await client.recover(version, account), "a login after the delay");
      }),
  },
  {
    id: "keytalk/suspension/new-session",
    requirement: "AUT-10",
    title: "Another session does not lift the delay",
    impact: "leniency",
    explainedBy: ["suspension/retry-too-soon"],
    run: async (client) => retryWhileSuspended(client, await client.newest(), "another"),
  },
  {
    id: "keytalk/suspension/retry-in-session",
    requirement: "AUT-12",
    title: "After the delay the same session can try again",
    impact: "rejection",
    async run(client) {
      const [account] = await disposablesOf(client, "password");
      const login = await client.login(await client.newest(), account);
      if ((await failOnce(client, login)).authStatus !== "DELAY") skip("the server gives a wrong password no DELAY");
      const retry = () => client.waitFor(account).then(() => login.begin());
      const answer = await retry();
      expectSuccess(answer.delay && !answer.succeeded ? await retry() : answer, "a second attempt in the same session");
    },
  },
];
