import { createHash } from "node:crypto";
import { isObject, type Misreading } from "../../harness/index.ts";
import { type JsonStyle, unicodeEscape, writeJson } from "../json-text.ts";
import { decodeSignature, type Encoding, encodeSignature, keccak256, withOtherV } from "./keys.ts";
import { AS_SPECIFIED, prefixed, type Signable, type Signing, sha256, UNPREFIXED } from "./signing.ts";
import { goStringify, sortKeys, stringify, withoutEscapes } from "./stringify.ts";

export interface Slip extends Misreading, Signing {
  /** Other forms of the same mistake, which only an offline diagnosis tries. */
  kin?: readonly Partial<Signing>[];
}

const slip = (misreading: Misreading & Partial<Slip>): Slip => ({ ...AS_SPECIFIED, ...misreading });

const SORT = "Sort the keys of every object, inside arrays too, by character code: B, then _, then a.";
const PLAIN_JSON = "Write the JSON as JSON.stringify does: no white space, and only the escapes that JSON requires.";
const COUNT_BYTES = "Encode the text as UTF-8 first, and put the number of those bytes after the prefix.";
const PREFIX_THE_TEXT = "Hash \\x19Ethereum Signed Message:\\n, the text's length in bytes, and then the text itself.";
const KECCAK = "Hash with Ethereum's keccak256, which is neither sha256 nor the standardised SHA3-256.";
const WALLET_FORM =
  "Write 0x, r, s and v as 27 or 28, as wallets do; read signatures without 0x and with v 0 or 1 too.";

const written = (write: (payload: unknown) => string) => (message: Signable) => Buffer.from(write(message.payload));
const styled = (style: JsonStyle) => written((payload) => writeJson(sortKeys(payload), style));
const encoded = (encoding: Encoding): Partial<Signing> => ({
  encode: (signature) => encodeSignature(signature, encoding),
  decode(text) {
    const signature = decodeSignature(text);
    return signature && encodeSignature(signature, encoding) === String(text).toLowerCase() ? signature : undefined;
  },
});

export const KEYS_UNSORTED = slip({
  id: "keys-unsorted",
  slip: "takes the JSON with its keys unsorted, just as it travels, where the spec sorts them first",
  mend: SORT,
  text: ({ sent }) => sent,
});

export const GO_ESCAPING = slip({
  id: "go-html-escaping",
  slip: "takes the JSON as Go writes it, with <, > and & as \\u escapes, where wallets sign them as they are",
  mend: "Sign the very bytes that you send, and verify the bytes received; in Go, call SetEscapeHTML(false).",
  text: written(goStringify),
});

export const MILLISECONDS = slip({
  id: "milliseconds",
  slip: "counts the timestamp in milliseconds, where the spec counts seconds",
  mend: "Divide Date.now() by 1000 and round down.",
  timestamp: (milliseconds) => milliseconds,
});

/** A signature with one of these mistakes is valid, yet a verifier that takes nothing else refuses every wallet. */
export const encodings: readonly Slip[] = [
  slip({
    id: "v-0-1",
    slip: "has v as 0 or 1, where Ethereum signatures have 27 or 28",
    mend: WALLET_FORM,
    ...encoded({ zeroBasedV: true }),
  }),
  slip({
    id: "no-0x",
    slip: "has the signature without 0x, where the spec shows it with",
    mend: WALLET_FORM,
    ...encoded({ withoutPrefix: true }),
  }),
  slip({
    id: "no-0x-and-v-0-1",
    slip: "has the signature without 0x and with v as 0 or 1, where wallets write 0x and 27 or 28",
    mend: WALLET_FORM,
    ...encoded({ withoutPrefix: true, zeroBasedV: true }),
  }),
];

/** The smaller change comes first, since a larger one may give the same bytes for a given payload. */
export const misreadings: readonly Slip[] = [
  KEYS_UNSORTED,
  slip({
    id: "keys-sorted-top-only",
    slip: "sorts only the top-level keys, where the spec sorts all fields",
    mend: SORT,
    text: written((payload) => JSON.stringify(sortKeys(payload, undefined, 1))),
  }),
  slip({
    id: "keys-sorted-by-locale",
    slip: "sorts the keys without regard to case, where real implementations sort by character code",
    mend: SORT,
    text: written((payload) => JSON.stringify(sortKeys(payload, (a, b) => a.localeCompare(b, "en")))),
  }),
  slip({
    id: "nested-keys-dropped",
    slip: "drops nested fields, as JSON.stringify does when given a list of keys, where the spec signs them all",
    mend: SORT,
    text: written((payload) => JSON.stringify(payload, isObject(payload) ? Object.keys(payload).sort() : null)),
  }),
  GO_ESCAPING,
  slip({
    id: "json-ascii-escapes",
    slip: "takes the JSON re-serialised with \\u escapes beyond ASCII, where real implementations keep UTF-8",
    mend: PLAIN_JSON,
    text: styled({ asciiOnly: true }),
  }),
  slip({
    id: "json-escaped-slashes",
    slip: "takes the JSON re-serialised with \\/ for /, as PHP writes it, where real implementations keep /",
    mend: PLAIN_JSON,
    text: styled({ escapeSlashes: true }),
    kin: [{ text: styled({ escapeSlashes: true, asciiOnly: true }) }],
  }),
  slip({
    id: "json-python-spacing",
    slip: "takes the JSON re-serialised with Python's default spacing, where real implementations have no spaces",
    mend: PLAIN_JSON,
    text: styled({ spaced: true, asciiOnly: true }),
    kin: [{ text: styled({ spaced: true }) }],
  }),
  slip({
    id: "json-indented",
    slip: "takes the JSON re-serialised with two-space indents, where real implementations have no spaces",
    mend: PLAIN_JSON,
    text: written((payload) => JSON.stringify(sortKeys(payload), null, 2)),
  }),
  slip({
    id: "trailing-line-feed",
    slip: "takes the JSON with a line feed after it, as Go's Encoder and echo write it, where the spec takes it bare",
    mend: "Sign the JSON up to its closing brace, and nothing after it.",
    text: written((payload) => `${stringify(payload)}\n`),
    kin: [{ text: written((payload) => `${goStringify(payload)}\n`) }],
  }),
  slip({
    id: "timestamp-left-out",
    slip: "leaves the timestamp out of the signed text, where the spec signs every field",
    mend: "Set the timestamp first, and sign it with the other fields.",
    text: written((payload) => stringify(isObject(payload) ? { ...payload, timestamp: undefined } : payload)),
  }),
  slip({
    id: "envelope-signed",
    slip: "takes the whole envelope with its id, where the spec takes only its request or response",
    mend: "Sign the value of that one member, and nothing around it.",
    text: ({ id, payload }) => Buffer.from(stringify({ id, request: payload })),
    kin: [{ text: ({ id, payload }) => Buffer.from(stringify({ id, response: payload })) }],
  }),
  slip({
    id: "length-in-characters",
    slip: "counts the length in characters (UTF-16 units), where Ethereum counts UTF-8 bytes",
    mend: COUNT_BYTES,
    preimage: (text) => prefixed(text, text.toString().length),
  }),
  slip({
    id: "length-in-code-points",
    slip: "counts the length in characters (code points), where Ethereum counts UTF-8 bytes",
    mend: COUNT_BYTES,
    preimage: (text) => prefixed(text, [...text.toString()].length),
  }),
  slip({
    id: "latin-1",
    slip: "encodes the text as Latin-1, where Ethereum signs UTF-8",
    mend: COUNT_BYTES,
    preimage: (text) => prefixed(Buffer.from(text.toString(), "latin1")),
  }),
  slip({
    ...UNPREFIXED,
    id: "no-prefix",
    slip: "leaves out the Ethereum prefix, where the spec puts it before the text",
    mend: PREFIX_THE_TEXT,
  }),
  slip({
    id: "prefix-without-length",
    slip: "leaves the length out of the Ethereum prefix, where the spec ends the prefix with it",
    mend: PREFIX_THE_TEXT,
    preimage: (text) => prefixed(text, ""),
  }),
  slip({
    id: "prefixed-hash",
    slip: "puts the Ethereum prefix before the text's hash, where the spec puts it before the text",
    mend: PREFIX_THE_TEXT,
    preimage: (text) => prefixed(keccak256(text)),
  }),
  slip({
    id: "prefixed-hex-hash",
    slip: "puts the Ethereum prefix before the text's hash in hex, where the spec puts it before the text",
    mend: PREFIX_THE_TEXT,
    preimage: (text) => prefixed(Buffer.from(`0x${keccak256(text).toString("hex")}`)),
  }),
  slip({
    id: "hashed-twice",
    slip: "prefixes and hashes twice, as signMessage(hashMessage(text)) does, where the spec does so once",
    mend: "Pass the text itself to signMessage and verifyMessage: they add the prefix and hash it.",
    preimage: (text) => prefixed(Buffer.from(`0x${keccak256(prefixed(text)).toString("hex")}`)),
    kin: [{ preimage: (text) => prefixed(keccak256(prefixed(text))) }],
  }),
  slip({
    id: "vocdoni-signed-message",
    slip: 'takes "Vocdoni signed message:" and a hash, as a later protocol does, where the spec takes the text',
    mend: "Use a release that speaks this protocol, such as dvote-js 1.0.3; 1.16.2 does not.",
    preimage: (text) => prefixed(Buffer.from(`Vocdoni signed message:\n${keccak256(text).toString("hex")}`)),
  }),
  slip({
    id: "sha3-256",
    slip: "hashes with SHA3-256, where the spec uses keccak256",
    mend: KECCAK,
    hash: (preimage) => createHash("sha3-256").update(preimage).digest(),
  }),
  slip({ id: "sha256", slip: "hashes with sha256, where the spec uses keccak256", mend: KECCAK, hash: sha256 }),
  slip({
    ...UNPREFIXED,
    id: "sha256-no-prefix",
    slip: "hashes the bare text with sha256, where requests have the Ethereum prefix and keccak256",
    mend: `${PREFIX_THE_TEXT.slice(0, -1)}, with keccak256.`,
    hash: sha256,
  }),
  ...encodings,
  slip({
    id: "v-first",
    slip: "puts the recovery bit before r and s, where Ethereum puts v after them",
    mend: WALLET_FORM,
    encode: (signature) => encodeSignature(signature, { zeroBasedV: true }).replace(/^0x(.{128})(..)$/, "0x$2$1"),
    decode: (text) =>
      typeof text === "string" && /^(0x)?(0[01]|1[bc]).{128}$/i.test(text)
        ? decodeSignature(text.slice(-128) + text.slice(-130, -128))
        : undefined,
  }),
  slip({
    id: "base64-signature",
    slip: "has the signature in Base64, where the spec shows it in hex",
    mend: WALLET_FORM,
    encode: (signature) => signature.toString("base64"),
    decode: (text) =>
      typeof text === "string" ? decodeSignature(Buffer.from(text, "base64").toString("hex")) : undefined,
  }),
  MILLISECONDS,
];

/** Says on which side a server makes a mistake. It ends the clause, since a title that is cut keeps its last words. */
export function when<Mistake extends Misreading>(
  side: "verifying requests" | "signing responses",
  mistake: Mistake,
): Mistake {
  return { ...mistake, slip: mistake.slip.replace(/, where |$/, ` when ${side}$&`) };
}

/** The text that travels, in whatever layout, but for its escapes. */
export const ESCAPES_DIFFER = slip({
  id: "escapes-differ",
  slip: "escapes other characters in the text that it signs than in the one that it sends",
  mend: "Write the JSON once, and sign the very bytes that you send.",
  text: ({ sent }) => withoutEscapes(sent),
  kin: [{ text: ({ sent }) => Buffer.from(sent.toString().replace(/[\u0080-\uffff]/g, unicodeEscape)) }],
});

const withV = (v: string) => ({ decode: (text: unknown) => decodeSignature(`${text}${v}`) });

/** Mistakes of a signer's that no verifier would ask for, so a server is never tried with them. */
export const signersSlips: readonly Slip[] = [
  slip({
    id: "v-wrong",
    slip: "has a v that does not go with its r and s, so another address is recovered",
    mend: "Take v from the recovery bit that signing gives, and change it whenever s is replaced by its low form.",
    decode(text) {
      const signature = decodeSignature(text);
      return signature && withOtherV(signature);
    },
  }),
  slip({
    id: "v-missing",
    slip: "has only r and s in the signature, where Ethereum signatures end in v",
    mend: WALLET_FORM,
    ...withV("1b"),
    kin: [withV("1c")],
  }),
];
