import type { Misreading } from "../../harness/index.ts";
import { type JsonStyle, rewriteJson, unicodeEscape, writeJson } from "../json-text.ts";
import { USUAL_HASH } from "./algorithms.ts";
import { fromBase64, fromUrlSafe, toBase64, toUrlSafe } from "./base64.ts";
import { tried, VirgilError } from "./error.ts";
import type { PrivateKey, PublicKey } from "./keys.ts";
import { AS_SPECIFIED, isSignedBy, joined, openRequest, type Signable, type Steps } from "./request.ts";
import { digestOf } from "./signature.ts";

export type Slip = Misreading & Steps;

const slip = (misreading: Misreading & Partial<Steps>): Slip => ({ ...AS_SPECIFIED, ...misreading });

const ID_THEN_JSON = "Sign the request id followed by the JSON before encryption, with nothing between them.";
const EXACT_BYTES = "Sign and verify the JSON's bytes as they are encrypted, before any parsing.";
const PLAIN_BASE64 = "Write and read the signature as base64 with + and /, and with its = padding.";
const BARE_BASE64 = "Make the whole body the envelope's base64, with + and /, and with nothing around it.";

const restyled = (style: JsonStyle): Partial<Steps> => ({
  signedBytes: ({ requestId, plain }) =>
    joined(
      requestId,
      rewriteJson(plain.toString(), (value) => writeJson(value, style)),
    ),
});

/** These can be recognised without opening the envelope. */
export const ciphertextSlips: readonly Slip[] = [
  slip({
    id: "ciphertext-signed",
    slip: "takes the id and the encrypted body as it travels, where the SDKs sign the id and the plaintext JSON",
    mend: ID_THEN_JSON,
    signedBytes: ({ requestId, body }) => joined(requestId, body),
  }),
  slip({
    id: "envelope-signed",
    slip: "takes the id and the envelope's raw bytes, where the SDKs sign the id and the plaintext JSON",
    mend: ID_THEN_JSON,
    signedBytes: ({ requestId, body }) => joined(requestId, AS_SPECIFIED.decodeBody(body) ?? body),
  }),
];

const compacted = slip({
  id: "json-compacted",
  slip: "takes the JSON written again without spaces, where the spec takes the text that was encrypted",
  mend: EXACT_BYTES,
  ...restyled({}),
});

const rewritten = (pattern: RegExp, write: (found: string) => string): Partial<Steps> => ({
  signedBytes: ({ requestId, plain }) => joined(requestId, plain.toString().replace(pattern, write)),
});

/**
 * Each is a narrower name for what one of the JSON misreadings below does to some requests, so it is tried before them.
 * A run has no use for them: it picks its own layouts.
 */
const narrowSlips: readonly Slip[] = [
  slip({
    id: "json-unescaped",
    slip: "takes the JSON with escapes such as \\/ and \\u00e9 undone, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...rewritten(/"[^"\\]*(?:\\.[^"\\]*)*"/g, (text) => rewriteJson(text, writeJson)),
  }),
  slip({
    id: "json-ascii-escaped",
    slip: "takes the JSON with \\u escapes beyond ASCII, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...rewritten(/[\u0080-\uffff]/g, unicodeEscape),
  }),
  compacted,
  slip({
    id: "json-compacted-ascii",
    slip: "takes the JSON written again without spaces and with \\u escapes, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...restyled({ asciiOnly: true }),
  }),
];

/** The smaller change comes first, since a larger one may give the same bytes for a given request. */
export const signatureSlips: readonly Slip[] = [
  ...ciphertextSlips,
  slip({
    id: "body-before-id",
    slip: "takes the JSON and then the id, where the spec's formula has the id first",
    mend: ID_THEN_JSON,
    signedBytes: ({ requestId, plain }) => joined(plain, requestId),
  }),
  slip({
    id: "id-left-out",
    slip: "takes the JSON alone, where the spec has the request id before it",
    mend: ID_THEN_JSON,
    signedBytes: ({ plain }) => plain,
  }),
  compacted,
  slip({
    id: "json-sorted",
    slip: "takes the JSON written again with sorted members, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...restyled({ sortKeys: true }),
  }),
  slip({
    id: "json-slashes-escaped",
    slip: "takes the JSON written again with \\/ for /, as PHP does, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...restyled({ escapeSlashes: true, asciiOnly: true }),
  }),
  slip({
    id: "json-spaced",
    slip: "takes the JSON written again with spaces, as Python does, where the spec takes the text that was encrypted",
    mend: EXACT_BYTES,
    ...restyled({ spaced: true, asciiOnly: true }),
  }),
  slip({
    id: "hashed-twice",
    slip: "gives the signer the SHA-384 digest, which it hashes again, where the spec gives it the text",
    mend: "Pass the id and the JSON themselves to the signer.",
    signedBytes: (request) => digestOf(AS_SPECIFIED.signedBytes(request)),
  }),
  slip({
    id: "sha256",
    slip: "hashes with SHA-256, where the signature's wrapper names SHA-384",
    mend: "Hash with the algorithm that the wrapper names, which is SHA-384 unless the signer chose another.",
    hashFor: () => "sha256",
  }),
  slip({
    id: "bare-signature",
    slip: "takes a bare signature, where VirgilSigner wraps it together with the name of its hash",
    mend: "Wrap the signature as SEQUENCE { SEQUENCE { OID sha384, NULL }, OCTET STRING signature }.",
    wrap: ({ bare }) => bare,
    unwrap: (bare) => ({ hash: USUAL_HASH, bare }),
  }),
  slip({
    id: "signature-unpadded",
    slip: "takes the signature's base64 without its = padding, where the spec keeps it",
    mend: PLAIN_BASE64,
    encodeSignature: (bytes) => toBase64(bytes).replaceAll("=", ""),
    decodeSignature: (text) => (/^[A-Za-z0-9+/]*$/.test(text) ? Buffer.from(text, "base64") : undefined),
  }),
  slip({
    id: "signature-url-safe",
    slip: "takes the signature as base64url, with - and _, where the spec has + and /",
    mend: PLAIN_BASE64,
    encodeSignature: toUrlSafe,
    decodeSignature: fromUrlSafe,
  }),
  slip({
    id: "signature-hex",
    slip: "takes the signature as hex, where the spec has base64",
    mend: PLAIN_BASE64,
    encodeSignature: (bytes) => bytes.toString("hex"),
    decodeSignature: (text) => (/^([0-9a-f]{2})+$/i.test(text) ? Buffer.from(text, "hex") : undefined),
  }),
];

/** These can happen in a response as well as in a request. */
export const bodySlips: readonly Slip[] = [
  slip({
    id: "body-quoted",
    slip: "takes the envelope's base64 as a JSON string in quotes, where the spec has the bare text",
    mend: BARE_BASE64,
    encodeBody: (envelope) => Buffer.from(`"${toBase64(envelope)}"`),
    decodeBody(body) {
      const quoted = /^"([^"]*)"\s*$/.exec(body.toString())?.[1];
      return quoted === undefined ? undefined : fromBase64(quoted.replaceAll("\\/", "/"));
    },
  }),
  slip({
    id: "body-url-safe",
    slip: "takes the envelope as base64url, with - and _, where the spec has + and /",
    mend: BARE_BASE64,
    encodeBody: (envelope) => Buffer.from(toUrlSafe(envelope)),
    decodeBody: (body) => fromUrlSafe(body.toString().trim()),
  }),
  slip({
    id: "body-not-base64",
    slip: "takes the envelope's raw bytes as the body, where the spec has their base64",
    mend: BARE_BASE64,
    encodeBody: (envelope) => envelope,
    decodeBody: (body) => body,
  }),
];

/** Shows only in the one request in a few hundred whose shared secret begins with a zero byte. */
export const zerosDropped = slip({
  id: "secret-zeros-dropped",
  slip: "drops the leading zero bytes of the ECDH secret, where VirgilCipher keeps the field's full width",
  mend: "Pad the shared x coordinate to the width of the field before deriving keys from it.",
  kdfInput: (secret) => secret.subarray(secret.findIndex((byte) => byte !== 0)),
});

export const envelopeSlips: readonly Slip[] = [
  ...bodySlips,
  slip({
    id: "kdf-swapped",
    slip: "counts from 1 in KDF1 and from 0 in KDF2, where ISO 18033-2 has it the other way round",
    mend: "Start the KDF's counter at 0 for KDF1 (1.0.18033.2.5.1) and at 1 for KDF2 (1.0.18033.2.5.2).",
    firstCounter: (kdf) => 1 - AS_SPECIFIED.firstCounter(kdf),
  }),
  zerosDropped,
];

export const misreadings: readonly Slip[] = [...signatureSlips, ...envelopeSlips];

/** The misreading under which a signature that is not valid would be. */
export function diagnoseSignature(request: Signable, header: string, key: PublicKey): Slip | undefined {
  return [...new Set([...narrowSlips, ...signatureSlips])].find((each) => isSignedBy(request, header, key, each));
}

/** The misreading under which a body that does not open would. */
export function diagnoseEnvelope(body: Buffer, key: PrivateKey, cardId?: string): Slip | undefined {
  return envelopeSlips.find((each) => !(tried(() => openRequest(body, key, cardId, each)) instanceof VirgilError));
}
