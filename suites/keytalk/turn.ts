// The specification does not promise a user two sessions at once, so until a server is seen to allow them, none are used.
import type { Check, Context } from "../../harness/index.ts";
import type { Answer } from "./answer.ts";
import type { Session } from "./session.ts";
import type { Account, Settings } from "./settings.ts";

const SECOND_LOGINS = {
  allowed: "leaves the first session open",
  replaces: "ends the first session",
  refused: "is refused while the first session lives",
};
type SecondLogin = keyof typeof SECOND_LOGINS;
/** Gives the new session, or nothing where the login is refused. */
type LogIn = () => Promise<Session | undefined>;

/** What all checks of a run share. */
interface Line {
  /** Ends with the turn of the check that joined last. */
  last: Promise<void>;
  allowsSeveral: boolean;
}

/** One check's use of the accounts. */
export class Turn {
  mayOverlapItself = false;
  readonly #t: Context<Settings>;
  /** By name alone, since two services may share a directory. */
  readonly #users = new Map<Session, string>();
  #isProbing = false;

  constructor(t: Context<Settings>) {
    this.#t = t;
  }

  /** Runs a check. Where a user may have only one session, no other check runs meanwhile. */
  async take(
    { needs, disruptive }: Pick<Check, "needs" | "disruptive">,
    run: () => Promise<unknown>,
  ): Promise<unknown> {
    const line = await this.#line();
    // One that needs no other check logs in to no account.
    const isFree = () => line.allowsSeveral || needs?.length === 0;
    this.mayOverlapItself = isFree() && !disruptive;
    if (isFree() || !this.#t.settings.accounts) return run();
    const earlier = line.last;
    let pass = () => {};
    line.last = new Promise((resolve) => {
      pass = resolve;
    });
    await earlier;
    if (line.allowsSeveral) pass();
    try {
      return await run();
    } finally {
      // The clean-up would come too late for the next check. It does try again what fails here.
      await this.#endSessions(() => true).catch(() => {});
      pass();
    }
  }

  /** Sends an authentication. Where it has to, it first ends this check's other sessions of that user. */
  async authenticate(session: Session, { user }: Account, send: () => Promise<Answer>): Promise<Answer> {
    if (!this.#isProbing) await this.#endSessions((other, name) => other !== session && name === user);
    const answer = await send();
    if (answer.succeeded) session.user = user;
    if (answer.succeeded || answer.authStatus === "EXPIRED") this.#users.set(session, user);
    return answer;
  }

  /** Whether a user is seen to have two sessions at once. It is tried once in a run, with the main account. */
  async allowsTwoSessions(logIn: LogIn): Promise<boolean> {
    const t = this.#t;
    const seen = await t.once("a second login", () => t.given("two logins", () => this.#logInTwice(logIn)));
    if (seen) t.reading("A user's second login", SECOND_LOGINS[seen]);
    const line = await this.#line();
    line.allowsSeveral = seen === "allowed";
    return line.allowsSeveral;
  }

  async #logInTwice(logIn: LogIn): Promise<SecondLogin | undefined> {
    const first = await logIn();
    if (!first) return undefined;
    this.#isProbing = true;
    const second = await logIn().finally(() => {
      this.#isProbing = false;
    });
    if (!second) return (await logIn()) && "refused";
    if ((await first.call("last-messages")).succeeded) return "allowed";
    return (await second.call("last-messages")).succeeded ? "replaces" : undefined;
  }

  async #endSessions(isInTheWay: (session: Session, user: string) => boolean): Promise<void> {
    if ((await this.#line()).allowsSeveral) return;
    for (const [session, user] of this.#users) {
      if (!isInTheWay(session, user)) continue;
      this.#users.delete(session);
      await this.#t.given("the end of an earlier session", () => session.end());
    }
  }

  #line(): Promise<Line> {
    return this.#t.once("the line of checks", async () => ({ last: Promise.resolve(), allowsSeveral: false }));
  }
}
