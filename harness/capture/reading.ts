// What the readers of all formats share. Their strings have one character for each byte.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError } from "../base/usage-error.ts";
import type { HeaderLine } from "../model/request.ts";
import type { Captured } from "../model/suite.ts";
import { readBytes } from "../settings/text-file.ts";

/** A message as a file holds it. An editor may have changed the body's line ends, so there can be several readings. */
export interface Reading {
  captured: Captured;
  /** What was assumed in order to get these bytes. */
  assumption?: string;
  /** What the reader should know about how they came to be. */
  notes?: string[];
  /** Why they may not be the bytes that were sent. No verdict rests on them then. */
  doubt?: string;
  /** Why there are none to judge. */
  problem?: string;
}

export type { HeaderLine };

export function cannotFollow(what: string, advice = "write out what it gives"): never {
  throw new UsageError(`explain cannot follow ${Buffer.from(what, "latin1")}; ${advice}`);
}

/** Looks in each folder in turn. */
export function readNamedFile(name: string, directories: readonly string[]): string {
  const paths = directories.map((directory) => resolve(directory, Buffer.from(name, "latin1").toString()));
  if (paths.some((path) => /^\/(dev|proc)\//.test(path))) cannotFollow(`the file ${name}`, "save the body in a file");
  return readBytes(paths.find((path) => existsSync(path)) ?? paths[0] ?? name).toString("latin1");
}

export function splitHeader(line: string): HeaderLine {
  const colon = line.indexOf(":", 1);
  return colon < 0 ? [line, ""] : [line.slice(0, colon), line.slice(colon + 1)];
}

/** Both forms of the headers. In the first, names are in lower case and repeats are joined as HTTP joins them. */
export function headersOf(lines: readonly HeaderLine[]): Pick<Captured, "headers" | "rawHeaders"> {
  const trim = (text: string) => text.replace(/^[ \t]+|[ \t]+$/g, "");
  const rawHeaders = lines
    .map(([name, value]): HeaderLine => [trim(name), trim(value)])
    .filter(([name]) => name !== "");
  const headers = new Map<string, string>();
  for (const [name, value] of rawHeaders) {
    const key = name.toLowerCase();
    headers.set(key, headers.has(key) ? `${headers.get(key)}${key === "cookie" ? ";" : ","} ${value}` : value);
  }
  return { headers: Object.fromEntries(headers), rawHeaders };
}

/** The path and query of a request target or a URL, exactly as written. */
export function pathOf(target: string): string {
  if (target === "" || target.startsWith("/")) return target;
  const path = target.replace(/#.*/s, "").replace(/^([a-z]+:\/\/)?[^/?]*/i, "");
  return path.startsWith("/") ? path : `/${path}`;
}

export interface FormPart {
  name: string;
  content: string;
  filename?: string;
  type?: string;
}

const BOUNDARY = "sigconform-form-boundary";
export const MULTIPART_TYPE = `multipart/form-data; boundary=${BOUNDARY}`;

/** A sender's own boundary is random, and signs nothing in a protocol that takes a form. */
export function multipartOf(parts: readonly FormPart[]): string {
  const quoted = (text: string) => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const written = parts.map(({ name, content, filename, type }) => {
    const disposition = `form-data; name=${quoted(name)}${filename === undefined ? "" : `; filename=${quoted(filename)}`}`;
    return `--${BOUNDARY}\r\nContent-Disposition: ${disposition}\r\n${type ? `Content-Type: ${type}\r\n` : ""}\r\n${content}\r\n`;
  });
  return `${written.join("")}--${BOUNDARY}--\r\n`;
}
