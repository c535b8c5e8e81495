import { isUtf8 } from "node:buffer";
import { type Captured, dig, type Explanation, isObject, parseJson, schemas, UsageError } from "../../harness/index.ts";
import call from "../../schemas/vocdoni/call.json" with { type: "json" };
import { type Diagnosis, diagnose, encodingSlip, isInMilliseconds, preimageOf } from "../../wire/vocdoni/diagnosis.ts";
import { type Envelope, hasSortedKeys, readEnvelope } from "../../wire/vocdoni/envelope.ts";
import { decodeSignature, loadAddress } from "../../wire/vocdoni/keys.ts";
import { KEYS_UNSORTED, MILLISECONDS } from "../../wire/vocdoni/misreadings.ts";
import {
  AS_SPECIFIED,
  digestOf,
  RESPONSE_SCHEMES,
  type Signing,
  signerOf,
  verifyResponse,
  WINDOW_SECONDS,
} from "../../wire/vocdoni/signing.ts";
import { stringify, withoutEscapes } from "../../wire/vocdoni/stringify.ts";

const shapes = schemas({ call });

/** Five keys have 120 orders, and each costs a recovery. */
const MAX_REORDERED_KEYS = 5;

/** dvote-js puts an empty signature on every public call. */
const isPublicCall = ({ payload, signature }: Envelope) =>
  signature === "" || (signature === undefined && dig(payload, "timestamp") === undefined);

/** The specification names no path and no header, so a POST whose body cannot be read may be a signed call. */
export function signs({ method, headers, body }: Captured): boolean {
  const call = readEnvelope(body, "request");
  if (call)
    return isObject(call.payload) ? !isPublicCall(call) : Boolean(call.signature && dig(parseJson(body), "response"));
  if (body.length === 0 || headers["content-encoding"]) return method === "POST";
  return /"(request|signature)"\s*:/.test(body.toString("latin1"));
}

export function explain({ body }: Captured, keys: { key?: string; serviceKey?: string }): Explanation {
  if (!isUtf8(body)) throw new UsageError("the body is not UTF-8, as JSON must be; it may be in a legacy code page");
  const request = readEnvelope(body, "request");
  const isCall = isObject(request?.payload);
  const message = isCall ? request : readEnvelope(body, "response");
  if (!message || !isObject(message.payload)) {
    throw new UsageError("the body is not a JSON object with a request or a response object in it");
  }
  if (isCall && isPublicCall(message))
    throw new UsageError("the call is not signed, which is right only for a public method");
  const [key, flag] = !isCall && keys.serviceKey ? [keys.serviceKey, "--service-key"] : [keys.key, "--key"];
  const address = key && loadAddress(key, flag);
  const { notes = [], ...verdict } = address
    ? ((isCall ? validCall : validResponse)(message, address) ?? invalid(message, address))
    : unverified(message);
  const misshapen = isCall && !shapes.call.matches({ id: message.id, request: message.payload });
  const remarks = [
    misshapen && "The call needs a string id, a string method, and a timestamp in whole seconds.",
    ageOf(message),
  ];
  return {
    ...verdict,
    author: isCall ? "client" : "server",
    notes: [...notes, ...remarks.filter((remark) => typeof remark === "string")],
  };
}

function facts(text: Buffer, { signature }: Envelope, signing: Signing = AS_SPECIFIED) {
  return {
    signed: signing.preimage(text),
    digest: `${signing.hash === AS_SPECIFIED.hash ? "keccak256" : "sha256"} ${digestOf(text, signing).toString("hex")}`,
    signer: signerOf(text, signature, signing),
  };
}

/** The specification fixes the order of keys but not the layout, so sorted text that is signed as sent is valid too. */
function validCall(message: Envelope, address: string): Explanation | undefined {
  const sorted = AS_SPECIFIED.text(message);
  const text = [sorted, ...(hasSortedKeys(message) ? [message.sent] : [])].find(
    (each) => signerOf(each, message.signature) === address,
  );
  if (!text) return undefined;
  const misreading = isInMilliseconds(dig(message.payload, "timestamp"))
    ? MILLISECONDS
    : encodingSlip(message.signature);
  const notes = [
    !text.equals(message.sent) &&
      `The request that travels differs from the signed one in ${differenceOf(message, text)}. The Go router verifies the bytes sent, and refuses it.`,
    !text.equals(sorted) &&
      "The signed text has spaces, escapes or an order that dvote-js would not write. A server that re-serialises refuses it.",
  ];
  return {
    ...facts(text, message),
    valid: true,
    summary: misreading ? "The signature is valid, but a server may refuse the call." : "The signature is valid.",
    misreading,
    notes: notes.filter((note) => typeof note === "string"),
  };
}

function differenceOf(message: Envelope, signed: Buffer): string {
  if (!hasSortedKeys(message)) return "the order of its keys";
  return withoutEscapes(message.sent).equals(signed) ? "its escapes" : "its layout";
}

function validResponse(message: Envelope, address: string): Explanation | undefined {
  const verified = verifyResponse(message, address);
  if (!verified) return undefined;
  const signing = (RESPONSE_SCHEMES as Record<string, Signing>)[verified.scheme];
  return {
    ...facts(verified.text, message, signing),
    valid: true,
    summary: `The response's signature is valid, over ${verified.scheme}.`,
  };
}

function unverified(message: Envelope): Explanation {
  return {
    ...facts(AS_SPECIFIED.text(message), message),
    valid: false,
    undecided: true,
    summary:
      "Not verified: any signature recovers to some address, so give the signer's address or public key with --key.",
  };
}

function invalid(message: Envelope, address: string): Explanation {
  const found = diagnose(message, [address]) ?? signedInAnotherOrder(message, address);
  const specified = facts(AS_SPECIFIED.text(message), message);
  const notes = [
    message.signature === undefined && "The message has no signature.",
    message.signature !== undefined &&
      !found &&
      !decodeSignature(message.signature) &&
      "A signature is 65 bytes in hex: r, s, and v as 27 or 28.",
    found?.preimage.equals(preimageOf(message, KEYS_UNSORTED)) &&
      found.slip === KEYS_UNSORTED &&
      "The Go router verifies the bytes sent, and so accepts it; a server that sorts does not.",
  ];
  return {
    ...specified,
    signer: `${specified.signer ?? "none"}, where ${address} is expected`,
    valid: false,
    summary: "The signature is not valid.",
    misreading: found?.slip,
    signedInstead: found?.preimage,
    notes: notes.filter((note) => typeof note === "string"),
  };
}

/** A client may sign its fields in the order in which it set them, and send them in another. */
function signedInAnotherOrder({ payload, signature }: Envelope, address: string): Diagnosis | undefined {
  const members = Object.entries(payload as object).map(([key, value]) => `${stringify(key)}:${stringify(value)}`);
  if (members.length > MAX_REORDERED_KEYS || !decodeSignature(signature)) return undefined;
  const texts = orders(members).map((order) => `{${order.join()}}`);
  const text = texts.find((each) => signerOf(Buffer.from(each), signature) === address);
  return text === undefined ? undefined : { slip: KEYS_UNSORTED, preimage: AS_SPECIFIED.preimage(Buffer.from(text)) };
}

function orders(items: string[]): string[][] {
  if (items.length <= 1) return [items];
  return items.flatMap((item, at) => orders(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

function ageOf({ payload }: Envelope): string {
  const timestamp = dig(payload, "timestamp");
  if (typeof timestamp !== "number") return "There is no timestamp that is a number.";
  const age = Math.round(Date.now() / 1000 - (isInMilliseconds(timestamp) ? timestamp / 1000 : timestamp));
  const verdict = Math.abs(age) > WINDOW_SECONDS ? "outside" : "inside";
  return `The timestamp is ${age < 0 ? `${-age} s in the future` : `${age} s old`}, which is ${verdict} the window of ${WINDOW_SECONDS} s.`;
}
