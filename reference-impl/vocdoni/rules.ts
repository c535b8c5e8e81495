// Each decision that the specification asks of a server, in the order in which a call meets them.
import { isObject } from "../../harness/index.ts";
import { isInMilliseconds } from "../../wire/vocdoni/diagnosis.ts";
import { type Envelope, readEnvelope, writeEnvelope } from "../../wire/vocdoni/envelope.ts";
import { type Account, decodeSignature, recover } from "../../wire/vocdoni/keys.ts";
import { MILLISECONDS } from "../../wire/vocdoni/misreadings.ts";
import { AS_SPECIFIED, digestOf, distinct, signText } from "../../wire/vocdoni/signing.ts";
import { stringify } from "../../wire/vocdoni/stringify.ts";
import type { Fields, Method } from "./methods.ts";
import { Refusal } from "./refusal.ts";

export interface Call extends Envelope {
  body: Buffer;
  /** The same object for every call on one WebSocket. */
  connection: object;
}

/** What came of a call. */
export interface Outcome {
  /** Empty where the call had none that could be read. */
  id: string;
  /** Undefined where the body is no JSON object. */
  call?: Call;
  result: Fields | Refusal;
}

export const rules = {
  paths: ["/", "/dvote"],
  pong: "pong",

  readCall(body: Buffer): Envelope {
    const envelope = readEnvelope(body, "request");
    if (!envelope) throw new Refusal("V-REQ-2", "The call is not a JSON object in UTF-8, or nests too deeply");
    return envelope;
  },

  idOf({ id }: Call): string {
    if (typeof id !== "string") throw new Refusal("V-REQ-3", "The call needs an id that is a string");
    return id;
  },

  requestOf({ payload }: Call): Fields {
    if (!isObject(payload) || typeof payload.method !== "string") {
      throw new Refusal("V-REQ-2", "The call needs a request with a method");
    }
    return payload;
  },

  findMethod(name: unknown, methods: ReadonlyMap<unknown, Method>): Method {
    const method = methods.get(name);
    if (!method) throw new Refusal("V-ERR-2", "Unknown method");
    return method;
  },

  /** Fields that the method does not define are ignored. */
  checkFields(_request: Fields, _method: Method): void {},

  needsSignature: (method: Method, _call: Call): boolean => method.isProtected,

  signatureOf({ signature }: Call): Buffer {
    const bytes = decodeSignature(signature);
    if (!bytes) throw new Refusal("V-AUTH-2", "The method needs a signature: r, s and v as 65 bytes in hex");
    return bytes;
  },

  /** The specification has the sorted text. The bytes as sent come first, since the Go router verifies those. */
  signedTexts: (call: Call): Buffer[] => distinct([call.sent, AS_SPECIFIED.text(call)]),

  /** The addresses that may have signed a text. */
  signersOf: (text: Buffer, signature: Buffer): (string | undefined)[] => [recover(digestOf(text), signature)],

  isWhitelisted: (address: string | undefined, whitelist: readonly string[], _call: Call): boolean =>
    address !== undefined && whitelist.includes(address),

  checkTimestamp(timestamp: unknown, now: number, windowSeconds: number): void {
    if (typeof timestamp !== "number") throw new Refusal("V-TIME-1", "The method needs a timestamp in Unix seconds");
    if (Math.abs(timestamp - now) > windowSeconds) {
      const slip = () => (isInMilliseconds(timestamp) ? MILLISECONDS : undefined);
      throw new Refusal("V-TIME-1", `The timestamp is more than ${windowSeconds} s from the server's ${now}`, slip);
    }
  },

  responseTo({ id, result }: Outcome, now: number): Fields {
    const fields = result instanceof Refusal ? { ok: false, message: result.message } : { ...result, ok: true };
    return { ...fields, request: id, timestamp: now };
  },

  writeResponse: (response: Fields): string => stringify(response),

  signResponse: (text: string, account: Account, _outcome: Outcome): string | undefined =>
    signText(Buffer.from(text), account),

  wrap: ({ id }: Outcome, text: string, signature: string | undefined): string =>
    writeEnvelope("response", id, text, signature),

  statusOf: (_outcome: Outcome): number => 200,

  /** The messages that go back. HTTP carries the first. */
  deliver: (answer: string, _outcome: Outcome): string[] | Promise<string[]> => [answer],

  /** Whether a WebSocket ends once those messages are sent. */
  closesSocket: (_outcome: Outcome): boolean => false,

  binaryFrames: false,
};

export type Rules = typeof rules;
