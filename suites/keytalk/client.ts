import { type Altered, block, type Context, fail, type Impact, skip, type Written } from "../../harness/index.ts";
import { atLeast, rank, SINCE, VERSIONS } from "../../wire/keytalk/values.ts";
import { type Answer, expectSuccess, noteRefusal, succeeded } from "./answer.ts";
import { Demands, keyOf, Login, suspensions } from "./login.ts";
import { type Parameters, Session } from "./session.ts";
import type { Account, Settings } from "./settings.ts";
import { Turn } from "./turn.ts";

export type KeyTalkCheck = Written<KeyTalkClient, Settings>;

/** The checks that others name. */
export const WORKS = {
  hello: "keytalk/hello/answered",
  cookie: "keytalk/hello/cookie",
  handshake: "keytalk/handshake/accepted",
  requirements: "keytalk/requirements/credential-types",
  credentials: "keytalk/authentication/accepted",
  login: "keytalk/authentication/method",
  everyLogin: "keytalk/authentication/every-account",
  strangerAfterOk: "keytalk/authentication/unknown-user-after-ok",
  failureStatus: "keytalk/authentication/failure-status",
  errorShape: "keytalk/error/clock-difference",
  wrongPassword: "keytalk/credentials/wrong-password",
  change: "keytalk/password/changed",
  issued: "keytalk/cert/issued",
  pem: "keytalk/cert/pem",
  p12: "keytalk/cert/p12",
  csrRequirements: "keytalk/csr/requirements",
  csr: "keytalk/csr/signed",
  download: "keytalk/download/pem",
  cas: "keytalk/ca/served",
} as const;

/** A server rounds its delays, and its clock is not ours. */
const WAIT_MARGIN_MS = 50;
const OPENING_MS = 1000;

export class KeyTalkClient {
  readonly t: Context<Settings>;
  readonly turn: Turn;

  constructor(t: Context<Settings>) {
    this.t = t;
    this.turn = new Turn(t);
  }

  get claimed(): readonly string[] {
    return this.t.settings.versions ?? VERSIONS;
  }

  /** The versions that hello agrees to, oldest first. */
  async versions(since: string = VERSIONS[0]): Promise<string[]> {
    const spoken = await this.t.once("versions", async () => {
      const agreed = new Map<number, string>();
      await this.t.each(this.claimed, async (proposed) => {
        const answer = await this.t.given("hello", () => new Session(this.t, proposed).call("hello"));
        const version = answer.succeeded ? (answer.get("version") ?? proposed) : undefined;
        if (typeof version === "string" && VERSIONS.map(rank).includes(rank(version)))
          agreed.set(rank(version), version);
      });
      return [...agreed.values()].sort();
    });
    const fitting = spoken.filter((version) => atLeast(version, since));
    if (fitting.length > 0) return fitting;
    const isClaimed = spoken.length === 0 || this.t.settings.versions?.some((version) => atLeast(version, since));
    if (isClaimed) block(`needs an RCDP version from ${since} to ${VERSIONS.at(-1)}, but hello agrees to none`);
    return skip(`came with RCDP ${since}, which the server does not claim`);
  }

  async newest(since?: string): Promise<string> {
    return (await this.versions(since)).at(-1) as string;
  }

  async eachVersion(step: (version: string) => Promise<unknown>, since?: string): Promise<void> {
    await this.atVersions(await this.versions(since), step);
  }

  /** For costly steps: the last version that authenticates by GET, and the first that does by POST. */
  async methodVersions(): Promise<string[]> {
    const versions = await this.versions();
    const posts = (version: string) => atLeast(version, SINCE.post);
    return [versions.findLast((each) => !posts(each)) ?? [], versions.find(posts) ?? []].flat();
  }

  async eachMethod(step: (version: string) => Promise<unknown>): Promise<void> {
    await this.atVersions(await this.methodVersions(), step);
  }

  /** Puts the version into whatever finding the step ends with. */
  atVersions(versions: readonly string[], step: (version: string) => Promise<unknown>): Promise<void> {
    return this.each(versions, (version) =>
      step(version).catch((error: unknown) => {
        if (error instanceof Error && "evidence" in error) error.message += ` (RCDP ${version})`;
        throw error;
      }),
    );
  }

  /** Side by side where no login can disturb another. */
  async each<Item>(items: Iterable<Item>, step: (item: Item) => Promise<unknown>): Promise<void> {
    if (this.turn.mayOverlapItself) return this.t.each(items, step);
    for (const item of items) await step(item);
  }

  greeted(version: string): Promise<Session> {
    return this.t.given("hello", async () => {
      const session = new Session(this.t, version);
      expectSuccess(await session.call("hello"));
      return session.id === undefined ? fail("hello set no cookie") : session;
    });
  }

  async handshaken(version: string): Promise<Session> {
    const session = await this.greeted(version);
    await this.t.given("a handshake", async () => expectSuccess(await session.handshake()));
    return session;
  }

  demandsIn(session: Session, service: string): Promise<Demands> {
    const ask = async () => new Demands(expectSuccess(await session.call("auth-requirements", { service })));
    return this.t.given(`the requirements of ${service}`, ask);
  }

  demandsOf(service: string): Promise<Demands> {
    return this.t.once(`demands of ${service}`, async () =>
      this.demandsIn(await this.handshaken(await this.newest()), service),
    );
  }

  /** Every service that the settings name. */
  get services(): Set<string> {
    return new Set([this.t.need("service"), ...(this.t.settings.accounts ?? []).map(({ service }) => service)]);
  }

  /** The account that is issued the certificates. */
  get main(): Account {
    const working = this.t.need("accounts").filter(({ state }) => !state);
    const plain = working.find(({ answers }) => !answers);
    return plain ?? working[0] ?? block('needs an account in "accounts" that is neither locked nor expired');
  }

  /** A session that is about to authenticate, for an account that is not suspended. */
  async login(version: string, account = this.main): Promise<Login> {
    if ((await this.#lockedOut()).has(keyOf(account)))
      block(`${account.user} is locked after the failed logins of this run`);
    // The session is opened during the last of the delay.
    await this.waitFor(account, OPENING_MS);
    const session = await this.handshaken(version);
    const demands = await this.demandsIn(session, account.service);
    await this.waitFor(account);
    return new Login(this, session, account, demands);
  }

  /** What a login would send. It opens no session. */
  async credentialsOf(account: Account): Promise<Parameters> {
    const session = new Session(this.t, await this.newest());
    return new Login(this, session, account, await this.demandsOf(account.service)).credentials();
  }

  async loggedIn(version: string, account = this.main): Promise<Login> {
    const login = await this.login(version, account);
    await this.t.given(`a login as ${account.user}`, async () => expectSuccess(await login.complete()));
    return login;
  }

  async authenticated(version: string): Promise<Session> {
    return (await this.loggedIn(version)).session;
  }

  allowsTwoSessions(): Promise<boolean> {
    return this.turn.allowsTwoSessions(async () => {
      const login = await this.login(await this.newest());
      return (await login.complete()).succeeded ? login.session : undefined;
    });
  }

  /** The answer to the account's own credentials, which are tried once in a run. */
  trialOf(account: Account): Promise<Answer> {
    const logIn = async () => (await this.login(await this.newest(), account)).complete();
    return this.t.once(`a trial of ${keyOf(account)}`, () => this.t.given(`a login as ${account.user}`, logIn));
  }

  /** Comes before any wrong credential, since a near miss of a mistyped password may be the right one. */
  async requireWorking(account: Account): Promise<void> {
    const answer = await this.trialOf(account);
    if (!answer.succeeded) block(`needs a login as ${account.user}, but got ${answer}`);
  }

  #lockedOut(): Promise<Set<string>> {
    return this.t.once("locked out", async () => new Set());
  }

  async waitFor(account: Account, earlyMs = 0): Promise<void> {
    const waitMs = ((await suspensions(this.t)).get(keyOf(account)) ?? 0) - Date.now();
    if (waitMs > this.t.settings.maxWaitSeconds * 1000) {
      block(`${account.user} is suspended for ${Math.ceil(waitMs / 1000)} s, longer than the setting "maxWaitSeconds"`);
    }
    const leftMs = waitMs + WAIT_MARGIN_MS - earlyMs;
    if (leftMs > 0) await this.t.wait(leftMs);
  }

  /** Logs in after a failure. That resets the count of failures, so that the account is not locked in the end. */
  async recover(version: string, account: Account): Promise<Answer> {
    const logIn = async () => (await this.login(version, account)).complete();
    const first = await logIn();
    const answer = first.delay === undefined || first.succeeded ? first : await logIn();
    // A server may lock an account for our failures, and later checks must not blame it for that.
    if (answer.authStatus === "LOCKED") (await this.#lockedOut()).add(keyOf(account));
    return answer;
  }

  /** A refusal may end a session, so each request here brings its own. */
  refuses(
    altered: Record<string, Altered<Answer>>,
    control: () => Promise<Answer>,
    isOneByOne = false,
  ): Promise<Answer[]> {
    return this.t.refuses({
      altered,
      independent: this.turn.mayOverlapItself && !isOneByOne,
      twin: control,
      accepted: succeeded,
      refused: (answer, what) => noteRefusal(this.t, answer, what),
    });
  }

  /** One at a time, each followed by a good login: an attempt made during a suspension would prove nothing. */
  async refusesLogins(
    version: string,
    account: Account,
    attempts: Record<string, (login: Login) => Promise<Answer>>,
    impact?: Impact,
  ) {
    await this.requireWorking(account);
    const refusals: Answer[] = [];
    for (const [what, attempt] of Object.entries(attempts)) {
      const altered = { [what]: { send: async () => attempt(await this.login(version, account)), impact } };
      refusals.push(...(await this.refuses(altered, () => this.recover(version, account))));
    }
    return refusals;
  }
}
