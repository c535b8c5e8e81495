import { block, type Context, type Reply } from "../../harness/index.ts";
import { misreadings, type Slip } from "../../wire/baoquan/misreadings.ts";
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

  accepts(what: string, changes: Partial<Call> = {}, { slips = misreadings, hints }: Diagnosis = {}): Promise<Answer> {
    const call = this.call(changes);
    // No window is passed on: tonces follow the server's clock, so skew explains no refusal.
    return this.#t.accepts({
      what,
      send: (slip?: Slip) => this.send(call, slip),
      accepted: isAccepted,
      misreadings: () => this.#thoseThatChange(call, slips),
      hints,
    });
  }

  /** A valid request that the check depends on. */
  given(what: string, changes: Partial<Call> = {}): Promise<Answer> {
    return this.#t.given(what, () => this.accepts("it", changes));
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
