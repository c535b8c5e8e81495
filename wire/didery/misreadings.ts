import { createHash } from "node:crypto";
import type { Misreading } from "../../harness/index.ts";
import { type JsonStyle, rewriteJson, unicodeEscape, writeJson } from "../json-text.ts";
import { decodeSignature, encodeSignature, type KeyPair, verifies } from "./keys.ts";

/** The steps from a body to a tag's value. A misreading replaces one of them. */
export interface Signing {
  signedBytes(body: Buffer): Buffer;
  encode(signature: Buffer): string;
  decode(text: string): Buffer | undefined;
  /** The tag that carries the signature which the specification puts under `tag`, in a request that needs both. */
  tagFor(tag: string): string;
}

export const AS_SPECIFIED: Signing = {
  signedBytes: (body) => body,
  encode: encodeSignature,
  decode: decodeSignature,
  tagFor: (tag) => tag,
};

export type Slip = Misreading & Signing;

const slip = (misreading: Misreading & Partial<Signing>): Slip => ({ ...AS_SPECIFIED, ...misreading });

const EXACT_BYTES = "Sign and verify the body's bytes as they travel, before any JSON parsing.";
const PADDED_URL_SAFE = "Write and read signatures as base64url with its padding: 88 characters, ending in ==.";

const rewritten = (write: (value: unknown) => string) => (body: Buffer) =>
  Buffer.from(rewriteJson(body.toString(), write));
const restyled = (style: JsonStyle) => rewritten((value) => writeJson(value, style));
const encodedAs = (encoding: BufferEncoding, shape: RegExp): Partial<Signing> => ({
  encode: (signature) => signature.toString(encoding),
  decode: (text) => (shape.test(text) ? Buffer.from(text, encoding) : undefined),
});

/** The smaller change comes first, since a larger one may give the same bytes for a given body. */
export const misreadings: readonly Slip[] = [
  slip({
    id: "body-trimmed",
    slip: "takes the body without the white space around it, where the spec takes every byte",
    mend: EXACT_BYTES,
    signedBytes: (body) => Buffer.from(body.toString().trim()),
  }),
  slip({
    id: "json-compacted",
    slip: "takes the JSON written again without spaces, where the spec takes the bytes sent",
    mend: EXACT_BYTES,
    signedBytes: restyled({}),
  }),
  slip({
    id: "json-sorted",
    slip: "takes the JSON written again with sorted keys, where the spec takes the bytes sent",
    mend: EXACT_BYTES,
    signedBytes: restyled({ sortKeys: true }),
  }),
  slip({
    id: "json-python-spacing",
    slip: "takes the JSON written again with Python's default spacing, where the spec takes the bytes sent",
    mend: EXACT_BYTES,
    signedBytes: restyled({ spaced: true, asciiOnly: true }),
  }),
  slip({
    id: "json-indented",
    slip: "takes the JSON written again with two-space indents, where the spec takes the bytes sent",
    mend: EXACT_BYTES,
    signedBytes: rewritten((value) => JSON.stringify(value, null, 2)),
  }),
  slip({
    id: "latin-1",
    slip: "takes the body's text encoded as Latin-1, where the spec takes the UTF-8 bytes sent",
    mend: "Do not turn the body into a string on the way to the signature; if you must, use UTF-8 both ways.",
    signedBytes: (body) => Buffer.from(body.toString(), "latin1"),
  }),
  slip({
    id: "sha256-first",
    slip: "takes the SHA-256 digest of the body, where the spec takes the body itself",
    mend: "Give Ed25519 the whole body: it hashes its input itself.",
    signedBytes: (body) => createHash("sha256").update(body).digest(),
  }),
  slip({
    id: "base64-unpadded",
    slip: "uses base64url without padding, where the spec ends each signature in ==",
    mend: PADDED_URL_SAFE,
    ...encodedAs("base64url", /^[\w-]{86}$/),
  }),
  slip({
    id: "base64-standard-alphabet",
    slip: "uses base64 with + and /, where the spec uses - and _",
    mend: PADDED_URL_SAFE,
    ...encodedAs("base64", /^[A-Za-z0-9+/]{86}==$/),
  }),
  slip({
    id: "hex-signature",
    slip: "uses hex for the signature, where the spec uses base64url",
    mend: PADDED_URL_SAFE,
    ...encodedAs("hex", /^[0-9a-f]{128}$/i),
  }),
  slip({
    id: "tags-swapped",
    slip: "has the new key under signer and the old key under rotation, where the spec has them the other way round",
    mend: "Put the old current key's signature under signer, and the new current key's under rotation.",
    tagFor: (tag) => (tag === "signer" ? "rotation" : "signer"),
  }),
];

const replacing = (pattern: RegExp, change: (found: string) => string) => (body: Buffer) =>
  Buffer.from(body.toString().replace(pattern, change));
const WRITE_ONCE = "Write the JSON once, then sign and send those same bytes.";
const SAME_LINE_ENDS =
  "Sign the very bytes that are sent. Editors, git, echo and curl -d add, drop or change line ends.";

/**
 * Mistakes that change one detail. On some bodies a misreading above gives the same bytes, and then these name the real
 * difference. They are for a captured request: one probe of a server could not tell the two apart.
 */
export const details: readonly Slip[] = [
  slip({
    id: "line-end-dropped",
    slip: "signs the body without its final line end, and sends it with one",
    mend: SAME_LINE_ENDS,
    signedBytes: replacing(/\r?\n$/, () => ""),
  }),
  ...["\n", "\r\n"].map((end) =>
    slip({
      id: "line-end-added",
      slip: "signs the body with a final line end, and sends it without",
      mend: SAME_LINE_ENDS,
      signedBytes: (body) => Buffer.concat([body, Buffer.from(end)]),
    }),
  ),
  slip({
    id: "line-ends-lf",
    slip: "signs the body with LF line ends, and sends it with CRLF",
    mend: SAME_LINE_ENDS,
    signedBytes: replacing(/\r\n/g, () => "\n"),
  }),
  slip({
    id: "line-ends-crlf",
    slip: "signs the body with CRLF line ends, and sends it with LF",
    mend: SAME_LINE_ENDS,
    signedBytes: replacing(/\r?\n/g, () => "\r\n"),
  }),
  slip({
    id: "escapes-resolved",
    slip: "signs characters as they are, and sends them as JSON escapes such as \\u00e9",
    mend: WRITE_ONCE,
    signedBytes: replacing(/(?:\\u[0-9a-f]{4}|\\.)+/gi, (run) => rewriteJson(`"${run}"`, JSON.stringify).slice(1, -1)),
  }),
  ...[unicodeEscape, (character: string) => `\\u${unicodeEscape(character).slice(2).toUpperCase()}`].map((write) =>
    slip({
      id: "escapes-added",
      slip: "signs characters beyond ASCII as JSON escapes such as \\u00e9, and sends them as they are",
      mend: WRITE_ONCE,
      signedBytes: replacing(/[\u0080-\uffff]/g, write),
    }),
  ),
];

/** The misreadings worth probing with a request: those that change its header, and by more than a detail. */
export function misreadingsShownBy(headerWith: (mistake?: Slip) => string | undefined): Slip[] {
  const unrevealing = new Set([undefined, ...details].map(headerWith));
  return misreadings.filter((mistake) => !unrevealing.has(headerWith(mistake)));
}

/** What NaCl's `sign` gives, where `sign.detached` was wanted. */
const attachedTo = (body: Buffer) =>
  slip({
    id: "attached-signature",
    slip: "sends the signature and the message joined, where a detached signature belongs",
    mend: "Send only the first 64 bytes: use crypto_sign_detached, nacl.sign.detached, or .signature in PyNaCl.",
    decode(text) {
      const joined = Buffer.from(text, "base64url");
      return joined.subarray(64).equals(body) ? joined.subarray(0, 64) : undefined;
    },
  });

function tagIn(needed: object, tag: string, signing: Signing): string {
  return Object.keys(needed).length > 1 ? signing.tagFor(tag) : tag;
}

/** The tags of a Signature header for a body, given the key that each tag calls for. */
export function signBody(body: Buffer, keys: Record<string, KeyPair>, signing = AS_SPECIFIED): [string, string][] {
  const bytes = signing.signedBytes(body);
  return Object.entries(keys).map(([tag, key]) => [tagIn(keys, tag, signing), signing.encode(key.sign(bytes))]);
}

/** The first of the needed tags whose signature is absent or does not verify under its key. */
export function failingTag(
  body: Buffer,
  tags: ReadonlyMap<string, string>,
  needed: Record<string, unknown>,
  signing = AS_SPECIFIED,
): string | undefined {
  const bytes = signing.signedBytes(body);
  const signatureFor = (tag: string) => signing.decode(tags.get(tagIn(needed, tag, signing)) ?? "");
  return Object.keys(needed).find((tag) => !verifies(needed[tag], bytes, signatureFor(tag)));
}

/** The mistake under which every needed signature verifies. */
export function diagnose(
  body: Buffer,
  tags: ReadonlyMap<string, string>,
  needed: Record<string, unknown>,
): Slip | undefined {
  return [...details, ...misreadings, attachedTo(body)].find(
    (candidate) => failingTag(body, tags, needed, candidate) === undefined,
  );
}
