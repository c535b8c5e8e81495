import { constants, type KeyObject, sign as rsaSign, verify as rsaVerify } from "node:crypto";

export const SIGNED_FIELDS = ["request_id", "access_key", "tonce", "payload"] as const;
export const FIELD_NAMES = [...SIGNED_FIELDS, "signature"] as const;
export const SIGNED_PARTS = ["verb", "path", ...SIGNED_FIELDS] as const;

export type FieldName = (typeof FIELD_NAMES)[number];
export type Fields = Partial<Record<FieldName, string>>;
export type Parts = Record<(typeof SIGNED_PARTS)[number], string>;

/** What is signed, and where the API is found. The specification signs neither `origin` nor `prefix`. */
export interface Message extends Parts {
  origin?: string;
  /** What the URL's path has before the API's own. */
  prefix?: string;
}

/** The steps from a message to its `signature` field. A misreading replaces one of them. */
export interface Signing {
  toncesPerSecond: number;
  payload(sent: string): string;
  path(message: Message): string;
  join(parts: Parts): string;
  toBytes(text: string): Buffer;
  hash: string;
  padding: number;
  encode(signature: Buffer): string;
  /** May be lenient: a text counts only if `encode` gives it back. */
  decode(text: string): Buffer;
}

export const AS_SPECIFIED: Signing = {
  toncesPerSecond: 1,
  payload: (sent) => sent,
  path: ({ path }) => path,
  join: (parts) => SIGNED_PARTS.map((name) => parts[name]).join(""),
  toBytes: (text) => Buffer.from(text),
  hash: "sha256",
  padding: constants.RSA_PKCS1_PADDING,
  encode: (signature) => signature.toString("base64"),
  decode: (text) => Buffer.from(text, "base64"),
};

/** The size that the specification's own command makes. */
export const MIN_KEY_BITS = 1024;

export function keyBits(key: KeyObject): number {
  return key.asymmetricKeyDetails?.modulusLength ?? 0;
}

/** Why a key cannot be used, to follow its name. */
export function keyProblem(key: KeyObject): string | undefined {
  if (key.asymmetricKeyType !== "rsa") return `must be an RSA key, but its type is ${key.asymmetricKeyType}`;
  return keyBits(key) < MIN_KEY_BITS ? `has ${keyBits(key)} bits, and needs at least ${MIN_KEY_BITS}` : undefined;
}

export function apiPath(version: string, name: string): string {
  return `/api/${version}/${name}`;
}

/** Splits a URL's path into the API's own, which is signed, and whatever a gateway has put before it. */
export function splitPath(whole: string): { prefix: string; path: string } {
  const at = Math.max(0, whole.lastIndexOf("/api/"));
  return { prefix: whole.slice(0, at), path: whole.slice(at) };
}

/** A missing field counts as empty. */
export function messageOf(place: Omit<Message, FieldName>, fields: Fields): Message {
  const { request_id = "", access_key = "", tonce = "", payload = "" } = fields;
  return { ...place, request_id, access_key, tonce, payload };
}

export function signedBytes(message: Message, signing = AS_SPECIFIED): Buffer {
  const parts = { ...message, path: signing.path(message), payload: signing.payload(message.payload) };
  return signing.toBytes(signing.join(parts));
}

export function sign(message: Message, key: KeyObject, signing = AS_SPECIFIED): string {
  const options = { key, padding: signing.padding, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
  return signing.encode(rsaSign(signing.hash, signedBytes(message, signing), options));
}

export function verifies(message: Message, signature: string, key: KeyObject, signing = AS_SPECIFIED): boolean {
  const bytes = signing.decode(signature);
  if (signing.encode(bytes) !== signature || bytes.length !== Math.ceil(keyBits(key) / 8)) return false;
  return rsaVerify(signing.hash, signedBytes(message, signing), { key, padding: signing.padding }, bytes);
}
