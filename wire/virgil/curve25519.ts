// The vendor's legacy Curve25519: X25519 keys written big-endian in ordinary EC structures, which sign with Ed25519.
import { createHash, createPrivateKey, createPublicKey, type KeyObject, verify } from "node:crypto";
import { ed25519 } from "@noble/curves/ed25519.js";
import { toBytes, toNumber } from "./der.ts";

export const CURVE25519_OID = "1.3.6.1.4.1.3029.1.5.1";

const { BASE, Fp, Fn } = ed25519.Point;
const SIGN_BIT = 1n << 255n;
const X25519_PKCS8_PREFIX = Buffer.from("302e020100300506032b656e04220420", "hex");

export const reversed = (bytes: Uint8Array) => Buffer.from(bytes).reverse();
const littleEndian = (value: bigint) => reversed(toBytes(value, 32));
const sha512 = (...parts: Uint8Array[]) => createHash("sha512").update(Buffer.concat(parts)).digest();
/** The 32 bytes of an X25519 key, which end its DER. */
const rawOf = (key: KeyObject) =>
  key.export({ format: "der", type: key.type === "public" ? "spki" : "pkcs8" }).subarray(-32);
const importPublic = (crv: string, x: Buffer) =>
  createPublicKey({ key: { kty: "OKP", crv, x: x.toString("base64url") }, format: "jwk" });

/** The point is 04, then u, then 32 zero bytes in place of a second coordinate. */
export const pointOf = (key: KeyObject) => Buffer.concat([Buffer.of(4), reversed(rawOf(key)), Buffer.alloc(32)]);
export const keyOfPoint = (point: Buffer) => importPublic("X25519", reversed(point.subarray(1, 33)));

/** Clamped, as X25519 uses it and as the vendor's library stores it. */
export function scalarOf(key: KeyObject): bigint {
  return (toNumber(reversed(rawOf(key))) & (SIGN_BIT - 8n)) | (SIGN_BIT >> 1n);
}

export function keyOfScalar(scalar: bigint): KeyObject {
  const key = Buffer.concat([X25519_PKCS8_PREFIX, littleEndian(scalar)]);
  return createPrivateKey({ key, format: "der", type: "pkcs8" });
}

/** Ed25519 from a scalar, for which libraries have no call, since they start from a seed. */
export function signDigest(key: KeyObject, digest: Buffer): { r: bigint; s: bigint } {
  const scalar = scalarOf(key);
  const publicKey = BASE.multiply(Fn.create(scalar)).toBytes();
  const nonce = Fn.create(toNumber(reversed(sha512(sha512(littleEndian(scalar)).subarray(32), digest))));
  const commitment = BASE.multiply(nonce).toBytes();
  const challenge = toNumber(reversed(sha512(commitment, publicKey, digest)));
  // u alone leaves the sign of the Edwards key open, so it travels in the top bit of s.
  const sign = toNumber(reversed(publicKey)) & SIGN_BIT;
  return { r: toNumber(reversed(commitment)), s: Fn.create(nonce + challenge * scalar) | sign };
}

export function verifiesDigest(key: KeyObject, digest: Buffer, { r, s }: { r: bigint; s: bigint }): boolean {
  const u = Fp.create(toNumber(reversed(rawOf(key))));
  if ((r | s) >> 256n !== 0n || u + 1n === Fp.ORDER) return false;
  const y = Fp.div(Fp.create(u - 1n), u + 1n);
  const signature = Buffer.concat([littleEndian(r), littleEndian(s & ~SIGN_BIT)]);
  return verify(null, digest, importPublic("Ed25519", littleEndian(y | (s & SIGN_BIT))), signature);
}
