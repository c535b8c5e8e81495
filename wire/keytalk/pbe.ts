// Password-based encryption as PKCS#8 and PKCS#12 name it (RFC 8018, RFC 7292), with the work bounded.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  hash as hashOnce,
  pbkdf2Sync,
  randomBytes,
  scryptSync,
} from "node:crypto";
import forge from "node-forge";
import * as der from "./der.ts";

export class WrongPassword extends der.Unreadable {
  constructor() {
    super("does not open with that password");
  }
}

/** `rc2` and `3des` are PKCS#12's own schemes; the others are PBES2. */
export type Scheme = "rc2" | "3des" | "pbes2-3des" | "pbes2-aes";

export const ITERATIONS = 2048;
const MAX_PBKDF2_ITERATIONS = 1_000_000;
/** Lower, because this derivation runs in JavaScript. */
const MAX_PKCS12_ITERATIONS = 200_000;

const MAX_SCRYPT_WORK = 2 ** 20;

const PBES2 = "1.2.840.113549.1.5.13";
const PBKDF2 = "1.2.840.113549.1.5.12";
const SCRYPT = "1.3.6.1.4.1.11591.4.11";
const PBMAC1 = "1.2.840.113549.1.5.14";
const PKCS12_3DES = "1.2.840.113549.1.12.1.3";
const PKCS12_RC2_40 = "1.2.840.113549.1.12.1.6";
const DES_EDE3 = "1.2.840.113549.3.7";
const AES_256 = "2.16.840.1.101.3.4.1.42";
const HMAC_SHA256 = "1.2.840.113549.2.9";
export const MAC_HASHES = { sha1: "1.3.14.3.2.26", sha256: "2.16.840.1.101.3.4.2.1" };

const CIPHERS: Record<string, [name: string, keyBytes: number]> = {
  [PKCS12_3DES]: ["des-ede3-cbc", 24],
  "1.2.840.113549.1.12.1.4": ["des-ede-cbc", 16],
  "1.2.840.113549.1.12.1.5": ["rc2", 16],
  [PKCS12_RC2_40]: ["rc2", 5],
  [DES_EDE3]: ["des-ede3-cbc", 24],
  "2.16.840.1.101.3.4.1.2": ["aes-128-cbc", 16],
  "2.16.840.1.101.3.4.1.22": ["aes-192-cbc", 24],
  [AES_256]: ["aes-256-cbc", 32],
};

/** Under the identifiers of both the hash and its HMAC. */
const HASHES: Record<string, string> = {
  [MAC_HASHES.sha1]: "sha1",
  [MAC_HASHES.sha256]: "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
  "2.16.840.1.101.3.4.2.4": "sha224",
  "1.2.840.113549.2.7": "sha1",
  "1.2.840.113549.2.8": "sha224",
  [HMAC_SHA256]: "sha256",
  "1.2.840.113549.2.10": "sha384",
  "1.2.840.113549.2.11": "sha512",
};

function lookUp<Value>(table: Record<string, Value>, algorithm: der.Node | undefined): Value {
  const id = der.oidOf(der.itemsOf(algorithm)[0]);
  const known = table[id];
  if (known === undefined) throw new der.Unsupported(`uses the algorithm ${id.slice(0, 60)}`);
  return known;
}

function bounded(iterations: number, most: number): number {
  if (iterations < 1) throw new der.Unreadable("has an iteration count of 0");
  if (iterations > most) throw new der.Unsupported(`asks for more than ${most} iterations`);
  return iterations;
}

const lengthOf = (hash: string) => hashOnce(hash, "", "buffer").length;

/** `purpose` is 1 for a key, 2 for an IV and 3 for a MAC key. */
function pkcs12Key(password: string, salt: Buffer, iterations: number, purpose: number, bytes: number, hash = "sha1") {
  if (salt.length > 1024) throw new der.Unsupported("has a salt of more than 1024 bytes");
  let input = "";
  // forge's derivation, over Node's hashes: they are faster, and there are more of them.
  const digest = {
    digestLength: lengthOf(hash),
    blockLength: /384|512/.test(hash) ? 128 : 64,
    start() {
      input = "";
    },
    update(text: string) {
      input += text;
    },
    digest: () => forge.util.createBuffer(hashOnce(hash, Buffer.from(input, "latin1"), "binary")),
  } as unknown as forge.md.MessageDigest;
  const rounds = bounded(iterations, MAX_PKCS12_ITERATIONS);
  const saltBuffer = forge.util.createBuffer(salt.toString("latin1"));
  return Buffer.from(
    forge.pkcs12.generateKey(password, saltBuffer, purpose, rounds, bytes, digest).getBytes(),
    "latin1",
  );
}

function pbkdf2Key(algorithm: der.Node | undefined, password: string, keyBytes?: number): Buffer {
  lookUp({ [PBKDF2]: true }, algorithm);
  const [salt, iterations, ...optional] = der.itemsOf(der.itemsOf(algorithm)[1]);
  const prf = optional.find((node) => node.type === der.Type.SEQUENCE);
  const bytes = keyBytes ?? Math.min(der.integerOf(optional[0]), 64);
  const rounds = bounded(der.integerOf(iterations), MAX_PBKDF2_ITERATIONS);
  return pbkdf2Sync(password, der.contentOf(salt), rounds, bytes, prf ? lookUp(HASHES, prf) : "sha1");
}

function scryptKey(algorithm: der.Node | undefined, password: string, keyBytes: number): Buffer {
  const [salt, ...costs] = der.itemsOf(der.itemsOf(algorithm)[1]);
  const [N = 0, r = 0, p = 0] = costs.map(der.integerOf);
  bounded(N * r * p, MAX_SCRYPT_WORK);
  try {
    return scryptSync(password, der.contentOf(salt), keyBytes, { N, r, p, maxmem: 256 * MAX_SCRYPT_WORK });
  } catch {
    throw new der.Unreadable("has invalid scrypt parameters");
  }
}

function cipherOf(algorithm: der.Node | undefined, password: string): { name: string; key: Buffer; iv: Buffer } {
  const [id, parameters] = der.itemsOf(algorithm);
  const [first, second] = der.itemsOf(parameters);
  if (der.oidOf(id) === PBES2) {
    const [name, keyBytes] = lookUp(CIPHERS, second);
    const derive = der.oidOf(der.itemsOf(first)[0]) === SCRYPT ? scryptKey : pbkdf2Key;
    return { name, key: derive(first, password, keyBytes), iv: der.contentOf(der.itemsOf(second)[1]) };
  }
  const [name, keyBytes] = lookUp(CIPHERS, algorithm);
  const derive = (purpose: number, bytes: number) =>
    pkcs12Key(password, der.contentOf(first), der.integerOf(second), purpose, bytes);
  return { name, key: derive(1, keyBytes), iv: derive(2, 8) };
}

function transform(direction: "encrypt" | "decrypt", algorithm: der.Node | undefined, password: string, input: Buffer) {
  const { name, key, iv } = cipherOf(algorithm, password);
  try {
    if (name !== "rc2") {
      const cipher = direction === "encrypt" ? createCipheriv(name, key, iv) : createDecipheriv(name, key, iv);
      return Buffer.concat([cipher.update(input), cipher.final()]);
    }
    // OpenSSL 3 has retired RC2, which real KeyTalk packages still use.
    const create = direction === "encrypt" ? forge.rc2.createEncryptionCipher : forge.rc2.createDecryptionCipher;
    const cipher = create(key.toString("latin1"), key.length * 8);
    cipher.start(iv.toString("latin1"));
    cipher.update(forge.util.createBuffer(input.toString("latin1")));
    cipher.finish();
    return Buffer.from(cipher.output.getBytes(), "latin1");
  } catch {
    throw new WrongPassword();
  }
}

function newAlgorithm(scheme: Scheme, iterations: number): der.Node {
  const salting = [der.octets(randomBytes(8)), der.integer(iterations)];
  if (scheme === "rc2" || scheme === "3des") {
    return der.sequence(der.oid(scheme === "rc2" ? PKCS12_RC2_40 : PKCS12_3DES), der.sequence(...salting));
  }
  const isAes = scheme === "pbes2-aes";
  const prf = isAes ? [der.sequence(der.oid(HMAC_SHA256), der.nothing())] : [];
  const derivation = der.sequence(der.oid(PBKDF2), der.sequence(...salting, ...prf));
  const cipher = der.sequence(der.oid(isAes ? AES_256 : DES_EDE3), der.octets(randomBytes(isAes ? 16 : 8)));
  return der.sequence(der.oid(PBES2), der.sequence(derivation, cipher));
}

export function encrypt(
  plain: Buffer,
  password: string,
  scheme: Scheme,
  iterations = ITERATIONS,
): { algorithm: der.Node; encrypted: Buffer } {
  const algorithm = newAlgorithm(scheme, iterations);
  return { algorithm, encrypted: transform("encrypt", algorithm, password, plain) };
}

/** What is encrypted is always ASN.1, which tells a wrong password from a right one where the padding does not. */
export function decrypt(algorithm: der.Node | undefined, encrypted: Buffer, password: string): der.Node {
  const plain = transform("decrypt", algorithm, password, encrypted);
  try {
    return der.decode(plain);
  } catch {
    throw new WrongPassword();
  }
}

/** The MAC of a PKCS#12 file: the classic one, or PBMAC1 (RFC 9579). */
export function mac(algorithm: der.Node | undefined, salt: Buffer, iterations: number, password: string, data: Buffer) {
  const [id, parameters] = der.itemsOf(algorithm);
  if (der.oidOf(id) === PBMAC1) {
    const [derivation, hmac] = der.itemsOf(parameters);
    return createHmac(lookUp(HASHES, hmac), pbkdf2Key(derivation, password)).update(data).digest();
  }
  const hash = lookUp(HASHES, algorithm);
  const key = pkcs12Key(password, salt, iterations, 3, lengthOf(hash), hash);
  return createHmac(hash, key).update(data).digest();
}
