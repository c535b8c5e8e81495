import { fail } from "../../harness/index.ts";
import { disposablesOf, nearMiss } from "./accounts.ts";
import { type Answer, expectSuccess } from "./answer.ts";
import type { KeyTalkClient } from "./client.ts";
import type { Login } from "./login.ts";
import type { CallOptions } from "./session.ts";
import type { Account } from "./settings.ts";

/** Not random, so that the user knows it should the run be cut off. */
export const otherPassword = ({ newPassword, password }: Account) => newPassword ?? `Sc1!${password}`;

/** A disposable account with two passwords. It has its own again when the check ends. */
export class Swapper {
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
