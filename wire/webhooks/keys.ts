// Keys in the forms that providers show them in, and signatures by them.
import {
  createHmac,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
  sign,
  timingSafeEqual,
  verify,
} from "node:crypto";
import { loadPrivateKey, loadPublicKey, UsageError } from "../../harness/index.ts";
import { isHmac, type Scheme } from "./scheme.ts";

/** A secret as the user has it, or one half of a pair. */
export type Key = string | KeyObject;

const ED25519_PKCS8 = Buffer.from("302e020100300506032b657004220420", "hex");
const ED25519_SPKI = Buffer.from("302a300506032b6570032100", "hex");

export function hmacKey({ secretEncoding = "text", secretPrefix = "" }: Scheme, secret: string): Buffer {
  if (secretEncoding === "text") return Buffer.from(secret);
  const rest = secret.startsWith(secretPrefix) ? secret.slice(secretPrefix.length) : secret;
  return Buffer.from(rest, secretEncoding === "text-after-prefix" ? "utf8" : secretEncoding);
}

const hashOf = ({ algorithm }: Scheme) => (algorithm === "p256" ? "sha256" : null);

/** The signature as it travels, with its prefix. */
export function entryFor(scheme: Scheme, key: Key, bytes: Buffer): string {
  const signature =
    typeof key === "string"
      ? createHmac(scheme.algorithm, hmacKey(scheme, key)).update(bytes).digest()
      : sign(hashOf(scheme), bytes, key);
  return (scheme.prefix ?? "") + signature.toString(scheme.encoding);
}

export function verifies(scheme: Scheme, key: Key, bytes: Buffer, entry: string): boolean {
  if (typeof key === "string") {
    const [given, expected] = [Buffer.from(entry), Buffer.from(entryFor(scheme, key, bytes))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  }
  const { prefix = "", encoding } = scheme;
  const signature = Buffer.from(entry.slice(prefix.length), encoding);
  // Node's decoders pass over what they cannot read.
  const isWhole = prefix + signature.toString(encoding) === (encoding === "hex" ? entry.toLowerCase() : entry);
  return isWhole && verify(hashOf(scheme), bytes, key, signature);
}

export function newKey(scheme: Scheme): Key {
  if (isHmac(scheme))
    return (
      (scheme.secretPrefix ?? "") + randomBytes(24).toString(scheme.secretEncoding === "base64" ? "base64" : "hex")
    );
  if (scheme.algorithm === "ed25519") return generateKeyPairSync("ed25519").privateKey;
  return generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;
}

/** A key as a setting holds it. */
export function settingText({ secretPrefix }: Scheme, key: Key): string {
  if (typeof key === "string") return key;
  if (!secretPrefix) return key.export({ format: "pem", type: "pkcs8" }).toString();
  return secretPrefix + Buffer.from(key.export({ format: "jwk" }).d ?? "", "base64url").toString("base64");
}

/** Ed25519 as 32 bytes in hex, and P-256 as SPKI in base64. */
export function publicText(privateKey: KeyObject): string {
  const der = createPublicKey(privateKey).export({ format: "der", type: "spki" });
  const isEd25519 = privateKey.asymmetricKeyType === "ed25519";
  return isEd25519 ? der.subarray(ED25519_SPKI.length).toString("hex") : der.toString("base64");
}

/** Takes a key file's content, or an Ed25519 seed in hex or base64, alone or with its public key after it. */
export function parsePrivateKey(scheme: Scheme, text: string, name: string): KeyObject {
  const bare = text.replace(/^whsk_/, "");
  const bytes = Buffer.from(bare, /^[0-9a-f]+$/i.test(bare) ? "hex" : "base64");
  const isSeed = scheme.algorithm === "ed25519" && /^[\w+/=-]+$/.test(bare) && [32, 64].includes(bytes.length);
  if (!isSeed) return ofAlgorithm(scheme, loadPrivateKey(text, name), name);
  return createPrivateKey({ key: Buffer.concat([ED25519_PKCS8, bytes.subarray(0, 32)]), format: "der", type: "pkcs8" });
}

export function parsePublicKey(scheme: Scheme, text: string, name: string): KeyObject {
  if (!/^([0-9a-f]{64}|whpk_[\w+/]{43}=)$/i.test(text)) return ofAlgorithm(scheme, loadPublicKey(text, name), name);
  const bytes = text.startsWith("whpk_") ? Buffer.from(text.slice(5), "base64") : Buffer.from(text, "hex");
  const key = createPublicKey({ key: Buffer.concat([ED25519_SPKI, bytes]), format: "der", type: "spki" });
  return ofAlgorithm(scheme, key, name);
}

function ofAlgorithm({ algorithm }: Scheme, key: KeyObject, name: string): KeyObject {
  const isP256 = key.asymmetricKeyDetails?.namedCurve === "prime256v1";
  if (algorithm === "p256" ? isP256 : key.asymmetricKeyType === "ed25519") return key;
  throw new UsageError(`${name} must be ${algorithm === "p256" ? "a P-256" : "an Ed25519"} key`);
}
