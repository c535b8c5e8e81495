import { createPrivateKey, createPublicKey, randomBytes, sign, verify } from "node:crypto";

export interface KeyPair {
  /** Padded base64url: 44 characters. */
  readonly publicKey: string;
  /** The 64 bytes of an Ed25519 signature. */
  sign(bytes: Uint8Array): Buffer;
}

const PUBLIC_KEY = /^[\w-]{43}=$/;
const SIGNATURE = /^[\w-]{86}==$/;

export function keyPair(seed: Uint8Array = randomBytes(32)): KeyPair {
  // Importing a JWK is ten times as fast as importing PKCS#8, and Node derives `x` itself.
  const jwk = { kty: "OKP", crv: "Ed25519", d: Buffer.from(seed).toString("base64url"), x: "" };
  const privateKey = createPrivateKey({ key: jwk, format: "jwk" });
  return { publicKey: `${privateKey.export({ format: "jwk" }).x}=`, sign: (bytes) => sign(null, bytes, privateKey) };
}

/** Node's own base64url leaves out the padding, which didery requires. */
export function encodeSignature(signature: Buffer): string {
  return signature.toString("base64").replaceAll("+", "-").replaceAll("/", "_");
}

export function decodeSignature(text: string): Buffer | undefined {
  return SIGNATURE.test(text) ? Buffer.from(text, "base64url") : undefined;
}

export function isPublicKey(value: unknown): value is string {
  return typeof value === "string" && PUBLIC_KEY.test(value);
}

export function verifies(publicKey: unknown, bytes: Uint8Array, signature: Uint8Array | undefined): boolean {
  if (!isPublicKey(publicKey) || signature === undefined) return false;
  const key = createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x: publicKey.slice(0, -1) }, format: "jwk" });
  return verify(null, bytes, key, signature);
}

export function didOf(publicKey: string): string {
  return `did:dad:${publicKey}`;
}

/** The public key inside a DID of any method, or undefined if the value is no such DID. */
export function keyOfDid(did: unknown): string | undefined {
  const key = typeof did === "string" ? /^did:[a-z0-9]+:(.*)$/.exec(did)?.[1] : undefined;
  return isPublicKey(key) ? key : undefined;
}

/** Every public key that a text mentions, in order and once each. */
export function keysIn(text: string): string[] {
  return [...new Set(text.match(/(?<![\w-])[\w-]{43}=(?!=)/g))];
}
