// The hashes and ciphers that a message can name.
import { type CipherGCM, createCipheriv, createDecipheriv, type DecipherGCM, randomBytes } from "node:crypto";
import { type Element, isNull, itemsOf, nameOf, nothing, octets, octetsOf, oid, sequence } from "./der.ts";
import { guarded, VirgilError } from "./error.ts";

const HASHES = {
  sha224: "2.16.840.1.101.3.4.2.4",
  sha256: "2.16.840.1.101.3.4.2.1",
  sha384: "2.16.840.1.101.3.4.2.2",
  sha512: "2.16.840.1.101.3.4.2.3",
};
export type Hash = keyof typeof HASHES;

/** What every version of the vendor's library hashes with, unless it is told otherwise. */
export const USUAL_HASH: Hash = "sha384";

export const hashElement = (hash: Hash) => sequence(oid(HASHES[hash]), nothing());

export function readHash(element: Element | undefined, what: string): Hash {
  const [id, parameters] = itemsOf(element, what);
  if (!isNull(parameters)) throw new VirgilError("malformed", `${what} lacks the NULL after its OID`);
  return nameOf(HASHES, id, what);
}

const CIPHERS = {
  "aes-256-gcm": "2.16.840.1.101.3.4.1.46",
  "aes-256-cbc": "2.16.840.1.101.3.4.1.42",
  "aes-128-gcm": "2.16.840.1.101.3.4.1.6",
  "aes-128-cbc": "2.16.840.1.101.3.4.1.2",
};
export type CipherName = keyof typeof CIPHERS;

/** The two that the vendor's library writes. */
export const PAYLOAD_CIPHERS = ["aes-256-gcm", "aes-256-cbc"] as const;
export const TAG_BYTES = 16;

export interface Cipher<Name extends string = CipherName> {
  name: Name;
  iv: Buffer;
}

export const isAuthenticated = (name: string) => name.endsWith("gcm");
export const keyBytesOf = (name: CipherName) => (name.startsWith("aes-128") ? 16 : 32);
export const newCipher = (name: CipherName): Cipher => ({ name, iv: randomBytes(isAuthenticated(name) ? 12 : 16) });

/** Under GCM too the parameter is the bare IV, not the SEQUENCE of RFC 5084. */
export const cipherElement = ({ name, iv }: Cipher) => sequence(oid(CIPHERS[name]), octets(iv));

export function readCipher(element: Element | undefined, what: string): Cipher {
  const [id, iv] = itemsOf(element, what);
  return { name: nameOf(CIPHERS, id, what), iv: octetsOf(iv, `the IV of ${what}`) };
}

export function encrypt({ name, iv }: Cipher<string>, key: Buffer, plain: Buffer): Buffer {
  const cipher = createCipheriv(name, key, iv);
  const parts = [cipher.update(plain), cipher.final()];
  return Buffer.concat(isAuthenticated(name) ? [...parts, (cipher as CipherGCM).getAuthTag()] : parts);
}

export function decrypt({ name, iv }: Cipher<string>, key: Buffer, encrypted: Buffer, what: string): Buffer {
  return guarded("undecryptable", `${what} does not decrypt`, () => {
    const decipher = createDecipheriv(name, key, iv);
    const end = encrypted.length - (isAuthenticated(name) ? TAG_BYTES : 0);
    if (end < 0) throw new VirgilError("malformed", `${what} is shorter than its tag`);
    if (isAuthenticated(name)) (decipher as DecipherGCM).setAuthTag(encrypted.subarray(end));
    return Buffer.concat([decipher.update(encrypted.subarray(0, end)), decipher.final()]);
  });
}
