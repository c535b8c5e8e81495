import { createECDH, createPublicKey, diffieHellman, generateKeyPairSync, type KeyObject } from "node:crypto";
import { toBase64 } from "./base64.ts";
import { CURVE25519_OID, keyOfPoint, pointOf, reversed, scalarOf } from "./curve25519.ts";
import * as der from "./der.ts";
import { guarded, VirgilError } from "./error.ts";

const EC_PUBLIC_KEY = "1.2.840.10045.2.1";
const FAMILIES = { ec: EC_PUBLIC_KEY, rsa: "1.2.840.113549.1.1.1", ed25519: "1.3.101.112" };

/** The curves of the vendor's library. */
const CURVES = {
  brainpoolP256r1: "1.3.36.3.3.2.8.1.1.7",
  brainpoolP384r1: "1.3.36.3.3.2.8.1.1.11",
  brainpoolP512r1: "1.3.36.3.3.2.8.1.1.13",
  secp192r1: "1.2.840.10045.3.1.1",
  secp224r1: "1.3.132.0.33",
  secp256r1: "1.2.840.10045.3.1.7",
  secp384r1: "1.3.132.0.34",
  secp521r1: "1.3.132.0.35",
  secp192k1: "1.3.132.0.31",
  secp224k1: "1.3.132.0.32",
  secp256k1: "1.3.132.0.10",
  curve25519: CURVE25519_OID,
};
const OPENSSL_NAMES: Record<string, string> = { secp192r1: "prime192v1", secp256r1: "prime256v1" };

/** The types of key that settings can ask for. Keys on the other curves, and Ed25519 keys, are read too. */
export const KEY_TYPES = [
  "brainpoolP512r1",
  "brainpoolP256r1",
  "secp256r1",
  "secp384r1",
  "secp521r1",
  "secp256k1",
  "curve25519",
  "rsa",
] as const;
export type KeyType = (typeof KEY_TYPES)[number];

export interface PublicKey {
  family: keyof typeof FAMILIES | "curve25519";
  /** The curve's name for an EC key, and otherwise the family. */
  type: string;
  /** The SubjectPublicKeyInfo, as the vendor's library writes it. */
  spki: Buffer;
  /** An X25519 key, where the family is `curve25519`. */
  object: KeyObject;
}

export interface PrivateKey {
  publicKey: PublicKey;
  object: KeyObject;
}

/** An ephemeral key, and the secret that it shares with a recipient. */
export interface Agreement {
  ephemeral: PublicKey;
  secret: Buffer;
}

export function partsOfSpki(spki: Buffer): { algorithm: der.Element; point: Buffer } {
  const [algorithm, point] = der.itemsOf(der.decode(spki, "the public key").element, "the public key");
  return {
    algorithm: der.sequence(...der.itemsOf(algorithm, "the key's algorithm")),
    point: der.bitsOf(point, "the key's point"),
  };
}

/** Read from the DER, because Node's `asymmetricKeyDetails` ends the process on some damaged keys. */
function kindOf(spki: Buffer): Pick<PublicKey, "family" | "type"> {
  const { algorithm, point } = partsOfSpki(spki);
  const [id, curve] = der.itemsOf(algorithm, "the key's algorithm");
  const family = der.nameOf(FAMILIES, id, "the key's algorithm");
  if (family !== "ec") return { family, type: family };
  // OpenSSL would import the point at infinity, which is a single zero byte.
  if (point.length < 2) throw new VirgilError("malformed", "the public key has no point");
  const type = der.nameOf(CURVES, curve, "the key's curve");
  return { family: type === "curve25519" ? type : family, type };
}

export function publicKeyOfSpki(spki: Buffer): PublicKey {
  const kind = kindOf(spki);
  const object = guarded("malformed", "the public key is not a valid key of its type", () =>
    kind.family === "curve25519"
      ? keyOfPoint(partsOfSpki(spki).point)
      : createPublicKey({ key: spki, format: "der", type: "spki" }),
  );
  return { ...kind, spki, object };
}

export function publicKeyOf(object: KeyObject): PublicKey {
  const legacy = der.sequence(der.oid(EC_PUBLIC_KEY), der.oid(CURVE25519_OID));
  const spki = guarded("malformed", "the key is damaged", () =>
    object.asymmetricKeyType === "x25519"
      ? der.encode(der.sequence(legacy, der.bits(pointOf(object))))
      : object.export({ type: "spki", format: "der" }),
  );
  return { ...kindOf(spki), spki, object };
}

export function privateKeyOf(object: KeyObject): PrivateKey {
  return { object, publicKey: publicKeyOf(createPublicKey(object)) };
}

/** `type` is one of `KEY_TYPES`, or the `type` of an EC key. */
export function generateKey(type: string): PrivateKey {
  if (type === "rsa") return privateKeyOf(generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey);
  if (type === "curve25519") return privateKeyOf(generateKeyPairSync("x25519").privateKey);
  return privateKeyOf(generateKeyPairSync("ec", { namedCurve: OPENSSL_NAMES[type] ?? type }).privateKey);
}

/** The public key of a scalar, on the curve of another EC key. */
export function publicKeyOfScalar(scalar: Buffer, { type, spki }: PublicKey): PublicKey {
  const pair = createECDH(OPENSSL_NAMES[type] ?? type);
  pair.setPrivateKey(scalar);
  return publicKeyOfSpki(der.encode(der.sequence(partsOfSpki(spki).algorithm, der.bits(pair.getPublicKey()))));
}

/** The x coordinate, big-endian and at the field's full width: leading zeros stay. */
export function sharedSecret(own: PrivateKey, other: PublicKey): Buffer {
  const secret = guarded("malformed", `the ephemeral key is not a point of ${own.publicKey.type}`, () =>
    diffieHellman({ privateKey: own.object, publicKey: other.object }),
  );
  return other.family === "curve25519" ? reversed(secret) : secret;
}

const latestSecrets = new WeakMap<PrivateKey, { spki: Buffer; secret: Buffer }>();

/**
 * The secret shared with a message's ephemeral key. ECDH is most of the cost of opening a message, so the latest is
 * kept: a diagnosis opens one message many times, and a sender may keep its ephemeral key.
 */
export function secretWithSender(own: PrivateKey, spki: Buffer): Buffer {
  const latest = latestSecrets.get(own);
  if (latest?.spki.equals(spki)) return latest.secret;
  const secret = sharedSecret(own, publicKeyOfSpki(spki));
  latestSecrets.set(own, { spki: Buffer.from(spki), secret });
  return secret;
}

export function agreeWith(recipient: PublicKey): Agreement {
  const ephemeral = generateKey(recipient.type);
  return { ephemeral: ephemeral.publicKey, secret: sharedSecret(ephemeral, recipient) };
}

function pem(label: string, bytes: Buffer): string {
  return `-----BEGIN ${label}-----\n${toBase64(bytes).replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

export function publicPem(key: PublicKey): string {
  return pem("PUBLIC KEY", key.spki);
}

/** In the form that the vendor's library writes: SEC1 for an EC key and PKCS#1 for an RSA key. */
export function privatePem({ object, publicKey }: PrivateKey): string {
  const { family } = publicKey;
  if (family !== "curve25519") {
    const type = ({ ec: "sec1", rsa: "pkcs1", ed25519: "pkcs8" } as const)[family];
    return object.export({ type, format: "pem" }).toString();
  }
  return sec1Pem("curve25519", scalarOf(object), pointOf(publicKey.object));
}

export function sec1Pem(curve: "curve25519" | "secp256r1", scalar: bigint, point: Buffer): string {
  const sec1 = der.sequence(
    der.integer(1),
    der.octets(der.toBytes(scalar, 32)),
    der.tagged(0, der.oid(CURVES[curve])),
    der.tagged(1, der.bits(point)),
  );
  return pem("EC PRIVATE KEY", der.encode(sec1));
}
