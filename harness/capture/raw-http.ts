// Raw HTTP messages, as a proxy dumps them or as people write them in an editor's .http file.
import { UsageError } from "../base/usage-error.ts";
import { HttpFile } from "./http-file.ts";
import { cannotFollow, headersOf, pathOf, type Reading, splitHeader } from "./reading.ts";

const START_LINE = /^(?:([A-Z]+) (\S+)(?: HTTP\/[\d.]+)?|HTTP\/[\d.]+ \d{3}.*)[ \t]*(?:\r?\n|$)/;

/** Blank lines, and the comments, separators and variables of an .http file. */
const PREAMBLE = /^(?:\s|(?:#|\/\/|@[\w.-]+[ \t]*=)[^\n]*)*/;

/** `bytes` has one character for each byte. */
export function isRawHttp(bytes: string): boolean {
  return START_LINE.test(bytes.replace(PREAMBLE, ""));
}

/** Each message's readings. A response that follows its request, as in a proxy's dump, is joined to it. */
export function parseRawHttp(bytes: string, directories: readonly string[]): Reading[][] {
  const file = new HttpFile(bytes, directories);
  const messages: Reading[][] = [];
  let rest = bytes;
  while (isRawHttp(rest)) {
    const { readings, after } = firstMessage(rest.replace(PREAMBLE, ""), file);
    const [own, request] = [readings[0]?.captured, messages.at(-1)];
    if (own?.method === "" && request?.[0]?.captured.method)
      for (const { captured } of request) captured.responseBody = own.body;
    else messages.push(readings);
    rest = after;
  }
  if (rest.replace(PREAMBLE, "") !== "")
    throw new UsageError(
      `what follows message ${messages.length} does not begin with a request line such as POST /path`,
    );
  return messages;
}

function firstMessage(message: string, file: HttpFile): { readings: Reading[]; after: string } {
  const blank = /\r?\n[ \t]*\r?\n|\r?\n(?=###)/.exec(message);
  const rest = blank ? message.slice(blank.index + blank[0].length) : "";
  const written = message.slice(0, blank?.index).replace(/\r?\n[ \t]*(#|\/\/)[^\r\n]*/g, "");
  // A query may go on over several lines, and so may a header.
  const head = file
    .filledIn(written)
    .replace(/\r?\n[ \t]*(?=[?&])/g, "")
    .replace(/\r?\n[ \t]+(?![\w-]+:)/g, " ");
  const [, method = "", target = ""] =
    START_LINE.exec(head) ?? cannotFollow("this request line", "write it as POST /path");
  const lines = head
    .split(/\r?\n/)
    .slice(1)
    .filter((line) => line.trim() !== "");
  const stray = lines.findIndex((line) => !/^\s*:?[!#-'*+.\w|~^`-]+\s*:/.test(line));
  if (stray >= 0)
    throw new UsageError(`line ${stray + 2} of a message is no header; a blank line must come before the body`);
  const { headers, rawHeaders } = headersOf(lines.map(splitHeader));
  const { bodies, after } = bodiesIn(rest, headers, file);
  const url = target.includes("://") ? target : undefined;
  const readings = bodies.map(({ bytes, ...caveats }) => ({
    captured: { method, path: pathOf(target), url, headers, rawHeaders, body: Buffer.from(bytes, "latin1") },
    ...caveats,
  }));
  return { readings, after };
}

type Body = Pick<Reading, "assumption" | "doubt"> & { bytes: string };

/** What the body at the start of `rest` may be, and what follows it. */
function bodiesIn(rest: string, headers: Record<string, string>, file: HttpFile): { bodies: Body[]; after: string } {
  const dechunked = headers["transfer-encoding"]?.includes("chunked") ? dechunk(rest) : undefined;
  if (dechunked) return { bodies: [{ bytes: dechunked.body }], after: dechunked.after };
  const length = /^\d+$/.test(headers["content-length"] ?? "") ? Number(headers["content-length"]) : undefined;
  const forms: Body[] = [
    { bytes: rest },
    { bytes: rest.replace(/\r\n/g, "\n"), assumption: "the body's line ends were LF, as Content-Length says" },
    { bytes: rest.replace(/\r?\n/g, "\r\n"), assumption: "the body's line ends were CRLF, as Content-Length says" },
  ];
  const endsBody = (after: string) => /^[ \t\r\n]*($|###)/.test(after) || isRawHttp(after);
  const fitting = forms.find(
    ({ bytes }) => length !== undefined && bytes.length >= length && endsBody(bytes.slice(length)),
  );
  if (fitting)
    return { bodies: [{ ...fitting, bytes: fitting.bytes.slice(0, length) }], after: fitting.bytes.slice(length) };

  const end = isRawHttp(rest) ? 0 : (separatorIn(rest) ?? rest.length);
  const [whole, after] = [rest.slice(0, end), rest.slice(end)];
  const trimmed = whole.replace(/(\r?\n){1,4}$/, "");
  const expanded = file.bodyOf(trimmed);
  // A form has CRLF around its parts and may have LF inside them, so an editor's change cannot always be undone.
  const [least, most] = [expanded.replace(/\r\n/g, "\n").length, whole.replace(/\r?\n/g, "\r\n").length];
  if (length !== undefined && headers["content-type"]?.startsWith("multipart/") && length >= least && length <= most)
    return { bodies: [{ bytes: whole, assumption: "only line ends make the body differ from Content-Length" }], after };
  const doubt =
    length === undefined || length === expanded.length
      ? undefined
      : `Content-Length says ${length}, and the body in the file has ${expanded.length} bytes`;
  if (expanded !== trimmed || trimmed === whole) return { bodies: [{ bytes: expanded, doubt }], after };
  const assumption = "the line end at the end of the file is not part of the body";
  return {
    bodies: [
      { bytes: trimmed, doubt, assumption },
      { bytes: whole, doubt },
    ],
    after,
  };
}

/** An .http file's ### stands before a request or at the end, unlike a heading in an uploaded text. */
function separatorIn(text: string): number | undefined {
  const separates = (after: string) => isRawHttp(after) || /^(https?:|\{\{|$)/.test(after.replace(PREAMBLE, ""));
  return [...text.matchAll(/(?<=^|\n)###/g)].find(({ index }) => separates(text.slice(index)))?.index;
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
