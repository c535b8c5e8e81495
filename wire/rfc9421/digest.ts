// Content-Digest: RFC 9530.
import { createHash } from "node:crypto";
import { dictionaryOf } from "./components.ts";

export const HASHES = ["sha-256", "sha-512"];

export function hashOf(hash: string, content: Uint8Array): Buffer {
  return createHash(hash.replace("-", "")).update(content).digest();
}

export function contentDigest(hash: string, content: Uint8Array): string {
  return `${hash}=:${hashOf(hash, content).toString("base64")}:`;
}

/** For each digest in the field that is made with one of `hashes`, whether it is that of the content. */
export function digestMatches(field: string, content: Uint8Array, hashes = HASHES): boolean[] {
  return [...dictionaryOf(field, "Content-Digest", "H-DIG-1")]
    .filter(([hash]) => hashes.includes(hash))
    .map(([hash, [value]]) => value instanceof ArrayBuffer && hashOf(hash, content).equals(Buffer.from(value)));
}
