import type { Captured } from "../suite.ts";

/** A message as a file holds it. An editor may have changed the body's line ends, so there can be several readings. */
export interface Reading {
  captured: Captured;
  /** What was assumed in order to get this body. */
  assumption?: string;
}

const START_LINE = /^(?:([A-Z]+) (\S+)(?: HTTP\/[\d.]+)?|HTTP\/[\d.]+ \d{3}.*)[ \t]*(?:\r?\n|$)/;

/** `bytes` has one character for each byte. */
export function isRawHttp(bytes: string): boolean {
  return START_LINE.test(bytes.trimStart());
}

export function parseRawHttp(bytes: string): Reading[] {
  const message = bytes.trimStart();
  const blank = /\r?\n[ \t]*\r?\n/.exec(message);
  const head = blank ? message.slice(0, blank.index) : message;
  const rest = blank ? message.slice(blank.index + blank[0].length) : "";
  const [, method = "", target = ""] = START_LINE.exec(message) ?? [];
  const headers = collectHeaders(
    head
      .split(/\r?\n/)
      .slice(1)
      .map((line) => splitHeader(line)),
  );
  const reading = (body: string, assumption?: string): Reading => ({
    captured: { method, path: pathOf(target), headers, body: Buffer.from(body, "latin1") },
    assumption,
  });

  const dechunked = headers["transfer-encoding"]?.includes("chunked") ? dechunk(rest) : undefined;
  if (dechunked !== undefined) return [reading(dechunked)];
  const length = /^\d+$/.test(headers["content-length"] ?? "") ? Number(headers["content-length"]) : undefined;
  const forms: [string, string | undefined][] = [
    [rest, undefined],
    [rest.replace(/\r\n/g, "\n"), "the body's line ends were LF, as Content-Length says"],
    [rest.replace(/\r?\n/g, "\r\n"), "the body's line ends were CRLF, as Content-Length says"],
  ];
  const fitting = forms.find(
    ([body]) => length !== undefined && body.length >= length && /^[\r\n]*$/.test(body.slice(length)),
  );
  if (fitting) return [reading(fitting[0].slice(0, length), fitting[1])];

  const doubt =
    length === undefined ? undefined : `Content-Length, which says ${length} for ${rest.length} bytes, is wrong`;
  const trimmed = rest.replace(/(\r?\n){1,4}$/, "");
  if (trimmed === rest) return [reading(rest, doubt)];
  return [
    reading(trimmed, doubt ?? "the line end at the end of the file is not part of the body"),
    reading(rest, doubt),
  ];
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
function dechunk(text: string): string | undefined {
  const sizeLine = /(?:\r?\n)?([0-9a-f]{1,8})(?:;[^\n]*)?(?:\r?\n|$)/iy;
  let body = "";
  for (let match = sizeLine.exec(text); match; match = sizeLine.exec(text)) {
    const size = Number.parseInt(match[1] ?? "", 16);
    if (size === 0) return body;
    body += text.slice(sizeLine.lastIndex, sizeLine.lastIndex + size);
    sizeLine.lastIndex += size;
  }
  return undefined;
}
