import { block, type Context, dig, type Impact, parseJson, type Reply } from "../../harness/index.ts";
import { misreadings, payloadSlips, type Slip, withKin } from "../../wire/baoquan/misreadings.ts";
import { apiPath, type Fields, keyBits, MIN_KEY_BITS } from "../../wire/baoquan/signature.ts";
import { writeJson } from "../../wire/json-text.ts";
import { numberIn } from "./answers.ts";
import { type Call, mainPath, newId, ORDINARY, PLUS_AND_SLASH, type Signed, signCall } from "./call.ts";
import { type Dialect, learnDialect, unlearnt } from "./dialect.ts";
import { CORRUPTED, signedAs, strangerKey } from "./forgeries.ts";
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

/** How a request is altered. `impact` and `flaw` are for its acceptance, where they are not the check's own. */
export interface Alteration extends Partial<Call> {
  impact?: Impact;
  flaw?: string;
  /** A second request, without whose acceptance the first one's does not count. */
  and?: Partial<Call>;
}

export interface Refusing {
  /** What the control request and the altered requests have in common, made anew for each. */
  base?(): Partial<Call>;
  twinFirst?: boolean;
  inSequence?: boolean;
  refused?(answer: Answer, what: string): unknown;
  unchanged?(): Promise<unknown>;
}

/** As many as the harness tries after one refusal. */
const SLIPS_AT_ONCE = 32;
const KIN_TRIED = 2;

/** A refusal of a valid request that no misreading explains. */
export const isUndiagnosed = (failure: unknown) => dig(failure, "evidence", "hints") !== undefined;

/** The values of a sent request. Signing them again gives the same bytes, as someone who recorded it would send. */
export const copyOf = ({ fields }: Answer): Partial<Call> => ({
  requestId: fields.request_id,
  tonce: fields.tonce,
  payload: fields.payload,
});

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
    // Shaping varies the id, so one that a check chose is left alone.
    const shape = changes.requestId === undefined ? { signatureShape: ORDINARY } : {};
    return {
      ...account,
      ...shape,
      requestId: newId(),
      payload: JSON.stringify(this.#t.settings.payloads.fresh()),
      ...changes,
    };
  }

  async dialect(): Promise<Dialect> {
    const t = this.#t;
    if (!this.hasAccount) return unlearnt(t.settings);
    return t.once("baoquan: dialect", async () => {
      const trials = new Map<Reply, Call>();
      const send = async (changes: Partial<Call>) => {
        const call = this.call({ signatureShape: PLUS_AND_SLASH, ...changes });
        const reply = await t.http(() => signCall(call, t).request);
        trials.set(reply, call);
        return reply;
      };
      const dialect = await t.given("trial requests", () => learnDialect(send, t));
      for (const [reply, call] of trials) if (dialect.accepted(reply)) this.#noteRecord(call, reply);
      return dialect;
    });
  }

  /** The API removes nothing. A record goes by its number, or else by its unique_id. */
  #noteRecord({ path, verb = "POST", payload = "" }: Partial<Call>, reply: Reply): void {
    if (path !== undefined && path !== mainPath(this.#t.settings) && !path.endsWith("/attestations")) return;
    const [no, uniqueId] = [numberIn(reply), dig(parseJson(payload), "unique_id")];
    if (no) this.#t.leftBehind(`attestation ${no}`);
    else if (verb === "POST" && typeof uniqueId === "string") this.#t.leftBehind(`unique_id ${uniqueId}`);
  }

  /**
   * The misreadings of a payload. Several give the same bytes for most payloads, so the one that the server shows on a
   * payload that tells them all apart comes first, and every check names the same one.
   */
  async onPayloads(): Promise<Diagnosis> {
    const t = this.#t;
    const suspects = await t.once("baoquan: misreading of payloads", () =>
      t.given("a trial of a payload with spaces and Chinese", async () => {
        const spaced = writeJson(t.settings.payloads.fresh("é 保 a/b <> ü"), { spaced: true });
        const call = this.call({ payload: spaced.replace("ü", "\\u00fc") });
        if ((await this.send(call)).accepted) return [];
        for (const slip of this.#thoseThatChange(call, withKin(payloadSlips, KIN_TRIED))) {
          if ((await this.send(call, slip)).accepted) return [slip];
        }
        return [];
      }),
    );
    return { slips: [...suspects, ...payloadSlips] };
  }

  async send(changes: Partial<Call> = {}, slip?: Slip): Promise<Answer> {
    const call = this.call(changes);
    return this.deliver(({ encoding, clocks }) => signCall({ encoding, clock: clocks[0], ...call }, this.#t, slip));
  }

  /** `sign` is called at sending time. */
  async deliver(sign: (dialect: Dialect) => Signed): Promise<Answer> {
    const dialect = await this.dialect();
    let sent = {} as Signed;
    const reply = await this.#t.http(() => {
      sent = sign(dialect);
      return sent.request;
    });
    const answer = { reply, fields: sent.fields, accepted: dialect.accepted(reply) };
    if (answer.accepted) this.#noteRecord({ path: sent.path, verb: sent.request.method, ...sent.fields }, reply);
    return answer;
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

  /** Holds that a request is accepted, and tries the misreadings where it is not. */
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

  /** A wrong signature that the server refuses on a fresh request, so that taking it elsewhere is another mistake. */
  wrongSignature(): Promise<Partial<Call>> {
    return this.#t.once("baoquan: a signature that is refused", async () => {
      const { accepted } = await this.#t.given("a trial of a wrong signature", () => this.send(CORRUPTED));
      return accepted ? signedAs({ payload: "{}" }) : CORRUPTED;
    });
  }

  /** A valid request that the check depends on. */
  given(what: string, changes: Partial<Call> = {}): Promise<Answer> {
    return this.#t.given(what, () => this.acceptsPlain("it", changes));
  }

  /** Each altered request is refused, while its control request is accepted. Names continue "a request". */
  refuses(altered: Record<string, Alteration>, { base, ...rest }: Refusing = {}): Promise<Answer[]> {
    const senders = Object.entries(altered).map(([how, { impact, flaw, and, ...changes }]) => {
      const send = async () => {
        const answer = await this.send({ ...base?.(), ...changes });
        return and && answer.accepted ? this.send({ ...base?.(), ...and }) : answer;
      };
      return [`a request ${how}`, { send, impact, flaw }];
    });
    return this.#t.refuses({
      ...rest,
      altered: Object.fromEntries(senders),
      twin: () => this.send(base?.()),
      accepted: isAccepted,
    });
  }

  /** One of each group of misreadings that give the same request, and none that gives the valid one. */
  #thoseThatChange(call: Call, slips: readonly Slip[]): Slip[] {
    const signatureUnder = (slip?: Slip) =>
      signCall({ ...call, tonce: `${slip?.toncesPerSecond ?? 1}` }, this.#t, slip).fields.signature;
    const [valid, mistaken] = [signatureUnder(), slips.map(signatureUnder)];
    return slips.filter((_, at) => mistaken[at] !== valid && mistaken.indexOf(mistaken[at]) === at);
  }
}
