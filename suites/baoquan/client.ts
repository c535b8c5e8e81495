import { block, type Context, dig, type Reply } from "../../harness/index.ts";
import { misreadings, type Slip, withKin } from "../../wire/baoquan/misreadings.ts";
import { apiPath, type Fields, keyBits, MIN_KEY_BITS } from "../../wire/baoquan/signature.ts";
import { type Call, newId, PLUS_AND_SLASH, signCall } from "./call.ts";
import { type Dialect, learnDialect, unlearnt } from "./dialect.ts";
import { strangerKey } from "./forgeries.ts";
import type { Settings } from "./settings.ts";

type Account = Pick<Call, "accessKey" | "key">;

export interface Answer {
  reply: Reply;
  accepted: boolean;
  /** As they were sent. */
  fields: Fields;
}

export interface Diagnosis {
  /** Default: all of them. */
  slips?: readonly Slip[];
  hints?: readonly string[];
}

export interface Refusing {
  /** What the twin and the altered requests have in common, made anew for each. */
  base?(): Partial<Call>;
  twinFirst?: boolean;
  refused?(answer: Answer, what: string): unknown;
  unchanged?(): Promise<unknown>;
}

/** As many as the harness tries after one refusal. */
const SLIPS_AT_ONCE = 32;
const KIN_TRIED = 2;

/** A refusal of a valid request that no slip explains. */
export const isUndiagnosed = (failure: unknown) => dig(failure, "evidence", "hints") !== undefined;

const isAccepted = ({ accepted }: Answer) => accepted;

export class BaoquanClient {
  readonly #t: Context<Settings>;

  constructor(t: Context<Settings>) {
    this.#t = t;
  }

  get hasAccount(): boolean {
    return this.#missing.length === 0;
  }

  get #missing(): string[] {
    return (["accessKey", "privateKey"] as const).filter((name) => this.#t.settings[name] === undefined);
  }

  account(): Account {
    if (this.#missing.length > 1) block('needs the settings "accessKey" and "privateKey"');
    return { accessKey: this.#t.need("accessKey"), key: this.#t.need("privateKey") };
  }

  secondAccount(): Account | undefined {
    const { secondAccessKey: accessKey, secondPrivateKey: key } = this.#t.settings;
    return accessKey && key ? { accessKey, key } : undefined;
  }

  /** An account that nobody registered, with a key of the same size as ours. */
  async stranger(): Promise<Account> {
    const { privateKey } = this.#t.settings;
    return { accessKey: newId(), key: await strangerKey(privateKey ? keyBits(privateKey) : MIN_KEY_BITS) };
  }

  pathOf(api: string): string {
    return apiPath(this.#t.settings.apiVersion, api);
  }

  /** A valid call with a fresh id and payload, but for the given changes. */
  call(changes: Partial<Call> = {}): Call {
    const { accessKey, key } = changes;
    const account = accessKey !== undefined && key !== undefined ? { accessKey, key } : this.account();
    return { ...account, requestId: newId(), payload: JSON.stringify(this.#t.settings.payloads.fresh()), ...changes };
  }

  async dialect(): Promise<Dialect> {
    const t = this.#t;
    if (!this.hasAccount) return unlearnt(t.settings);
    const send = (changes: Partial<Call>) =>
      t.http(() => signCall(this.call({ signatureShape: PLUS_AND_SLASH, ...changes }), t).request);
    return t.once("baoquan: dialect", () => t.given("trial requests", () => learnDialect(send, t)));
  }

  async send(changes: Partial<Call> = {}, slip?: Slip): Promise<Answer> {
    const call = this.call(changes);
    const { encoding, clocks, accepted } = await this.dialect();
    let fields: Fields = {};
    const reply = await this.#t.http(() => {
      const signed = signCall({ encoding, clock: clocks[0], ...call }, this.#t, slip);
      fields = signed.fields;
      return signed.request;
    });
    return { reply, fields, accepted: accepted(reply) };
  }

  /** A refusal says something of these changes only while a plain request is still accepted. */
  async accepts(what: string, changes?: Partial<Call>, diagnosis?: Diagnosis): Promise<Answer> {
    try {
      return await this.acceptsPlain(what, changes, diagnosis);
    } catch (failure) {
      if (!changes || !isUndiagnosed(failure)) throw failure;
      const plain = await this.#t.given("a plain request", () => this.send({ signatureShape: PLUS_AND_SLASH }));
      if (plain.accepted) throw failure;
      return block(
        `${what} was refused, and then a plain one too; the account may be locked by the run's forgeries, or out of quota: ${plain.reply}`,
      );
    }
  }

  /** Holds that a request is accepted, and tries the slips where it is not. */
  async acceptsPlain(what: string, changes: Partial<Call> = {}, diagnosis: Diagnosis = {}): Promise<Answer> {
    const { slips = misreadings, hints } = diagnosis;
    const call = this.call(changes);
    let untried: Slip[] | undefined;
    const nextSlips = () => {
      untried ??= this.#thoseThatChange(call, withKin(slips, KIN_TRIED));
      return untried.splice(0, SLIPS_AT_ONCE);
    };
    // No window is passed on: tonces follow the server's clock, so skew explains no refusal.
    const send = (slip?: Slip) => this.send(call, slip);
    const attempt = () => this.#t.accepts({ what, send, accepted: isAccepted, misreadings: nextSlips, hints });
    return attempt().catch(async (failure) => {
      if (isUndiagnosed(failure) && untried?.length) {
        await attempt().catch((second) => Promise.reject(isUndiagnosed(second) ? failure : second));
      }
      throw failure;
    });
  }

  /** A valid request that the check depends on. */
  given(what: string, changes: Partial<Call> = {}): Promise<Answer> {
    return this.#t.given(what, () => this.acceptsPlain("it", changes));
  }

  /** Each altered request is refused, while its twin is accepted. Names continue "a request". */
  refuses(altered: Record<string, Partial<Call>>, { base, ...rest }: Refusing = {}): Promise<Answer[]> {
    const senders = Object.entries(altered).map(([how, changes]) => [
      `a request ${how}`,
      () => this.send({ ...base?.(), ...changes }),
    ]);
    return this.#t.refuses({
      ...rest,
      altered: Object.fromEntries(senders),
      twin: () => this.send(base?.()),
      accepted: isAccepted,
    });
  }

  /** One of each group of slips that give the same request, and none that gives the valid one. */
  #thoseThatChange(call: Call, slips: readonly Slip[]): Slip[] {
    const signatureUnder = (slip?: Slip) =>
      signCall({ ...call, tonce: `${slip?.toncesPerSecond ?? 1}` }, this.#t, slip).fields.signature;
    const [valid, mistaken] = [signatureUnder(), slips.map(signatureUnder)];
    return slips.filter((_, at) => mistaken[at] !== valid && mistaken.indexOf(mistaken[at]) === at);
  }
}
