import type { Captured } from "../model/suite.ts";

/** A message as a file holds it. An editor may have changed the body's line ends, so there can be several readings. */
export interface Reading {
  captured: Captured;
  /** What was assumed in order to get this body. */
  assumption?: string;
}

const START_LINE = /^(?:([A-Z]+) (\S+)(?: HTTP\/[\d.]+)?|HTTP\/[\d.]+ \d{3}.*)[ \t]*(?:\r?\n|$)/;

/** Blank lines, and the comments and separators of an editor's .http file. */
const PREAMBLE = /^(?:\s|(?:#|\/\/)[^\n]*)*/;

/** `bytes` has one character for each byte. */
export function isRawHttp(bytes: string): boolean {
  return START_LINE.test(bytes.replace(PREAMBLE, ""));
}

/** Each message's readings. A response that follows its request, as in a proxy's dump, is joined to it. */
export function parseRawHttp(bytes: string): Reading[][] {
  const messages: Reading[][] = [];
  for (let rest = bytes; isRawHttp(rest); ) {
    const { readings, after } = firstMessage(rest.replace(PREAMBLE, ""));
    const [own, request] = [readings[0]?.captured, messages.at(-1)];
    if (own?.method === "" && request?.[0]?.captured.method)
      for (const { captured } of request) captured.responseBody = own.body;
    else messages.push(readings);
    rest = after;
  }
  return messages;
}

function firstMessage(message: string): { readings: Reading[]; after: string } {
  const blank = /\r?\n[ \t]*\r?\n|\r?\n(?=###)/.exec(message);
  const head = blank ? message.slice(0, blank.index) : message;
  const rest = blank ? message.slice(blank.index + blank[0].length) : "";
  const [, method = "", target = ""] = START_LINE.exec(message) ?? [];
  const headers = collectHeaders(
    head
      .split(/\r?\n/)
      .slice(1)
      .map((line) => splitHeader(line)),
  );
  const { bodies, after } = bodiesIn(rest, headers);
  const readings = bodies.map(([body, assumption]) => ({
    captured: { method, path: pathOf(target), headers, body: Buffer.from(body, "latin1") },
    assumption,
  }));
  return { readings, after };
}

type Body = [bytes: string, assumption?: string];

/** What the body at the start of `rest` may be, and what follows it. */
function bodiesIn(rest: string, headers: Record<string, string>): { bodies: Body[]; after: string } {
  const dechunked = headers["transfer-encoding"]?.includes("chunked") ? dechunk(rest) : undefined;
  if (dechunked) return { bodies: [[dechunked.body]], after: dechunked.after };
  const length = /^\d+$/.test(headers["content-length"] ?? "") ? Number(headers["content-length"]) : undefined;
  const forms: Body[] = [
    [rest],
    [rest.replace(/\r\n/g, "\n"), "the body's line ends were LF, as Content-Length says"],
    [rest.replace(/\r?\n/g, "\r\n"), "the body's line ends were CRLF, as Content-Length says"],
  ];
  const endsBody = (after: string) => /^[ \t\r\n]*($|###)/.test(after) || isRawHttp(after);
  const fitting = forms.find(([text]) => length !== undefined && text.length >= length && endsBody(text.slice(length)));
  if (fitting) return { bodies: [[fitting[0].slice(0, length), fitting[1]]], after: fitting[0].slice(length) };

  const end = isRawHttp(rest) ? 0 : (separatorIn(rest) ?? rest.length);
  const [whole, after] = [rest.slice(0, end), rest.slice(end)];
  const doubt =
    length === undefined ? undefined : `Content-Length, which says ${length} for ${whole.length} bytes, is wrong`;
  const trimmed = whole.replace(/(\r?\n){1,4}$/, "");
  const shorter: Body[] =
    trimmed === whole ? [] : [[trimmed, doubt ?? "the line end at the end of the file is not part of the body"]];
  return { bodies: [...shorter, [whole, doubt]], after };
}

/** An .http file's ### stands before a request or at the end, unlike a heading in an uploaded text. */
function separatorIn(text: string): number | undefined {
  const separates = (after: string) => isRawHttp(after) || after.replace(PREAMBLE, "") === "";
  return [...text.matchAll(/(?<=^|\n)###/g)].find(({ index }) => separates(text.slice(index)))?.index;
}

export function splitHeader(line: string): [string, string] {
  const colon = line.indexOf(":", 1);
  return colon < 0 ? [line.replace(/;$/, ""), ""] : [line.slice(0, colon), line.slice(colon + 1)];
}

/** Names in lower case, and repeats joined as HTTP joins them. */
export function collectHeaders(pairs: readonly [string, string][]): Record<string, string> {
  const headers = new Map<string, string>();
  for (const [name, value] of pairs) {
    const key = name.trim().toLowerCase();
    if (key !== "") headers.set(key, headers.has(key) ? `${headers.get(key)}, ${value.trim()}` : value.trim());
  }
  return Object.fromEntries(headers);
}

/** The path and query of a request target or a URL, exactly as written. */
export function pathOf(target: string): string {
  if (target === "" || target.startsWith("/")) return target;
  const path = target.replace(/^([a-z]+:\/\/)?[^/?]*/i, "").replace(/#.*/s, "");
  return path.startsWith("/") ? path : `/${path}`;
}

/** Undefined where the body is not in chunks after all, as when a tool has saved it decoded. */
function dechunk(text: string): { body: string; after: string } | undefined {
  const sizeLine = /(?:\r?\n)?([0-9a-f]{1,8})(?:;[^\n]*)?(?:\r?\n|$)/iy;
  let body = "";
  for (let match = sizeLine.exec(text); match; match = sizeLine.exec(text)) {
    const size = Number.parseInt(match[1] ?? "", 16);
    if (size === 0) return { body, after: text.slice(sizeLine.lastIndex) };
    body += text.slice(sizeLine.lastIndex, sizeLine.lastIndex + size);
    sizeLine.lastIndex += size;
  }
  return undefined;
}
