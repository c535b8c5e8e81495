import { type Altered, block, type Context, type Socket, skip, type Twins, type Written } from "../../harness/index.ts";
import { isInMilliseconds, preimageOf, slipsThatChange } from "../../wire/vocdoni/diagnosis.ts";
import { writeEnvelope } from "../../wire/vocdoni/envelope.ts";
import type { Account } from "../../wire/vocdoni/keys.ts";
import { type Slip, when } from "../../wire/vocdoni/misreadings.ts";
import { AS_SPECIFIED, type Signable, type Signing } from "../../wire/vocdoni/signing.ts";
import { stringify } from "../../wire/vocdoni/stringify.ts";
import { type Answer, skipIfUnanswered, succeeded } from "./answer.ts";
import { Channel, type Draft, nonce, PATIENCE_MS, type Sending } from "./channel.ts";
import { type Clock, chooseOffset, skewByDate, skewByStamp } from "./clock.ts";
import type { Fields, Settings } from "./settings.ts";

export type VocdoniCheck = Written<VocdoniClient, Settings>;

/** The checks that many others need, or are explained by. */
export const ANSWERED = "vocdoni/request/answered";
export const UNKNOWN_METHOD = "vocdoni/error/unknown-method";
export const ACCEPTED = "vocdoni/auth/accepted";
export const ENFORCED = "vocdoni/auth/enforced";
export const ERROR_SHAPE = "vocdoni/error/shape";

/** Time for a server to close a socket that it has answered on. */
const CLOSING_MS = 200;

/** A field that no method defines. */
export const EXTRA = "sigconformExtra";

/** How a call to the protected method departs from a plain valid one. */
export interface Recipe extends Sending {
  /** Replaces the protected method and its fields. */
  request?: Fields;
  /** Added before signing. An undefined one is left out. */
  fields?: Fields;
  /** Sets this call apart from all others. Default: a fresh one. */
  mark?: string;
  /** Added to the server's time. */
  seconds?: number;
  account?: Account;
  signing?: Signing;
  /** Signs with new nonces until the signature is like this. */
  until?(signature: Buffer): boolean;
  /** The text that travels. Default: the sorted one. */
  layout?(request: Fields): string;
  /** What travels as the signature. */
  signature?(good: Buffer): unknown;
  envelope?(id: string, text: string, signature: unknown): string;
}

export class VocdoniClient {
  readonly channel: Channel;
  /** The call to one of `otherProtectedMethods` that is being tried. */
  other: Fields | undefined;
  readonly #t: Context<Settings>;

  constructor(t: Context<Settings>) {
    this.#t = t;
    this.channel = new Channel(t);
  }

  unsigned(request: unknown, sending?: Sending): Promise<Answer> {
    return this.channel.send(unsignedDraft(request), sending);
  }

  /** Sends what may be no call at all, so silence is a possible answer. */
  malformed(write: (id: string) => string, socket?: Socket): Promise<Answer> {
    return this.channel.send((id) => ({ body: write(id) }), { patienceMs: PATIENCE_MS, socket });
  }

  /** A valid request for the public method. Gateways of 2020 know getInfo by its earlier name. */
  publicRequest(): Promise<Fields> {
    const { publicMethod, publicParams } = this.#t.settings;
    return this.#t.once("public request", async () => {
      for (const method of publicMethod === "getInfo" ? [publicMethod, "getGatewayInfo"] : []) {
        const answer = await this.#t.given("the public method's name", () =>
          this.unsigned({ ...publicParams, method }),
        );
        if (answer.succeeded) return { ...publicParams, method };
      }
      return { ...publicParams, method: publicMethod };
    });
  }

  async callPublic(sending?: Sending): Promise<Answer> {
    return this.unsigned(await this.publicRequest(), sending);
  }

  /** Holds that the public method succeeds. */
  succeeds(what = "a public call", send = () => this.callPublic()): Promise<Answer> {
    return this.#t.accepts({ what, send, accepted: succeeded });
  }

  callUnknown(sending?: Sending): Promise<Answer> {
    return this.unsigned({ method: `noSuchMethod${nonce()}` }, sending);
  }

  /** Where an unknown method succeeds, a success does not show that the protected one ran. */
  async needUnknownRefused(): Promise<void> {
    const answer = await this.#t.given("a call to an unknown method", () => this.callUnknown());
    if (answer.succeeded) block("a call to an unknown method succeeds, so a success does not show which method ran");
  }

  /** Sends what may store a file, which the API cannot remove. */
  async store(draft: Draft, sending?: Sending): Promise<Answer> {
    const answer = await this.channel.send(draft, sending);
    const uri = answer.succeeded && this.#t.settings.protectedMethod === "addFile" && answer.response?.uri;
    if (typeof uri === "string") this.#t.leftBehind(uri);
    return answer;
  }

  /** Calls the protected method, timed by the server's clock. */
  async call(recipe: Recipe = {}): Promise<Answer> {
    const account = recipe.account ?? this.#t.need("privateKey");
    return this.store(this.#draft(recipe, account, (await this.clock()).offset), recipe);
  }

  /** A valid call but for its signature member, which is absent by default. It needs no key. */
  async forge(signature?: unknown, recipe: Recipe = {}): Promise<Answer> {
    const { offset } = await this.clock();
    const write = (id: string) => writeEnvelope("request", id, stringify(this.request(recipe, offset)), signature);
    return this.store((id) => ({ body: write(id) }), recipe);
  }

  /** Holds that a valid call is accepted. Of the misreadings, it tries those that a plain call has not ruled out. */
  accepts(what: string, recipe: Recipe = {}, hints: string[] = []): Promise<Answer> {
    return this.acceptsUnless(what, recipe, hints, () => {
      const ruledOut = this.slipsFor({});
      return this.slipsFor(recipe).filter((slip) => !ruledOut.includes(slip));
    });
  }

  /** The same, with the misreadings to try. */
  acceptsUnless(what: string, recipe: Recipe, hints: string[], slips: () => Slip[]): Promise<Answer> {
    // One mark for all tries, so that they differ only in the mistake.
    const mark = nonce();
    const send = (signing?: Slip) => this.call({ ...recipe, signing, mark });
    const misreadings = () => slips().map((slip) => when("verifying requests", slip));
    return this.#t.accepts({ what, send, accepted: succeeded, misreadings, hints });
  }

  slipsFor(recipe: Recipe): Slip[] {
    return slipsThatChange(this.#signable("id", recipe, 0));
  }

  /**
   * Holds that each altered call is refused, and a plain valid one accepted. Each goes on a new socket, so that trust
   * which an earlier call earned is not taken for its own flaw.
   */
  refuses(
    calls: Record<string, Altered<Answer>>,
    control: Recipe = {},
    order: Pick<Twins<Answer>, "twinFirst" | "independent"> = {},
  ): Promise<Answer[]> {
    const altered = Object.entries(calls).map(([what, call]) => {
      const { send, ...declared } = typeof call === "function" ? { send: call } : call;
      const afresh = () => {
        this.channel.startAfresh();
        return send();
      };
      return [what, { send: afresh, ...declared }];
    });
    const twin = () => this.twin(control);
    return this.#t.refuses({ altered: Object.fromEntries(altered), twin, ...order, accepted: succeeded });
  }

  /** The same for calls that a server may drop, as the Go router does those that it cannot parse. */
  async refusesOrDrops(calls: Record<string, (sending: Sending) => Promise<Answer>>): Promise<void> {
    const unanswered: string[] = [];
    const patiently = Object.entries(calls).map(([what, send]) => [
      what,
      async () => {
        const answer = await send({ patienceMs: PATIENCE_MS });
        if (answer.isMissing) unanswered.push(what);
        return answer;
      },
    ]);
    await this.refuses(Object.fromEntries(patiently));
    skipIfUnanswered(unanswered);
  }

  async twin(recipe: Recipe): Promise<Answer> {
    return this.unlessReplay(await this.call(recipe), recipe.request === undefined, () => this.call(recipe));
  }

  /** With no text field, a control request equals any other of the same second, so it may be refused as a replay. */
  async unlessReplay(answer: Answer, isUsualMethod: boolean, again: () => Promise<Answer>): Promise<Answer> {
    if (answer.succeeded || (isUsualMethod && this.#t.settings.textField !== undefined)) return answer;
    await this.#t.wait(1000);
    return again();
  }

  /** Runs a step for each of the other protected methods. */
  async forOtherMethods(step: (request: Fields) => Promise<unknown>): Promise<void> {
    const { otherProtectedMethods, protectedMethod } = this.#t.settings;
    const others = Object.entries(otherProtectedMethods).filter(([method]) => method !== protectedMethod);
    if (others.length === 0) skip('the setting "otherProtectedMethods" names none');
    for (const [method, params] of others) {
      this.other = { ...params, method };
      await step(this.other).catch((error: unknown) => {
        // The catalogue names its operations before the settings are known.
        if (error instanceof Error) error.message = error.message.replace("another method", () => method);
        throw error;
      });
    }
  }

  /** Whether the protected method ignores fields that it does not define, which is the server's choice. */
  takesExtraFields(): Promise<boolean> {
    const ask = async () => {
      if ((await this.call({ fields: { [EXTRA]: "x" } })).succeeded) return true;
      await this.#t.accepts({ what: "a plain signed call", send: () => this.twin({}), accepted: succeeded });
      return false;
    };
    return this.#t.once("extra fields", () => this.#t.given("a call with an extra field", ask));
  }

  /** Skips a check that sends several calls on one WebSocket, if the server takes only one on each. */
  async needLastingSocket(): Promise<void> {
    const send = (socket: Socket) => this.succeeds("a public call", () => this.callPublic({ socket }));
    if (!(await this.#hangsUpAfter("a success", send))) return;
    this.#t.reading("WebSocket", "closed after each answer, so each call gets its own");
    skip("the server closes its WebSocket after each answer, and this needs several calls on one");
  }

  /** Whether the server ends a WebSocket once it has answered a call with an error. */
  hangsUpAfterError(): Promise<boolean> {
    return this.#hangsUpAfter("an error", (socket) => this.callUnknown({ socket }));
  }

  #hangsUpAfter(what: string, send: (socket: Socket) => Promise<unknown>): Promise<boolean> {
    const ask = async () => {
      const socket = await this.channel.connection();
      if (!socket) return false;
      await send(socket);
      await this.#t.wait(CLOSING_MS);
      if (socket.open) await this.callPublic({ socket, patienceMs: PATIENCE_MS });
      return !socket.open;
    };
    return this.#t.once(`hangs up after ${what}`, () => this.#t.given(`a call after ${what}`, ask));
  }

  clock(): Promise<Clock> {
    return this.#t.once("clock", () => this.#t.given("the server's time", () => this.#readClock()));
  }

  async #readClock(): Promise<Clock> {
    const { privateKey, windowSeconds } = this.#t.settings;
    const acceptsAt = async (offset: number) =>
      privateKey !== undefined && (await this.store(this.#draft({}, privateKey, offset))).succeeded;
    const answer = await this.callPublic();
    const byStamp = skewByStamp(answer);
    // Over WebSocket only the handshake has a Date. The harness keeps it, to within a second.
    const byHandshake = this.#t.clockSkew;
    let byDate = skewByDate(answer) ?? (byHandshake !== undefined && Math.abs(byHandshake) <= 1 ? 0 : byHandshake);
    const isBlind = this.channel.isWebSocket && byDate === undefined && byStamp === undefined;
    if (isBlind && privateKey && !(await acceptsAt(0))) {
      byDate = skewByDate(
        await this.channel.post(unsignedDraft(await this.publicRequest()), { patienceMs: PATIENCE_MS }),
      );
    }
    return { byDate, byStamp, ...(await chooseOffset({ byDate, byStamp }, windowSeconds, acceptsAt)) };
  }

  /** Where the method has a text field no two are alike, since a server may refuse a replay. */
  request({ request, fields, mark = nonce(), seconds = 0, signing = AS_SPECIFIED }: Recipe, offset: number): Fields {
    const { protectedMethod, protectedParams, textField } = this.#t.settings;
    const unique = textField === undefined ? {} : { [textField]: `${mark}${protectedParams[textField]}` };
    const timestamp = signing.timestamp(Date.now() + (offset + seconds) * 1000);
    const all = { ...(request ?? { ...protectedParams, ...unique, method: protectedMethod }), timestamp, ...fields };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  }

  #signable(id: string, recipe: Recipe, offset: number): Signable {
    const request = this.request(recipe, offset);
    if (!recipe.layout) return signableFrom(id, stringify(request));
    // A misreading works on the keys in the order in which they travel; a tampered text is not what gets signed.
    const travelling = signableFrom(id, recipe.layout(request));
    return stringify(travelling.payload) === stringify(request) ? travelling : { ...travelling, payload: request };
  }

  #draft(recipe: Recipe, account: Account, offset: number): Draft {
    const { signing = AS_SPECIFIED, until, signature = signing.encode } = recipe;
    const { envelope = (...parts) => writeEnvelope("request", ...parts) } = recipe;
    return (id) => {
      // Each try is stamped anew, since the search for a rare signature can take seconds.
      for (;;) {
        const message = this.#signable(id, recipe, offset);
        const signed = signing.preimage(signing.text(message));
        // With a random nonce, equal requests in one second do not look like a replayed signature.
        const good = account.sign(signing.hash(signed), true);
        if (until && !until(good)) continue;
        const specified = recipe.signing && specifiedFor(message);
        return { body: envelope(id, message.sent.toString(), signature(good)), signed, specified };
      }
    };
  }
}

function specifiedFor(message: Signable): Buffer {
  const request = message.payload as Fields;
  if (!isInMilliseconds(request.timestamp)) return preimageOf(message);
  return preimageOf({
    ...message,
    payload: { ...request, timestamp: AS_SPECIFIED.timestamp(Number(request.timestamp)) },
  });
}

function unsignedDraft(request: unknown): Draft {
  return (id) => ({ body: writeEnvelope("request", id, stringify(request)) });
}

function signableFrom(id: string, text: string): Signable {
  return { id, payload: JSON.parse(text), sent: Buffer.from(text) };
}
