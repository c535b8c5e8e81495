import { createECDH, randomBytes } from "node:crypto";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { toNumber } from "../../wire/virgil/der.ts";
import { generateKey, type PrivateKey, sec1Pem } from "../../wire/virgil/keys.ts";

/** Hex, as the SDKs make it. It is shorter than theirs by default, so that the limit has a check of its own. */
export const newPassword = (length = 16) => randomBytes(length).toString("hex").slice(0, length);

/** Hex and base32 are the same in either case, so a token that may be one of them has no other. */
export function inOtherCase(token: string): string | undefined {
  if (/^([a-z\d]+|[A-Z\d]+)=*$/.test(token)) return undefined;
  // The last characters of base64 may have spare bits, and the x of 0x has no case.
  const other = token.replace(/(?<!^0)[g-z](?=.{4})/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) ^ 0x20));
  return other === token ? undefined : other;
}

let strangersKey: PrivateKey | undefined;

/** A key that no card has. */
export function stranger(): PrivateKey {
  strangersKey ??= generateKey("secp256r1");
  return strangersKey;
}

/** What the suite stores is a throwaway key, never a card's own: some checks send it unencrypted. */
export function keyToStore(): string {
  // Each export or import of a key object costs more than making the key, so the PEM is put together here.
  const pair = createECDH("prime256v1");
  const point = pair.generateKeys();
  return toBase64(sec1Pem("secp256r1", toNumber(pair.getPrivateKey()), point));
}
