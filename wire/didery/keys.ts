import { createPrivateKey, createPublicKey, generateKeyPairSync, type JsonWebKey, sign, verify } from "node:crypto";

export interface KeyPair {
  /** Padded base64url: 44 characters. */
  readonly publicKey: string;
  /** The 64 bytes of an Ed25519 signature. */
  sign(bytes: Uint8Array): Buffer;
}

const PUBLIC_KEY = /^[\w-]{43}=$/;
const SIGNATURE = /^[\w-]{86}==$/;

/** What stands before the 32 bytes of an Ed25519 seed in PKCS#8. */
const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

export function keyPair(seed?: Uint8Array): KeyPair {
  let privateKey = seed && createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: "der", type: "pkcs8" });
  const jwk = privateKey?.export({ format: "jwk" }) ?? freshJwk();
  return {
    publicKey: `${jwk.x}=`,
    sign(bytes) {
      // Many keys are only ever listed.
      privateKey ??= createPrivateKey({ key: jwk, format: "jwk" });
      return sign(null, bytes, privateKey);
    },
  };
}

/** A JWK imports ten times as fast as PKCS#8. Node's types do not know that a pair can be generated in that form. */
function freshJwk(): JsonWebKey {
  const asJwk = { publicKeyEncoding: { format: "jwk" }, privateKeyEncoding: { format: "jwk" } };
  return generateKeyPairSync("ed25519", asJwk as never).privateKey as unknown as JsonWebKey;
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
