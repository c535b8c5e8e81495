// VirgilSigner's signature: the hash's name around a signature in the key's own scheme.
import { createHash, publicDecrypt, sign as signWith, verify } from "node:crypto";
import { type Hash, hashElement, readHash, USUAL_HASH } from "./algorithms.ts";
import { signDigest, verifiesDigest } from "./curve25519.ts";
import * as der from "./der.ts";
import { guarded, tried, VirgilError } from "./error.ts";
import type { PrivateKey, PublicKey } from "./keys.ts";

export interface Signature {
  hash: Hash;
  /** For EC keys a SEQUENCE of r and s. */
  bare: Buffer;
}

export interface Pair {
  r: bigint;
  s: bigint;
}

export const digestOf = (message: Buffer, hash = USUAL_HASH) => createHash(hash).update(message).digest();
export const writePair = ({ r, s }: Pair) => der.encode(der.sequence(der.integer(r), der.integer(s)));

export function readPair(bare: Buffer): Pair {
  const [r, s] = der.itemsOf(der.decode(bare, "the signature").element, "the signature");
  return { r: der.integerOf(r, "r"), s: der.integerOf(s, "s") };
}

export function writeSignature({ hash, bare }: Signature): Buffer {
  return der.encode(der.sequence(hashElement(hash), der.octets(bare)));
}

/** Bytes after the wrapper are ignored, as the vendor's library ignores them. */
export function readSignature(bytes: Buffer): Signature {
  const [hash, bare] = der.itemsOf(der.decode(bytes, "the signature").element, "the signature");
  return { hash: readHash(hash, "the signature's hash"), bare: der.octetsOf(bare, "the signature's value") };
}

export function signBare({ object, publicKey: { family } }: PrivateKey, message: Buffer, hash = USUAL_HASH): Buffer {
  if (family === "curve25519") return writePair(signDigest(object, digestOf(message, hash)));
  return family === "ed25519" ? signWith(null, digestOf(message, hash), object) : signWith(hash, message, object);
}

export function verifiesBare({ object, family }: PublicKey, message: Buffer, { hash, bare }: Signature): boolean {
  const holds = (test: () => boolean) => tried(() => guarded("malformed", "", test)) === true;
  if (family === "curve25519") return holds(() => verifiesDigest(object, digestOf(message, hash), readPair(bare)));
  if (family === "ed25519") return holds(() => verify(null, digestOf(message, hash), object, bare));
  if (holds(() => verify(hash, message, object, bare))) return true;
  // Core 1.2 pads the digest itself, without a DigestInfo around it.
  return family === "rsa" && holds(() => publicDecrypt(object, bare).equals(digestOf(message, hash)));
}

export function sign(key: PrivateKey, message: Buffer, hash = USUAL_HASH): Buffer {
  return writeSignature({ hash, bare: signBare(key, message, hash) });
}

export function verifies(key: PublicKey, message: Buffer, signature: Buffer): boolean {
  const read = tried(() => readSignature(signature));
  return !(read instanceof VirgilError) && verifiesBare(key, message, read);
}
