// How a provider signs, as data, and the bytes and headers that follow from it.
import { createHash } from "node:crypto";

export interface Scheme {
  /** Text with `{body}`, `{timestamp}`, `{id}`, `{url}`, or `{form}` for a form's sorted names and values. */
  signed: string;
  /** A hash stands for the HMAC with it. */
  algorithm: "sha1" | "sha256" | "sha384" | "sha512" | "ed25519" | "p256";
  encoding: "hex" | "base64" | "base64url";
  /** How the secret gives the key. Default: its whole text. */
  secretEncoding?: "text" | "text-after-prefix" | "base64" | "hex";
  /** Begins a secret, and is dropped before decoding. */
  secretPrefix?: string;
  header: string;
  /** Stands before each signature. */
  prefix?: string;
  /** Stands between the entries of a header that is a list. */
  separator?: string;
  timestampHeader?: string;
  /** For a timestamp that is an entry of the signature's header: "t=". */
  timestampPrefix?: string;
  /** Default: seconds. */
  timestampUnit?: "seconds" | "milliseconds";
  idHeader?: string;
  /** The query parameter that holds the SHA-256 of a JSON body, where the body itself is not signed. */
  digestParameter?: string;
  /** An older signature that is sent as well. */
  legacy?: Pick<Scheme, "algorithm" | "header" | "prefix">;
  /** What a mistaken side makes of a message before it signs. */
  distort?(message: Message): Partial<Message>;
  /** The order of a form's names. Default: by code unit. */
  compareNames?(a: string, b: string): number;
}

export interface Message {
  id?: string;
  timestamp?: string;
  /** The URL that the provider calls. */
  url: string;
  /** The same as a receiver behind a proxy sees it. */
  localUrl?: string;
  body: Buffer;
  isForm: boolean;
}

/** What travels in the headers. Undefined leaves a part out. */
export interface Envelope {
  id?: string;
  timestamp?: string;
  /** Each with its prefix. */
  entries?: string[];
}

export const FORM = "application/x-www-form-urlencoded";

export const covers = (scheme: Scheme, part: string) => scheme.signed.includes(`{${part}}`);

export const isHmac = ({ algorithm }: Scheme) => algorithm.startsWith("sha");

export const ticksPerSecond = (scheme: Scheme) => (scheme.timestampUnit === "milliseconds" ? 1000 : 1);

export const digestOf = (body: Buffer | string) => createHash("sha256").update(body).digest("hex");

export function digestMatches({ digestParameter }: Scheme, { url, body, isForm }: Message): boolean {
  if (!digestParameter || isForm || body.length === 0) return true;
  return new URLSearchParams(url.split("?")[1]).get(digestParameter) === digestOf(body);
}

export function signedBytes(scheme: Scheme, given: Message): Buffer {
  const { id = "", timestamp = "", url, body, isForm } = { ...given, ...scheme.distort?.(given) };
  const form = isForm && covers(scheme, "form") ? sortedForm(body, scheme.compareNames) : "";
  const values: Record<string, Buffer | string> = { id, timestamp, url, body, form };
  const pieces = scheme.signed.split(/\{(id|timestamp|url|body|form)\}/);
  return Buffer.concat(pieces.map((piece, at) => Buffer.from(at % 2 ? (values[piece] ?? "") : piece)));
}

function sortedForm(body: Buffer, compareNames: Scheme["compareNames"]): string {
  const fields = new URLSearchParams(body.toString());
  const distinct = (texts: Iterable<string>) => [...new Set(texts)];
  const withValues = (name: string) => distinct(fields.getAll(name).sort()).map((value) => name + value);
  return distinct(fields.keys()).sort(compareNames).flatMap(withValues).join("");
}

export function pack(scheme: Scheme, { id, timestamp, entries }: Envelope): Record<string, string> {
  const stamp = scheme.timestampPrefix && timestamp !== undefined ? [scheme.timestampPrefix + timestamp] : [];
  const lines = [
    [scheme.idHeader, id],
    [scheme.timestampHeader, timestamp],
    [scheme.header, entries && [...stamp, ...entries].join(scheme.separator)],
  ];
  return Object.fromEntries(lines.filter(([name, value]) => name && value !== undefined));
}

/** The names of `headers` are in lower case. */
export function unpack(scheme: Scheme, headers: Record<string, string | undefined>): Envelope {
  const read = (name?: string) => (name === undefined ? undefined : headers[name.toLowerCase()]);
  const { separator, timestampPrefix } = scheme;
  const header = read(scheme.header);
  const all = header === undefined ? undefined : separator ? header.split(separator) : [header];
  const stamp = timestampPrefix ? all?.find((entry) => entry.startsWith(timestampPrefix)) : undefined;
  return {
    id: read(scheme.idHeader),
    timestamp: stamp?.slice(timestampPrefix?.length) ?? read(scheme.timestampHeader),
    entries: all?.filter((entry) => entry !== stamp),
  };
}
