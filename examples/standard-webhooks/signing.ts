// The bytes of Standard Webhooks, and the mistakes that receivers make with them.
import { createHmac, createPrivateKey, type KeyObject, sign } from "node:crypto";
import { type Misreading, parseJson, UsageError } from "sigconform/suite";

/** What a signature covers. */
export interface Signed {
  id: string;
  timestamp: string;
  body: Buffer;
}

export interface Signing {
  content(message: Signed): Buffer;
  hmacKey(secret: string): Buffer;
  encode(signature: Buffer): string;
  decode(text: string): Buffer;
  timestamp(seconds: number): string;
}

export const AS_SPECIFIED: Signing = {
  content: ({ id, timestamp, body }) => Buffer.concat([Buffer.from(`${id}.${timestamp}.`), body]),
  hmacKey: (secret) => Buffer.from(secret.replace(/^whsec_/, ""), "base64"),
  encode: (signature) => signature.toString("base64"),
  decode: (text) => Buffer.from(text, "base64"),
  timestamp: String,
};

/** Makes one entry of the `webhook-signature` list. */
export type Signer = (message: Signed, signing?: Signing) => string;

export function symmetric(secret: string): Signer {
  return (message, { content, hmacKey, encode } = AS_SPECIFIED) =>
    `v1,${encode(createHmac("sha256", hmacKey(secret)).update(content(message)).digest())}`;
}

export function asymmetric(key: KeyObject): Signer {
  return (message, { content, encode } = AS_SPECIFIED) => `v1a,${encode(sign(null, content(message), key))}`;
}

const PKCS8_ED25519_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

/** `whsk_` and base64: the 32-byte seed, or the 64 bytes that libsodium makes of seed and public key. */
export function parseSigningKey(text: string): KeyObject {
  const bytes = Buffer.from(text.replace(/^whsk_/, ""), "base64");
  if (![32, 64].includes(bytes.length)) throw new UsageError("signingKey must be whsk_ and 32 or 64 bytes in base64");
  return createPrivateKey({
    key: Buffer.concat([PKCS8_ED25519_PREFIX, bytes.subarray(0, 32)]),
    format: "der",
    type: "pkcs8",
  });
}

export type Slip = Misreading & Signing;

const mistake = (id: string, does: string, fix: string, change: Partial<Signing>): Slip => ({
  ...AS_SPECIFIED,
  ...change,
  id,
  slip: does,
  mend: fix,
});

const withBody = (change: (body: Buffer) => Buffer): Partial<Signing> => ({
  content: (message) => AS_SPECIFIED.content({ ...message, body: change(message.body) }),
});

const RAW_BODY = "Verify the body's raw bytes, before any parser or decoder sees them.";
const DECODE_SECRET = "Drop whsec_, decode the rest from base64, and use those bytes as the key.";
const JOIN = "Sign the id, the timestamp and the body, joined by full stops.";

export const misreadings: Slip[] = [
  mistake(
    "body-trimmed",
    "drops the white space around the body",
    RAW_BODY,
    withBody((body) => Buffer.from(body.toString().trim())),
  ),
  mistake(
    "json-rewritten",
    "parses the body and writes it again",
    RAW_BODY,
    withBody((body) => Buffer.from(JSON.stringify(parseJson(body)) ?? body)),
  ),
  mistake(
    "latin-1",
    "reads the body as Latin-1",
    RAW_BODY,
    withBody((body) => Buffer.from(body.toString("latin1"))),
  ),
  mistake("secret-as-text", "uses the whole secret's text as the key", DECODE_SECRET, {
    hmacKey: (secret) => Buffer.from(secret),
  }),
  mistake("secret-not-decoded", "uses the secret's base64 text as the key", DECODE_SECRET, {
    hmacKey: (secret) => Buffer.from(secret.replace(/^whsec_/, "")),
  }),
  mistake("id-left-out", "signs only the timestamp and the body", JOIN, {
    content: ({ timestamp, body }) => Buffer.concat([Buffer.from(`${timestamp}.`), body]),
  }),
  mistake("body-only", "signs only the body", JOIN, { content: ({ body }) => body }),
  mistake("hex", "writes the signature in hex", "Write it in standard base64.", {
    encode: (signature) => signature.toString("hex"),
    decode: (text) => Buffer.from(text, "hex"),
  }),
  mistake("base64url", "writes the signature in base64url", "Write it in standard base64, with padding.", {
    encode: (signature) => signature.toString("base64url"),
  }),
  mistake("milliseconds", "takes the timestamp for milliseconds", "It counts seconds.", {
    timestamp: (seconds) => String(seconds * 1000),
  }),
];
