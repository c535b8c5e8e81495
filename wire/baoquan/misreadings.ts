import { constants, createHash, type KeyObject } from "node:crypto";
import { unescape as unescapePercent } from "node:querystring";
import type { Misreading } from "../../harness/index.ts";
import { type JsonStyle, rewriteJson, unicodeEscape, writeJson } from "../json-text.ts";
import { toGbk } from "./gbk.ts";
import { BEYOND_ASCII, escaped, unescaped, withoutSpaces } from "./respelling.ts";
import {
  AS_SPECIFIED,
  type Message,
  type Parts,
  SIGNED_FIELDS,
  SIGNED_PARTS,
  type Signing,
  verifies,
} from "./signature.ts";

export interface Slip extends Misreading, Signing {
  /** Other forms of the same mistake. They cost a request each, so a run tries only the first few. */
  kin: readonly Partial<Signing>[];
}

type Row = [id: string, slip: string, form: Partial<Signing>, ...kin: Partial<Signing>[]];

/** Mistakes that depart from one rule, and so have one fix. */
function against(rule: string, mend: string, ...rows: Row[]): Slip[] {
  return rows.map(([id, slip, form, ...kin]) => ({
    ...AS_SPECIFIED,
    ...form,
    id,
    slip: `${slip}, where the spec ${rule}`,
    mend,
    kin,
  }));
}

const rewritten = (write: (value: unknown) => string) => ({ payload: (sent: string) => rewriteJson(sent, write) });
const restyled = (style: JsonStyle) => rewritten((value) => writeJson(value, style));
const htmlEscaped = (style: JsonStyle, characters: RegExp) =>
  rewritten((value) => writeJson(value, style).replace(characters, unicodeEscape));
const indented = (indent: number | string) => rewritten((value) => JSON.stringify(value, null, indent));

const base64 = (change: (text: string) => string) => ({ encode: (bytes: Buffer) => change(bytes.toString("base64")) });
const wrapped = (width: number, lineEnd: string, last = "") =>
  base64((text) => (text.match(new RegExp(`.{1,${width}}`, "g")) ?? []).join(lineEnd) + last);
const hex = (change: (text: string) => string): Partial<Signing> => ({
  encode: (bytes) => change(bytes.toString("hex")),
  decode: (text) => Buffer.from(text, "hex"),
});

const joined = (names: readonly (keyof Parts)[], separator = "") => ({
  join: (parts: Parts) => names.map((name) => parts[name]).join(separator),
});
const inOrder = (...fields: (keyof Parts)[]) => joined(["verb", "path", ...fields]);
const separated = (separator: string) => joined(["verb", "path", ...SIGNED_FIELDS], separator);

const without = (part: keyof Parts) => joined(SIGNED_PARTS.filter((name) => name !== part));
const endingIn = (end: string) => ({ join: (parts: Parts) => AS_SPECIFIED.join(parts) + end });

function permutations<Item>(items: readonly Item[]): Item[][] {
  if (items.length === 0) return [[]];
  return items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

const urlOf = ({ origin = "", prefix = "", path }: Message) => origin + prefix + path;

/** Mistakes that show only on some payloads. The smaller change comes first, since a larger one may give the same bytes. */
export const payloadSlips: readonly Slip[] = [
  ...against(
    "takes the payload's text as sent",
    "Write the payload once, and sign, send and verify that very text.",
    ["payload-trimmed", "takes the payload without the white space around it", { payload: (sent) => sent.trim() }],
    [
      "line-ends-changed",
      "takes the payload with other line ends than those sent",
      { payload: (sent) => sent.replace(/\r\n/g, "\n") },
      { payload: (sent) => sent.replace(/\r?\n/g, "\r\n") },
    ],
    [
      "json-unescaped",
      "takes the payload with plain characters in place of the escapes that were sent, such as é for \\u00e9",
      { payload: (sent) => unescaped(sent, BEYOND_ASCII) },
      { payload: (sent) => unescaped(sent, /[ -\uffff]/) },
      { payload: (sent) => unescaped(sent, /\//) },
    ],
    [
      "json-escaped",
      "takes the payload with \\u escapes that were not sent, such as \\u00e9 for é",
      { payload: (sent) => escaped(sent) },
      { payload: (sent) => escaped(sent, (hex) => hex.toUpperCase()) },
    ],
    [
      "json-compacted",
      "takes the payload written again without spaces, as JavaScript and Jackson do",
      restyled({}),
      { payload: withoutSpaces },
    ],
    [
      "json-ascii",
      "takes the payload written again without spaces and with \\u escapes",
      restyled({ asciiOnly: true }),
    ],
    [
      "json-php",
      "takes the payload written again with \\/ for a slash, as PHP's json_encode does",
      restyled({ asciiOnly: true, escapeSlashes: true }),
      restyled({ escapeSlashes: true }),
    ],
    [
      "json-sorted",
      "takes the payload written again with sorted keys",
      restyled({ sortKeys: true }),
      restyled({ sortKeys: true, asciiOnly: true }),
    ],
    [
      "json-html-escaped",
      "takes the payload written again with <, > and & escaped, as Go and Gson do",
      htmlEscaped({ sortKeys: true }, /[<>&\u2028\u2029]/g),
      htmlEscaped({}, /[<>&\u2028\u2029]/g),
      htmlEscaped({}, /[<>&='\u2028\u2029]/g),
    ],
    [
      "json-python",
      "takes the payload written again with spaces, as Python's json.dumps does",
      restyled({ spaced: true, asciiOnly: true }),
      restyled({ spaced: true }),
    ],
    [
      "json-python-sorted",
      "takes the payload written again with spaces and sorted keys, as Python's json.dumps does with sort_keys",
      restyled({ spaced: true, asciiOnly: true, sortKeys: true }),
      restyled({ spaced: true, sortKeys: true }),
    ],
    ["json-indented", "takes the payload written again with indents", indented(2), indented(4), indented("\t")],
  ),
  ...against(
    "signs the text as UTF-8",
    "Name UTF-8 wherever text becomes bytes or bytes become text; do not leave it to a default.",
    [
      "latin-1",
      "signs the text as Latin-1",
      { toBytes: (text) => Buffer.from(text.replace(/[\u0100-\u{10ffff}]/gu, "?"), "latin1") },
      { toBytes: (text) => Buffer.from(text, "latin1") },
    ],
    ["gbk", "signs the text as GBK, the default of Chinese Windows", { toBytes: toGbk }],
    [
      "ascii",
      "signs ? for each character beyond ASCII",
      { toBytes: (text) => Buffer.from(text.replace(/\P{ASCII}/gu, "?")) },
    ],
    [
      "utf-8-twice",
      "reads the UTF-8 bytes as Latin-1 and encodes them again",
      { toBytes: (text) => Buffer.from(Buffer.from(text).toString("latin1")) },
    ],
  ),
];

export const misreadings: readonly Slip[] = [
  ...payloadSlips,
  ...against(
    "uses SHA256withRSA, which is PKCS#1 v1.5 over SHA-256",
    "Give the text itself to SHA256withRSA, with PKCS#1 v1.5 padding.",
    ["sha1", "hashes with SHA-1", { hash: "sha1" }],
    ["pss", "pads with PSS", { padding: constants.RSA_PKCS1_PSS_PADDING }],
    [
      "hashed-twice",
      "hashes the text before the signing function hashes it again",
      { toBytes: (text) => createHash("sha256").update(text).digest() },
      { toBytes: (text) => Buffer.from(createHash("sha256").update(text).digest("hex")) },
    ],
  ),
  ...against("counts seconds", "Write and read tonce as whole seconds since 1970.", [
    "tonce-milliseconds",
    "counts tonce in milliseconds",
    { toncesPerSecond: 1000 },
  ]),
  // Before the other alphabets: a lenient reader that loses each + takes those too.
  ...against(
    "keeps the signature as Base64 writes it",
    "Escape the signature once in a URL-encoded body and never in another, and unescape it no more often than that.",
    [
      "signature-url-encoded",
      "takes the signature URL-encoded once too often, with %2B for +",
      {
        ...base64(encodeURIComponent),
        decode: (text) => AS_SPECIFIED.decode(unescapePercent(text)),
      },
    ],
  ),
  ...against(
    "uses standard padded Base64 on one line",
    "Write and read the signature as standard Base64, with +, / and =, on one line.",
    ["base64-unpadded", "leaves off the signature's = padding", base64((text) => text.replace(/=+$/, ""))],
    [
      "base64-url-alphabet",
      "has - and _ in the signature for + and /",
      base64((text) => text.replaceAll("+", "-").replaceAll("/", "_")),
    ],
    ["base64url", "has the signature in base64url without padding", { encode: (bytes) => bytes.toString("base64url") }],
    [
      "base64-line-breaks",
      "has line breaks in the signature",
      wrapped(76, "\r\n"),
      ...[60, 64, 76].flatMap((width) =>
        ["\n", "\r\n"].flatMap((lineEnd) => [wrapped(width, lineEnd), wrapped(width, lineEnd, lineEnd)]),
      ),
      base64((text) => `${text}\n`),
    ],
    ["hex-signature", "has the signature in hex", hex((text) => text), hex((text) => text.toUpperCase())],
  ),
  ...against(
    "signs /api/, the version and the API's name",
    "Sign exactly /api/<version>/<name>, with no host and no gateway's prefix.",
    [
      "path-with-prefix",
      "signs the path with the base URL's prefix",
      { path: ({ prefix = "", path }) => prefix + path },
    ],
    [
      "path-without-api",
      "signs the path without /api",
      { path: ({ path }) => path.replace(/^\/api/, "") },
      { path: ({ path }) => path.replace(/^\/api\//, "") },
    ],
    ["path-without-slash", "signs the path without its first slash", { path: ({ path }) => path.slice(1) }],
    [
      "path-of-another-version",
      "signs the path of another version of the API",
      { path: ({ path }) => path.replace(/\/v\d\//, (version) => (version === "/v1/" ? "/v2/" : "/v1/")) },
    ],
    [
      "path-name-only",
      "signs the API's name without /api and the version",
      { path: ({ path }) => path.slice(path.lastIndexOf("/")) },
      { path: ({ path }) => path.slice(path.lastIndexOf("/") + 1) },
    ],
    [
      "path-whole-url",
      "signs the whole URL",
      { path: urlOf },
      { path: (message) => urlOf(message).replace(/^http:/, "https:") },
    ],
  ),
  ...against(
    "joins POST, the path, request_id, access_key, tonce and payload with nothing between",
    "Join the six values in that order, with no names and no separators.",
    ["access-key-first", "puts access_key before request_id", inOrder("access_key", "request_id", "tonce", "payload")],
    [
      "fields-reordered",
      "joins the values in another order, such as that of their names",
      inOrder("access_key", "payload", "request_id", "tonce"),
      ...permutations(SIGNED_FIELDS).map((order) => inOrder(...order)),
      joined(["path", "verb", ...SIGNED_FIELDS]),
    ],
    ["joined-with-newlines", "puts a line end between the values", separated("\n"), separated("\r\n")],
    [
      "joined-with-separators",
      "puts a separator such as & between the values",
      separated("&"),
      ...[..."+|,:; "].map(separated),
    ],
    ["verb-omitted", "leaves out POST, or the path too", joined(["path", ...SIGNED_FIELDS]), joined(SIGNED_FIELDS)],
    [
      "verb-lower-case",
      "has post in lower case",
      { join: (parts) => AS_SPECIFIED.join({ ...parts, verb: parts.verb.toLowerCase() }) },
    ],
    ["path-omitted", "leaves out the path", without("path")],
    ["request-id-omitted", "leaves out request_id", without("request_id")],
    ["access-key-omitted", "leaves out access_key", without("access_key")],
    ["tonce-omitted", "leaves out tonce", without("tonce")],
    ["payload-omitted", "leaves out the payload", without("payload")],
    ["trailing-line-end", "puts a line end after the payload, as echo does", endingIn("\n"), endingIn("\r\n")],
  ),
  ...against(
    "signs the values themselves",
    "Escape each value exactly once, after signing, when writing a URL-encoded body.",
    [
      "payload-url-encoded",
      "takes the payload in its URL-encoded form",
      { payload: (sent) => new URLSearchParams({ "": sent }).toString().slice(1) },
      { payload: (sent) => encodeURIComponent(Buffer.from(sent).toString()) },
    ],
  ),
  ...against(
    "keeps the signature as Base64 writes it",
    "Escape + as %2B in a URL-encoded body, and unescape the body only once.",
    [
      "plus-as-space",
      "lets each + of the signature become a space",
      {
        ...base64((text) => text.replaceAll("+", " ")),
        decode: (text) => AS_SPECIFIED.decode(text.replaceAll(" ", "+")),
      },
    ],
  ),
];

/** The mistakes, and then up to `most` other forms of each. */
export function withKin(slips: readonly Slip[], most?: number): Slip[] {
  return [...slips, ...slips.flatMap((slip) => slip.kin.slice(0, most).map((form) => ({ ...slip, ...form })))];
}

/** As seconds, thirteen digits would be some thirty thousand years from now. */
const MILLISECONDS = /^\d{13}$/;

/** The mistake that the signer made, in the form that fits. Undefined for a sound message, and for one that none explains. */
export function diagnose(message: Message, signature: string, key: KeyObject): Slip | undefined {
  if (verifies(message, signature, key)) {
    return MILLISECONDS.test(message.tonce) ? misreadings.find((slip) => slip.toncesPerSecond === 1000) : undefined;
  }
  const forms = misreadings.flatMap((slip) => [slip, ...slip.kin.map((form) => ({ ...slip, ...form }))]);
  return forms.find((form) => verifies(message, signature, key, form));
}
