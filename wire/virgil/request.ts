// From a request's JSON to its body and signature header, and back. Each step is named, so that a misreading can replace it.
import { type Hash, USUAL_HASH } from "./algorithms.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { type Envelope, openWithKey, readEnvelope } from "./envelope.ts";
import { tried, VirgilError } from "./error.ts";
import { AS_THE_LIBRARY, type Derivation } from "./key-wrap.ts";
import type { PrivateKey, PublicKey } from "./keys.ts";
import { readSignature, type Signature, signBare, verifiesBare, writeSignature } from "./signature.ts";

/** What a signature might cover. */
export interface Signable {
  requestId: string;
  /** The JSON, before encryption. */
  plain: Buffer;
  /** The HTTP body. */
  body: Buffer;
}

export interface Steps extends Derivation {
  encodeBody(envelope: Buffer): Buffer;
  decodeBody(body: Buffer): Buffer | undefined;
  signedBytes(request: Signable): Buffer;
  /** The hash that is used where the wrapper names this one. */
  hashFor(named: Hash): Hash;
  wrap(signature: Signature): Buffer;
  unwrap(bytes: Buffer): Signature;
  encodeSignature(bytes: Buffer): string;
  decodeSignature(header: string): Buffer | undefined;
}

export const joined = (...parts: (string | Buffer)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export const AS_SPECIFIED: Steps = {
  ...AS_THE_LIBRARY,
  encodeBody: (envelope) => Buffer.from(toBase64(envelope)),
  // Many encoders break lines, or end with one.
  decodeBody: (body) =>
    fromBase64(
      body
        .toString("latin1")
        .replace(/[\r\n]/g, "")
        .trim(),
    ),
  signedBytes: ({ requestId, plain }) => joined(requestId, plain),
  hashFor: (named) => named,
  wrap: writeSignature,
  unwrap: readSignature,
  encodeSignature: toBase64,
  decodeSignature: fromBase64,
};

/** The envelope in the body of a request or a response. */
export function envelopeIn(body: Buffer, steps = AS_SPECIFIED): Envelope {
  const bytes = steps.decodeBody(body);
  if (!bytes) throw new VirgilError("malformed", "the body is not base64");
  return readEnvelope(bytes);
}

export function openRequest(body: Buffer, key: PrivateKey, cardId?: string, steps = AS_SPECIFIED): Buffer {
  return openWithKey(envelopeIn(body, steps), key, cardId, steps);
}

/** The value of X-VIRGIL-REQUEST-SIGN. */
export function signRequest(request: Signable, key: PrivateKey, steps = AS_SPECIFIED): string {
  const bare = signBare(key, steps.signedBytes(request), steps.hashFor(USUAL_HASH));
  return steps.encodeSignature(steps.wrap({ hash: USUAL_HASH, bare }));
}

export function isSignedBy(request: Signable, header: string, key: PublicKey, steps = AS_SPECIFIED): boolean {
  const bytes = steps.decodeSignature(header);
  const signature = bytes && tried(() => steps.unwrap(bytes));
  if (!signature || signature instanceof VirgilError) return false;
  return verifiesBare(key, steps.signedBytes(request), { ...signature, hash: steps.hashFor(signature.hash) });
}
