// Encryption under a password, as envelopes and locked private keys have it.
import { pbkdf2Sync, randomBytes } from "node:crypto";
import forge from "node-forge";
import { type Cipher, cipherElement, decrypt, encrypt, keyBytesOf, newCipher, readCipher } from "./algorithms.ts";
import * as der from "./der.ts";
import { VirgilError } from "./error.ts";

const SCHEMES = { pbes2: "1.2.840.113549.1.5.13", pkcs12: "1.2.840.113549.1.12.1.3" };
const PBKDF2 = { pbkdf2: "1.2.840.113549.1.5.12" };
const HMACS = {
  sha1: "1.2.840.113549.2.7",
  sha224: "1.2.840.113549.2.8",
  sha256: "1.2.840.113549.2.9",
  sha384: "1.2.840.113549.2.10",
  sha512: "1.2.840.113549.2.11",
};

export type SchemeName = keyof typeof SCHEMES;
export const PASSWORD_SCHEMES = Object.keys(SCHEMES) as SchemeName[];

/** Each is under a second's work. The vendor's library writes 8,192 at most. */
export const MAX_ITERATIONS = { pbes2: 1_000_000, pkcs12: 100_000 };
const MAX_SALT_BYTES = 1024;
const MAX_PKCS12_PASSWORD_BYTES = 31;

export type PasswordScheme = { salt: Buffer; iterations: number } & (
  | { name: "pbes2"; hmac: keyof typeof HMACS; cipher: Cipher }
  | { name: "pkcs12" }
);

/** With the parameters of the vendor's library. For PBES2 it draws a count, of which this is the least. */
export function newPasswordScheme(name: SchemeName, iterations?: number): PasswordScheme {
  const salt = randomBytes(16);
  if (name === "pkcs12") return { name, salt, iterations: iterations ?? 2048 };
  return { name, salt, iterations: iterations ?? 3072, hmac: "sha384", cipher: newCipher("aes-256-cbc") };
}

export function passwordSchemeElement(scheme: PasswordScheme): der.Element {
  const stretching = [der.octets(scheme.salt), der.integer(scheme.iterations)];
  if (scheme.name === "pkcs12") return der.sequence(der.oid(SCHEMES.pkcs12), der.sequence(...stretching));
  const kdf = der.sequence(
    der.oid(PBKDF2.pbkdf2),
    der.sequence(...stretching, der.sequence(der.oid(HMACS[scheme.hmac]))),
  );
  return der.sequence(der.oid(SCHEMES.pbes2), der.sequence(kdf, cipherElement(scheme.cipher)));
}

export function readPasswordScheme(element: der.Element | undefined): PasswordScheme {
  const [id, parameters] = der.itemsOf(element, "the password scheme");
  const name = der.nameOf(SCHEMES, id, "the password scheme");
  const [first, second] = der.itemsOf(parameters, "the password scheme's parameters");
  if (name === "pkcs12") return { name, ...readStretching(name, first, second) };

  const [kdf, kdfParameters] = der.itemsOf(first, "the key derivation");
  der.nameOf(PBKDF2, kdf, "the key derivation");
  const [salt, iterations, ...optional] = der.itemsOf(kdfParameters, "the PBKDF2 parameters");
  // A key length may come first, and says nothing that the cipher does not.
  const prf = optional.find((each) => !der.isInteger(each));
  const hmac = prf ? der.nameOf(HMACS, der.itemsOf(prf, "the PBKDF2 hash")[0], "the PBKDF2 hash") : "sha1";
  return { name, ...readStretching(name, salt, iterations), hmac, cipher: readCipher(second, "the PBES2 cipher") };
}

function readStretching(name: SchemeName, saltElement?: der.Element, count?: der.Element) {
  const salt = der.octetsOf(saltElement, "the salt");
  const iterations = Number(der.integerOf(count, "the iteration count"));
  if (iterations < 1) throw new VirgilError("malformed", "the iteration count is zero");
  if (iterations > MAX_ITERATIONS[name]) {
    throw new VirgilError("limit", `the iteration count is over the limit of ${MAX_ITERATIONS[name]}`);
  }
  if (salt.length > MAX_SALT_BYTES) throw new VirgilError("limit", `the salt is over ${MAX_SALT_BYTES} bytes`);
  return { salt, iterations };
}

function derive(scheme: PasswordScheme, password: string): [Cipher<string>, Buffer] {
  const bytes = Buffer.from(password);
  if (bytes.length === 0) throw new VirgilError("undecryptable", "the password is empty");
  if (scheme.name === "pbes2") {
    const { cipher, salt, iterations, hmac } = scheme;
    return [cipher, pbkdf2Sync(bytes, salt, iterations, keyBytesOf(cipher.name), hmac)];
  }
  if (bytes.length > MAX_PKCS12_PASSWORD_BYTES) {
    throw new VirgilError("limit", `PKCS#12 takes a password of ${MAX_PKCS12_PASSWORD_BYTES} bytes at most`);
  }
  // The vendor's library widens each UTF-8 byte to 16 bits, which is what forge does with a Latin-1 string.
  const material = (purpose: number, length: number) => {
    const salt = forge.util.createBuffer(scheme.salt.toString("latin1"));
    const made = forge.pkcs12.generateKey(bytes.toString("latin1"), salt, purpose, scheme.iterations, length);
    return Buffer.from(made.getBytes(), "latin1");
  };
  return [{ name: "des-ede3-cbc", iv: material(2, 8) }, material(1, 24)];
}

export function encryptWithPassword(scheme: PasswordScheme, password: string, plain: Buffer): Buffer {
  return encrypt(...derive(scheme, password), plain);
}

export function decryptWithPassword(scheme: PasswordScheme, password: string, encrypted: Buffer): Buffer {
  return decrypt(...derive(scheme, password), encrypted, "the key under the password");
}
