import { UsageError } from "../base/usage-error.ts";
import type { Captured } from "../model/suite.ts";
import { readBytes } from "../settings/text-file.ts";
import { collectHeaders, pathOf, type Reading, splitHeader } from "./raw-http.ts";
import { commandsIn } from "./shell-script.ts";

// Strings in this file have one character for each byte.

const SHORT = { X: "request", H: "header", d: "data", F: "form", b: "cookie", A: "user-agent" } as Record<
  string,
  string
>;
const SHORT_WITH_VALUE = /^-[A-Za-z]*?([XHdFbAeuomxwEcT])(.*)$/s;
const LONG_WITH_VALUE =
  /^--(request|header|data(-\w+)?|json|form(-string)?|cookie(-jar)?|url|user(-agent)?|referer|output|proxy|max-time|connect-timeout|cacert|cert|key|resolve|retry|write-out)$/;
const BOUNDARY = "sigconform-form-boundary";

const CURL = /^curl(\.exe)?$/;

export function isCurlCommand(bytes: string): boolean {
  return /^(?:\s|#[^\n]*\n|(?:export )?\w+=[^\n]*\n)*(\$ )?((printf|echo|cat) .*\| *)?curl(\.exe)?\s/.test(bytes);
}

/** Reads each curl command of a script as a POSIX shell would, without running anything. */
export function parseCurlCommands(bytes: string): Reading[] {
  if (/\s\^(\r?\n|")/.test(bytes)) throw new UsageError('this curl command is for cmd.exe; use "Copy as cURL (bash)"');
  const curls = commandsIn(bytes).filter(({ words }) => words.some((word) => CURL.test(word)));
  return curls.map(({ words, expansions }) => {
    const captured = parseCommand(words);
    const inBody = expansions.find((expansion) => captured.body.includes(expansion, 0, "latin1"));
    if (inBody) throw new UsageError(`the body holds ${inBody}, which only a shell can fill in; write its value there`);
    const assumption = `what a shell would fill in is meant as written: ${expansions.join(", ")}`;
    return { captured, assumption: expansions.length > 0 ? assumption : undefined };
  });
}

function parseCommand(all: string[]): Captured {
  const start = all.findIndex((word) => CURL.test(word));
  const piped = all.includes("printf") ? unescapePrintf(all[start - 2] ?? "") : undefined;
  const { options, urls } = readOptions(all.slice(start + 1));
  const valuesOf = (pattern: RegExp) => options.filter(([name]) => pattern.test(name));
  const url = valuesOf(/^url$/)[0]?.[1] ?? urls.find((word) => word.includes("://")) ?? urls[0];
  if (url === undefined) throw new UsageError("the curl command has no URL");

  const content = (name: string) => {
    if (name !== "-") return readBytes(Buffer.from(name, "latin1").toString()).toString("latin1");
    if (piped !== undefined) return piped;
    throw new UsageError("the curl command reads its body from standard input; save the body, and name it as @FILE");
  };
  const data = valuesOf(/^(data|json)/).map(([name, value]) => dataOf(name, value, content));
  const parts = valuesOf(/^form/).map(([name, value]) => formPart(name, value, content));
  const body = parts.length > 0 ? `${parts.join("")}--${BOUNDARY}--\r\n` : data.join("&");
  const inQuery = valuesOf(/^get$/).length > 0;
  const hasBody = !inQuery && data.length + parts.length > 0;

  const headers = collectHeaders([
    ...valuesOf(/^header$/).map(([, line]) => splitHeader(line)),
    ...valuesOf(/^cookie$/).map(([, value]): [string, string] => ["cookie", value]),
  ]);
  headers.host ??= /^(?:\w+:\/\/)?(?:[^/@]*@)?([^/?#]*)/.exec(url)?.[1] ?? "";
  if (parts.length > 0) headers["content-type"] = `multipart/form-data; boundary=${BOUNDARY}`;
  if (hasBody)
    headers["content-type"] ??= `application/${valuesOf(/^json$/).length > 0 ? "json" : "x-www-form-urlencoded"}`;
  return {
    method: valuesOf(/^request$/).at(-1)?.[1] ?? (hasBody ? "POST" : "GET"),
    path: pathOf(url) + (inQuery && body ? `${url.includes("?") ? "&" : "?"}${body}` : ""),
    headers,
    body: Buffer.from(hasBody ? body : "", "latin1"),
  };
}

function readOptions(rest: string[]): { options: [string, string][]; urls: string[] } {
  const options: [string, string][] = [];
  const urls: string[] = [];
  for (let word = rest.shift(); word !== undefined && word !== "|"; word = rest.shift()) {
    const [, letter, attached] = SHORT_WITH_VALUE.exec(word) ?? [];
    if (LONG_WITH_VALUE.test(word)) options.push([word.slice(2), rest.shift() ?? ""]);
    else if (letter) options.push([SHORT[letter] ?? letter, attached || (rest.shift() ?? "")]);
    else if (/^(--get|-[A-Za-z]*G[A-Za-z]*)$/.test(word)) options.push(["get", ""]);
    else if (!word.startsWith("-")) urls.push(word);
  }
  return { options, urls };
}

function dataOf(option: string, value: string, content: (name: string) => string): string {
  if (option === "data-urlencode") {
    const [, name = "", separator = "=", text = value] = /^([^=@]*)([=@])(.*)$/s.exec(value) ?? [];
    const percent = (byte: string) => `%${byte.charCodeAt(0).toString(16).padStart(2, "0").toUpperCase()}`;
    return (name && `${name}=`) + (separator === "@" ? content(text) : text).replace(/[^\w.~-]/g, percent);
  }
  if (option === "data-raw" || !value.startsWith("@")) return value;
  // Plain --data drops a file's line ends, which is a common way to break a signature.
  return option === "data-binary" || option === "json"
    ? content(value.slice(1))
    : content(value.slice(1)).replace(/[\r\n]/g, "");
}

function formPart(option: string, field: string, content: (name: string) => string): string {
  const [, name = field, written = ""] = /^([^=]*)=(.*)$/s.exec(field) ?? [];
  const isLiteral = option === "form-string";
  const bare = isLiteral ? written : written.replace(/;\s*(type|filename)=.*$/s, "");
  const [, marker, file = ""] = (isLiteral ? undefined : /^([@<])"?(.*?)"?$/s.exec(bare)) ?? [];
  const unquoted = !isLiteral && /^".*"$/s.test(bare) ? bare.slice(1, -1).replace(/\\(["\\])/g, "$1") : bare;
  const disposition = `form-data; name="${name}"${marker === "@" ? `; filename="${file}"` : ""}`;
  return `--${BOUNDARY}\r\nContent-Disposition: ${disposition}\r\n\r\n${marker ? content(file) : unquoted}\r\n`;
}

/** The octal escapes in which our own reports write a body that is not plain text. */
function unescapePrintf(format: string): string {
  return format.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}
