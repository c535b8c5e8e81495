import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { add, type Entry, MalformedBody, type Upload } from "./form.ts";
import { readJsonMembers } from "./json-members.ts";
import { boundaryOf, readMultipart, writeMultipart } from "./multipart.ts";
import { FIELD_NAMES, type Fields } from "./signature.ts";

/** `json` has the payload as an object, as the specification shows it, and `json-string` has it as a string. */
export const ENCODINGS = ["multipart", "urlencoded", "json-string", "json"] as const;
export type Encoding = (typeof ENCODINGS)[number];

const MULTIPART = "multipart/form-data";
const URLENCODED = "application/x-www-form-urlencoded";
const JSON_TYPE = "application/json";

export interface Body {
  contentType: string;
  bytes: Buffer;
}

export function formatOf(contentType: string): "multipart" | "urlencoded" | "json" | undefined {
  const type = contentType.replace(/;.*/s, "").trim().toLowerCase();
  return type === MULTIPART
    ? "multipart"
    : type === URLENCODED
      ? "urlencoded"
      : type === JSON_TYPE
        ? "json"
        : undefined;
}

/** Throws `MalformedBody`. */
export function readBody({ contentType, bytes }: Body, lineEnd?: string): Entry[] {
  const format = formatOf(contentType);
  if (format === "urlencoded") return readUrlencoded(bytes);
  if (format === "json") return readJsonMembers(bytes);
  if (format === undefined) throw new MalformedBody(`must be ${MULTIPART}, ${URLENCODED} or ${JSON_TYPE}`);
  const boundary = boundaryOf(contentType);
  if (boundary === undefined) throw new MalformedBody("has no boundary in its Content-Type");
  return readMultipart(bytes, boundary, lineEnd);
}

function readUrlencoded(body: Buffer): Entry[] {
  const entries: Entry[] = [];
  for (const { 0: pair, index } of body.toString("latin1").matchAll(/[^&]+/g)) {
    const [name = ""] = pair.split("=", 1);
    add(entries, {
      name: unescapeBytes(name).toString(),
      value: unescapeBytes(pair.slice(name.length + 1)),
      start: index,
      end: index + pair.length,
      rewrite: (value) => Buffer.from(name + new URLSearchParams({ "": value }), "latin1"),
    });
  }
  return entries;
}

/** URLSearchParams would hide bytes that are not UTF-8. */
function unescapeBytes(escaped: string): Buffer {
  const byteOf = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(escaped.replaceAll("+", " ").replace(/%([0-9a-f]{2})/gi, byteOf), "latin1");
}

export function isField({ name }: Entry): boolean {
  return (FIELD_NAMES as readonly string[]).includes(name);
}

/** The first of each of the five fields. One that is not UTF-8 is read as Latin-1, so that a mistake can be named. */
export function fieldsIn(entries: readonly Entry[]): Fields {
  const textOf = ({ name, value }: Entry) => [name, value.toString(isUtf8(value) ? "utf8" : "latin1")];
  return Object.fromEntries(entries.filter(isField).reverse().map(textOf));
}

export function uploadsIn(entries: readonly Entry[]): Upload[] {
  return entries.flatMap((entry) =>
    entry.filename === undefined || isField(entry) ? [] : [{ ...entry, filename: entry.filename }],
  );
}

/** Only multipart carries uploads. */
export function writeBody(
  encoding: Encoding,
  fields: readonly [string, string][],
  uploads: readonly Upload[] = [],
): Body {
  if (encoding === "multipart") {
    // No content holds its own hash.
    const hash = uploads.reduce((sum, { value }) => sum.update(value), createHash("sha256").update(fields.join()));
    const boundary = hash.digest("hex").slice(0, 32);
    return { contentType: `${MULTIPART}; boundary=${boundary}`, bytes: writeMultipart(fields, uploads, boundary) };
  }
  if (encoding === "urlencoded") {
    return { contentType: URLENCODED, bytes: Buffer.from(new URLSearchParams([...fields]).toString()) };
  }
  const members = fields.map(([name, value]) => {
    const isBare =
      name === "tonce" ? /^[1-9]\d*$/.test(value) : name === "payload" && encoding === "json" && value !== "";
    return `"${name}":${isBare ? value : JSON.stringify(value)}`;
  });
  return { contentType: JSON_TYPE, bytes: Buffer.from(`{${members.join(",")}}`) };
}

/** The same bytes, but for the values of the given fields. */
export function rewriteBody(body: Body, fields: Fields): Body {
  const values = new Map(Object.entries(fields));
  const pieces: Buffer[] = [];
  let at = 0;
  for (const entry of readBody(body)) {
    const value = values.get(entry.name);
    if (value === undefined) continue;
    pieces.push(body.bytes.subarray(at, entry.start), entry.rewrite(value));
    at = entry.end;
  }
  return { ...body, bytes: Buffer.concat([...pieces, body.bytes.subarray(at)]) };
}
