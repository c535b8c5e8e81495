import { createHash } from "node:crypto";
import type { Envelope } from "./envelope.ts";
import { type Account, decodeSignature, encodeSignature, keccak256, recover } from "./keys.ts";
import { goStringify, stringify } from "./stringify.ts";

export const PREFIX = "\x19Ethereum Signed Message:\n";
/** How far a timestamp may be from the clock, in seconds. */
export const WINDOW_SECONDS = 10;

export type Signable = Omit<Envelope, "signature">;

/** The steps from a payload to its signature. A misreading replaces one of them. */
export interface Signing {
  timestamp(milliseconds: number): number;
  text(message: Signable): Buffer;
  /** The bytes that are hashed. */
  preimage(text: Buffer): Buffer;
  hash(preimage: Buffer): Buffer;
  encode(signature: Buffer): string;
  decode(text: unknown): Buffer | undefined;
}

export const sha256 = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();

export function prefixed(text: Buffer, length: number | string = text.length): Buffer {
  return Buffer.concat([Buffer.from(`${PREFIX}${length}`), text]);
}

export const AS_SPECIFIED: Signing = {
  timestamp: (milliseconds) => Math.floor(milliseconds / 1000),
  text: ({ payload }) => Buffer.from(stringify(payload)),
  preimage: (text) => prefixed(text),
  hash: keccak256,
  encode: (signature) => encodeSignature(signature),
  decode: decodeSignature,
};

export const UNPREFIXED: Signing = { ...AS_SPECIFIED, preimage: (text) => text };

/** The specification's formula for responses says sha256, and all real software signs them as it signs requests. */
export const RESPONSE_SCHEMES = {
  "keccak256 with the Ethereum prefix": AS_SPECIFIED,
  sha256: { ...UNPREFIXED, hash: sha256 },
  "sha256 with the Ethereum prefix": { ...AS_SPECIFIED, hash: sha256 },
} satisfies Record<string, Signing>;

export function digestOf(text: Buffer, signing = AS_SPECIFIED): Buffer {
  return signing.hash(signing.preimage(text));
}

export function signText(text: Buffer, account: Account, signing = AS_SPECIFIED): string {
  return signing.encode(account.sign(digestOf(text, signing)));
}

export function signerOf(text: Buffer, signature: unknown, signing = AS_SPECIFIED): string | undefined {
  return recover(digestOf(text, signing), signing.decode(signature));
}

export function distinct(texts: Buffer[]): Buffer[] {
  return texts.filter((text, at) => texts.findIndex((other) => other.equals(text)) === at);
}

export interface Verified {
  scheme: string;
  /** The text that was signed. */
  text: Buffer;
}

/** Finds a fair reading under which `address` signed a response: any scheme, over the bytes sent or the sorted text. */
export function verifyResponse(answer: Envelope, address: string): Verified | undefined {
  const texts = distinct([answer.sent, AS_SPECIFIED.text(answer), Buffer.from(goStringify(answer.payload))]);
  for (const [scheme, signing] of Object.entries(RESPONSE_SCHEMES)) {
    const text = texts.find((each) => signerOf(each, answer.signature, signing) === address);
    if (text) return { scheme, text };
  }
  return undefined;
}
