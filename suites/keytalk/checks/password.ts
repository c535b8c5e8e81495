// Section 2.7.3.
import { block, fail, type Impact, section, skip } from "../../../harness/index.ts";
import { nearMiss } from "../accounts.ts";
import { type Answer, expectSuccess, succeeded } from "../answer.ts";
import { type KeyTalkCheck, WORKS } from "../client.ts";
import type { Login } from "../login.ts";
import { otherPassword, Swapper } from "../swapper.ts";

function expectDelayOrLock(answer: Answer, what: string, impact: Impact = "form"): void {
  if (answer.authStatus === "DELAY" || answer.authStatus === "LOCKED") return;
  fail(`${what} got neither DELAY nor LOCKED`, { impact, expected: "DELAY or LOCKED", actual: String(answer) });
}

export const passwordChecks: KeyTalkCheck[] = section({ needs: [WORKS.change] }, [
  {
    id: WORKS.change,
    requirement: "AUT-1",
    title: "change-password works by GET up to 2.2, and as a posted form from 2.3",
    impact: "rejection",
    needs: [WORKS.credentials],
    async run(client) {
      const swapper = await Swapper.of(client);
      await client.eachMethod(async (version) => {
        const login = await client.login(version, swapper.current);
        const entry = await login.begin();
        // Whether the change before this one held is the next check's matter.
        if (!entry.succeeded && swapper.hasChanged) return;
        await client.t.given(`a login as ${login.account.user}`, async () => expectSuccess(entry));
        const answer = await swapper.swap(login);
        if (answer.succeeded) return;
        const method = login.session.methodOf("change-password") === "GET" ? "POST" : "GET";
        const other = await swapper.swap(await client.loggedIn(version, swapper.current), undefined, { method });
        if (other.succeeded) fail(`change-password works only by ${method}`, { actual: String(answer) });
        if (swapper.hasChanged && answer.status !== "auth-result")
          fail("change-password works at older versions only", { actual: String(answer) });
        if (swapper.current === swapper.changed) {
          block(
            `the change back was refused (${answer}); let the policy allow earlier passwords, or list password-change in "notApplicable"`,
          );
        }
        block(
          `the change was refused (${answer}); set a "newPassword" that the policy allows, or list password-change in "notApplicable"`,
        );
      });
    },
  },
  {
    id: "keytalk/password/only-the-new-one",
    requirement: "PWD-2",
    title: "After a change the new password works, and the old one does not",
    // Its forgery does not put it first, since a password that cannot be changed back would spoil later checks.
    impact: "rejection",
    explainedBy: [WORKS.wrongPassword],
    async run(client, t) {
      const [swapper, version] = [await Swapper.of(client), await client.newest()];
      await swapper.swapped(version);
      const send = async () => (await client.login(version, swapper.changed)).begin();
      await t.accepts({ what: "a login with the new password", send, accepted: succeeded });
      await client.refusesLogins(
        version,
        swapper.changed,
        {
          "a login with the old password": (again) => again.begin({ PASSWD: swapper.original.password }),
        },
        "forgery",
      );
    },
  },
  {
    id: "keytalk/password/same-session",
    requirement: "PWD-3",
    title: "After a change the new password works in the same session",
    impact: "rejection",
    explainedBy: ["password/only-the-new-one"],
    async run(client) {
      const swapper = await Swapper.of(client);
      const login = await swapper.swapped(await client.newest());
      expectSuccess(await login.begin({ PASSWD: swapper.changed.password }), "a login in the session of the change");
    },
  },
  {
    id: "keytalk/password/authenticate-again",
    requirement: "PWD-2",
    title: "After a change no certificate is issued until the caller has authenticated again",
    impact: "leniency",
    explainedBy: ["phases/early-cert"],
    async run(client) {
      const [swapper, version] = [await Swapper.of(client), await client.newest()];
      const cert = async (login: Promise<Login>) => (await login).session.call("cert", { format: "PEM" });
      await client.refuses({ "cert right after a change of password": () => cert(swapper.swapped(version)) }, () =>
        cert(client.loggedIn(version, swapper.current)),
      );
    },
  },
  {
    id: "keytalk/password/wrong-old-password",
    requirement: "PWD-1",
    title: "A change with a wrong old password gives DELAY or LOCKED, and changes nothing",
    impact: "leniency",
    explainedBy: [WORKS.failureStatus, WORKS.strangerAfterOk],
    async run(client, t) {
      const swapper = await Swapper.of(client);
      await client.eachMethod(async (version) => {
        const { current } = swapper;
        const from = (old?: string) => async () => swapper.swap(await client.loggedIn(version, current), old);
        await t.refuses({
          altered: { "a change with a wrong old password": from(nearMiss(current.password)) },
          twin: from(current.password),
          accepted: succeeded,
          refused: expectDelayOrLock,
          async unchanged() {
            const answer = await client.recover(version, current);
            if (answer.authStatus === "LOCKED") block(`${current.user} is locked`);
            expectSuccess(answer, "a login with the old password");
          },
        });
      });
    },
  },
  {
    id: "keytalk/password/after-expired",
    requirement: "PWD-1",
    title: "After EXPIRED a change is heard, and one with a wrong old password gives DELAY or LOCKED",
    impact: "leniency",
    needs: ["keytalk/password/wrong-old-password"],
    // A change that succeeded could not be undone: no call makes a password expire.
    async run(client, t) {
      const account = t.need("accounts").find(({ state, disposable }) => state === "expired" && disposable);
      if (!account) skip('no expired account has "disposable: true"');
      const login = await client.login(await client.newest(), account);
      if ((await login.complete()).authStatus !== "EXPIRED")
        skip(`${account.user} is not meant to change the password`);
      const change = { "old-password": nearMiss(account.password), "new-password": otherPassword(account) };
      for (const password of Object.values(change)) t.secret(password);
      const answer = await t.provoke(() => login.call("change-password", change));
      const impact = answer.succeeded ? "leniency" : answer.authStatus ? "form" : "rejection";
      expectDelayOrLock(answer, "after EXPIRED, a change with a wrong old password", impact);
      await client.waitFor(account);
    },
  },
]);
