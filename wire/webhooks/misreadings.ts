// The mistakes that receivers make with the signed bytes, the key and the headers.
import { type Misreading, parseJson } from "../../harness/index.ts";
import type { Provider } from "./provider.ts";
import { covers, isHmac, type Message, type Scheme } from "./scheme.ts";

export interface Mistake extends Misreading {
  breaks: string;
  change: Partial<Scheme>;
  /** It leaves a part unsigned or alters the time, so that no other rule can be tested behind it. */
  isDisabling?: boolean;
}

export const RAW_BODY =
  "Verify the raw bytes: in Express mount express.raw({ type: '*/*' }) on this route before express.json(); in Next.js use await request.text(), in Flask request.get_data(), in Django request.body, in Rails request.raw_post.";
const UTF_8 = "Verify the body's bytes, without decoding them first.";
const DECODE = "Drop the secret's prefix, decode the rest, and use those bytes as the key.";
const AS_TEXT = "Use the whole secret as text, with its prefix and without decoding it.";
const PUBLIC_URL =
  "Verify the URL that the provider calls: configure it, or trust the proxy's X-Forwarded headers (trust proxy in Express, ProxyFix in Flask). If the receiver's URL is the right one, give it as the setting publicUrl.";
const ALL_FIELDS = "Verify every field as it was sent, in the order of ASCII, before any middleware tidies the form.";

const ofBody = (change: (body: Buffer, message: Message) => string | Buffer): Partial<Scheme> => ({
  distort: (message) => ({ body: Buffer.from(change(message.body, message)) }),
});
const ofJson = (write: (value: unknown) => string) =>
  ofBody((body) => (parseJson(body) === undefined ? body : write(parseJson(body))));
const ofForm = (write: (fields: [string, string][]) => string) =>
  ofBody((body, { isForm }) => (isForm ? write([...new URLSearchParams(body.toString())]) : body));
const ofUrl = (change: (message: Message) => string): Partial<Scheme> => ({
  distort: (message) => ({ url: change(message) }),
});

const asForm = (fields: [string, string][]) => new URLSearchParams(fields).toString();
const asPython = (value: unknown) =>
  JSON.stringify(value, null, 1)
    .replace(/,\n */g, ", ")
    .replace(/\n */g, "")
    .replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

type Row = [applies: unknown, id: string, does: string, fix: string, change: Partial<Scheme>, isDisabling?: boolean];

/** Those that a receiver of this provider can make. */
export function mistakesOf(provider: Provider, scheme: Scheme = provider.scheme): Mistake[] {
  const [body, form, url] = ["body", "form", "url"].map((part) => covers(scheme, part));
  const rawForm = body && provider.kinds.some((kind) => kind.form);
  const hmac = isHmac(scheme);
  const isText = hmac && (scheme.secretEncoding ?? "text") === "text";
  const isDecoded = hmac && !isText;
  const [isHex, isBase64] = [scheme.encoding === "hex", scheme.encoding === "base64"];
  const signs = `Sign ${scheme.signed}.`;
  const writes = `Write it in ${scheme.encoding}.`;
  const rewrites = "parses the body and writes it again";

  // biome-ignore format: a table
  const rows: Record<string, Row[]> = {
    "W-SIG-2": [
      [body, "body-trimmed", "drops the white space around the body", RAW_BODY, ofBody((bytes) => bytes.toString().trim())],
      [body, "json-rewritten", rewrites, RAW_BODY, ofJson((value) => JSON.stringify(value))],
      [body, "json-indented", `${rewrites}, indented`, RAW_BODY, ofJson((value) => JSON.stringify(value, null, 2))],
      [body, "json-spaced", `${rewrites}, as Python's json.dumps does`, RAW_BODY, ofJson(asPython)],
      [Array.isArray(provider.kinds[0].payload), "json-with-crlf", `${rewrites}, with CRLF after it`, RAW_BODY, ofJson((value) => `${JSON.stringify(value)}\r\n`)],
      [provider.escapesSlashes, "json-escaped", `${rewrites}, with its slashes escaped`, RAW_BODY, ofJson((value) => JSON.stringify(value).replaceAll("/", "\\/"))],
      [rawForm, "form-rewritten", "parses the form and encodes it again", RAW_BODY, ofForm(asForm)],
      [rawForm, "form-percent-encoded", "encodes the form again, with %20 for a space", RAW_BODY, ofForm((fields) => asForm(fields).replaceAll("+", "%20").replaceAll("*", "%2A"))],
      [form, "values-trimmed", "trims the form's values", ALL_FIELDS, ofForm((fields) => asForm(fields.map(([name, value]) => [name, value.trim()])))],
      [form, "empty-values-dropped", "leaves out the form's empty fields", ALL_FIELDS, ofForm((fields) => asForm(fields.filter(([, value]) => value)))],
      [form, "sorted-without-case", "sorts the form's names without regard to case", ALL_FIELDS, { compareNames: (a, b) => a.localeCompare(b, "en") }],
    ],
    "W-SIG-3": [
      [body, "latin-1", "reads the body as Latin-1", UTF_8, ofBody((bytes) => bytes.toString("latin1"))],
      [body, "ascii", "reads the body as ASCII", UTF_8, ofBody((bytes) => bytes.toString("ascii"))],
      [form, "latin-1", "reads the form as Latin-1", "Decode the form as UTF-8.", ofForm((fields) => asForm(fields.map(([name, value]) => [name, Buffer.from(value).toString("latin1")])))],
    ],
    "W-SIG-1": [
      [body, "parsed-object", "verifies the parsed body, as the text [object Object]", RAW_BODY, ofJson(String), true],
      [isDecoded, "secret-as-text", "uses the whole secret's text as the key", DECODE, { secretEncoding: "text" }],
      [isDecoded && scheme.secretPrefix, "secret-not-decoded", "uses the secret's base64 text as the key", DECODE, { secretEncoding: "text-after-prefix" }],
      [isText && scheme.secretPrefix, "secret-prefix-dropped", "drops the secret's prefix", AS_TEXT, { secretEncoding: "text-after-prefix" }],
      [isText, "secret-from-base64", "decodes the secret from base64", AS_TEXT, { secretEncoding: "base64" }],
      [isText, "secret-from-hex", "decodes the secret from hex", AS_TEXT, { secretEncoding: "hex" }],
      [covers(scheme, "id"), "id-left-out", "leaves the id out of what is signed", signs, { signed: scheme.signed.replace(/\{id\}[^{]*/, "") }, true],
      [body && scheme.signed !== "{body}", "body-only", "signs only the body", signs, { signed: "{body}" }, true],
      [!isHex, "hex", "writes the signature in hex", writes, { encoding: "hex" }],
      [!isBase64, "base64", "writes the signature in base64", writes, { encoding: "base64" }],
      [isBase64 && scheme.algorithm !== "p256", "base64url", "writes the signature in base64url", "Write it in standard base64, with padding.", { encoding: "base64url" }],
      [scheme.prefix && !scheme.separator, "prefix-forgotten", `expects no ${scheme.prefix} before the signature`, `Put ${scheme.prefix} before the value that you compare.`, { prefix: "" }],
      [provider.levels?.stale && covers(scheme, "timestamp") && scheme.timestampUnit !== "milliseconds", "milliseconds", "takes the timestamp for milliseconds", "It counts seconds.", { timestampUnit: "milliseconds" }, true],
      [provider.otherNames, "other-header-names", `reads ${provider.otherNames?.header} and its kin`, `Read ${scheme.header} and its kin, or hand all headers to the library.`, { ...provider.otherNames }],
      [url, "url-behind-proxy", "verifies the URL as it sees it behind the proxy", PUBLIC_URL, ofUrl((message) => message.localUrl ?? message.url)],
      [url, "url-other-scheme", "verifies the URL with http and https exchanged", PUBLIC_URL, ofUrl((message) => message.url.replace(/^https?/, (name) => (name === "http" ? "https" : "http")))],
    ],
    "W-URL-1": [
      [url, "url-without-query", "verifies the URL without its query", "Verify the whole URL: req.originalUrl in Express.", ofUrl((message) => message.url.replace(/\?.*/, ""))],
    ],
  };
  return Object.entries(rows).flatMap(([breaks, group]) =>
    group.flatMap(([applies, id, slip, mend, change, isDisabling]) =>
      applies ? [{ id, slip, mend, breaks, change, isDisabling }] : [],
    ),
  );
}
