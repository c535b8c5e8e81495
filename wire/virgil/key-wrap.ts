// How an envelope's content key is encrypted for a public key: ECIES, or RSAES-PKCS1-v1_5.
import { constants, createHash, createHmac, privateDecrypt, publicEncrypt, timingSafeEqual } from "node:crypto";
import * as algorithms from "./algorithms.ts";
import * as der from "./der.ts";
import { guarded, VirgilError } from "./error.ts";
import { type Agreement, agreeWith, type PrivateKey, type PublicKey, secretWithSender } from "./keys.ts";

const KDF_OIDS = { kdf2: "1.0.18033.2.5.2", kdf1: "1.0.18033.2.5.1" };
export type Kdf = keyof typeof KDF_OIDS;
export const KDFS = Object.keys(KDF_OIDS) as Kdf[];

export interface Ecies {
  /** A SubjectPublicKeyInfo. */
  ephemeral: Buffer;
  kdf: Kdf;
  kdfHash: algorithms.Hash;
  macHash: algorithms.Hash;
  mac: Buffer;
  cipher: algorithms.Cipher;
  wrapped: Buffer;
}

/** The steps from a shared secret to key material. A misreading replaces one of them. */
export interface Derivation {
  firstCounter(kdf: Kdf): number;
  kdfInput(secret: Buffer): Buffer;
}

export const AS_THE_LIBRARY: Derivation = {
  firstCounter: (kdf) => (kdf === "kdf1" ? 0 : 1),
  kdfInput: (secret) => secret,
};

export interface WrapOptions {
  kdf?: Kdf;
  /** Default: a fresh one. */
  agreement?: Agreement;
  derivation?: Derivation;
}

export function writeEcies({ ephemeral, kdf, kdfHash, macHash, mac, cipher, wrapped }: Ecies): Buffer {
  return der.encode(
    der.sequence(
      der.integer(0),
      der.decode(ephemeral, "the ephemeral key").element,
      der.sequence(der.oid(KDF_OIDS[kdf]), algorithms.hashElement(kdfHash)),
      der.sequence(algorithms.hashElement(macHash), der.octets(mac)),
      der.sequence(algorithms.cipherElement(cipher), der.octets(wrapped)),
    ),
  );
}

export function readEcies(bytes: Buffer): Ecies {
  const [, ephemeral, derivation, digest, content] = der.itemsOf(der.decode(bytes, "ECIES").element, "ECIES");
  const [kdf, kdfHash] = der.itemsOf(derivation, "the KDF");
  const [macHash, mac] = der.itemsOf(digest, "the MAC");
  const [cipher, wrapped] = der.itemsOf(content, "the wrapped key");
  const spki = der.sequence(...der.itemsOf(ephemeral, "the ephemeral key"));
  return {
    ephemeral: guarded("malformed", "the ephemeral key is not DER", () => der.encode(spki)),
    kdf: der.nameOf(KDF_OIDS, kdf, "the KDF"),
    kdfHash: algorithms.readHash(kdfHash, "the KDF's hash"),
    macHash: algorithms.readHash(macHash, "the MAC's hash"),
    mac: der.octetsOf(mac, "the MAC"),
    cipher: algorithms.readCipher(cipher, "the key's cipher"),
    wrapped: der.octetsOf(wrapped, "the wrapped key"),
  };
}

type Parameters = Pick<Ecies, "kdf" | "kdfHash" | "macHash" | "cipher">;

/** KDF1 and KDF2 of ISO 18033-2, which differ in their first counter alone. The cipher's key precedes the MAC's. */
export function deriveKeys({ kdf, kdfHash, macHash, cipher }: Parameters, secret: Buffer, derivation = AS_THE_LIBRARY) {
  const cipherBytes = algorithms.keyBytesOf(cipher.name);
  const length = cipherBytes + createHash(macHash).digest().length;
  let material = Buffer.alloc(0);
  for (let counter = derivation.firstCounter(kdf); material.length < length; counter++) {
    const block = createHash(kdfHash)
      .update(derivation.kdfInput(secret))
      .update(der.toBytes(BigInt(counter), 4));
    material = Buffer.concat([material, block.digest()]);
  }
  return {
    cipherKey: material.subarray(0, cipherBytes),
    macOf: (wrapped: Buffer) => createHmac(macHash, material.subarray(cipherBytes, length)).update(wrapped).digest(),
  };
}

export function wrapKey(contentKey: Buffer, recipient: PublicKey, options: WrapOptions = {}): Buffer {
  if (recipient.family === "ed25519") throw new VirgilError("unsupported", "an Ed25519 key only signs");
  if (recipient.family === "rsa") {
    const key = { key: recipient.object, padding: constants.RSA_PKCS1_PADDING };
    return guarded("unsupported", "the RSA key cannot encrypt", () => publicEncrypt(key, contentKey));
  }
  const { kdf = "kdf2", agreement = agreeWith(recipient), derivation } = options;
  const hash = algorithms.USUAL_HASH;
  const parameters = { kdf, kdfHash: hash, macHash: hash, cipher: algorithms.newCipher("aes-256-cbc") };
  const { cipherKey, macOf } = deriveKeys(parameters, agreement.secret, derivation);
  const wrapped = algorithms.encrypt(parameters.cipher, cipherKey, contentKey);
  return writeEcies({ ...parameters, ephemeral: agreement.ephemeral.spki, mac: macOf(wrapped), wrapped });
}

export function unwrapKey(encryptedKey: Buffer, key: PrivateKey, derivation?: Derivation): Buffer {
  if (key.publicKey.family === "rsa") return unwrapWithRsa(encryptedKey, key);
  const ecies = readEcies(encryptedKey);
  const { cipherKey, macOf } = deriveKeys(ecies, secretWithSender(key, ecies.ephemeral), derivation);
  const mac = macOf(ecies.wrapped);
  if (mac.length !== ecies.mac.length || !timingSafeEqual(mac, ecies.mac)) {
    throw new VirgilError("undecryptable", "the MAC of the wrapped key is wrong: it is for another key, or damaged");
  }
  return algorithms.decrypt(ecies.cipher, cipherKey, ecies.wrapped, "the wrapped key");
}

/** Node 20 will not remove this padding, since telling good from bad helps an attacker. */
function unwrapWithRsa(encryptedKey: Buffer, { object }: PrivateKey): Buffer {
  const block = guarded("undecryptable", "the wrapped key does not decrypt", () =>
    privateDecrypt({ key: object, padding: constants.RSA_NO_PADDING }, encryptedKey),
  );
  const end = block.indexOf(0, 2);
  // So bad padding gives a useless key, and fails later just as a damaged payload does.
  return block[0] === 0 && block[1] === 2 && end >= 10
    ? block.subarray(end + 1)
    : createHash("sha256").update(block).digest();
}
