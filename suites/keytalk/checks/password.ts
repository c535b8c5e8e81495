// Section 2.7.3.
import { block, fail, type Impact, skip } from "../../../harness/index.ts";
import { disposablesOf, nearMiss } from "../accounts.ts";
import { type Answer, expectSuccess, succeeded } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import type { Login } from "../login.ts";
import type { CallOptions } from "../session.ts";
import type { Account } from "../settings.ts";

const CHANGED = "keytalk/password/changed";
const changing = { kind: "behaviour", disruptive: true, needs: [CHANGED] } as const;

/** Not random, so that the user knows it should the run be cut off. */
const otherPassword = ({ newPassword, password }: Account) => newPassword ?? `Sc1!${password}`;

/** A disposable account with two passwords. It has its own again when the check ends. */
class Swapper {
  readonly original: Account;
  readonly changed: Account;
  /** As the server last said. */
  current: Account;
  hasChanged = false;
  readonly #client: KeyTalkClient;
  #isUnsure = false;

  static async of(client: KeyTalkClient): Promise<Swapper> {
    return new Swapper(client, (await disposablesOf(client, "password-change"))[0]);
  }

  constructor(client: KeyTalkClient, account: Account) {
    this.#client = client;
    this.original = this.current = account;
    this.changed = { ...account, password: otherPassword(account) };
    client.t.secret(this.changed.password ?? "");
    for (const { password } of [this.original, this.changed]) client.t.secret(nearMiss(password));
    client.t.cleanup(
      () => this.#restore(),
      () => (this.#isUnsure ? `the changed password of ${account.user}` : undefined),
    );
  }

  /** Changes to the other password. `null` leaves the old one out. */
  async swap(login: Login, old: string | null = this.current.password ?? null, options?: CallOptions): Promise<Answer> {
    const next = this.current === this.original ? this.changed : this.original;
    this.#isUnsure = true;
    const answer = await login.call(
      "change-password",
      { "old-password": old ?? undefined, "new-password": next.password },
      options,
    );
    if (answer.succeeded) [this.current, this.hasChanged] = [next, true];
    return answer;
  }

  async swapped(version: string): Promise<Login> {
    const login = await this.#client.loggedIn(version, this.current);
    await this.#client.t.given("a change of password", async () => expectSuccess(await this.swap(login)));
    return login;
  }

  /** Goes by what the server accepts and not by what it said, since a faulty one may have done the opposite. */
  async #restore(): Promise<void> {
    if (!this.#isUnsure) return;
    const versions = (await this.#client.versions()).toReversed();
    const likeliest = [this.current, this.current === this.original ? this.changed : this.original];
    for (const version of versions) {
      for (const account of likeliest) {
        const login = await this.#client.login(version, account);
        if (!(await login.begin()).succeeded) continue;
        this.current = account;
        if (account === this.original || (await this.swap(login)).succeeded) return;
        break;
      }
    }
    fail(
      `the password of ${this.original.user} could not be changed back: it is now "newPassword", or else Sc1! and the old one`,
    );
  }
}

function expectDelayOrLock(answer: Answer, what: string, impact: Impact = "form"): void {
  if (answer.authStatus === "DELAY" || answer.authStatus === "LOCKED") return;
  fail(`${what} got neither DELAY nor LOCKED`, { impact, expected: "DELAY or LOCKED", actual: String(answer) });
}

export const passwordChecks: KeyTalkCheck[] = [
  {
    ...changing,
    id: CHANGED,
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
    ...changing,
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
    ...changing,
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
    ...changing,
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
    ...changing,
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
    ...changing,
    id: "keytalk/password/no-old-password",
    requirement: "PWD-1",
    title: "A change without the old password is refused",
    impact: "leniency",
    explainedBy: ["password/wrong-old-password"],
    async run(client) {
      const [swapper, version] = [await Swapper.of(client), await client.newest()];
      const from = (old?: null) => async () => swapper.swap(await client.loggedIn(version, swapper.original), old);
      await client.refuses({ "a change without old-password": from(null) }, from());
    },
  },
  {
    ...changing,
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
  {
    ...changing,
    id: "keytalk/cookie/change-password",
    requirement: "SES-3",
    title: "change-password is refused without the cookie",
    impact: "leniency",
    flaw: "cookie",
    async run(client) {
      const [swapper, version] = [await Swapper.of(client), await client.newest()];
      const change = (options?: CallOptions) => async () =>
        swapper.swap(await client.loggedIn(version, swapper.original), undefined, options);
      await client.refuses({ "change-password with no cookie": change({ id: null }) }, change());
    },
  },
];
