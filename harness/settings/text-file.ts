import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { dig } from "../base/json.ts";
import { messageOf, UsageError } from "../base/usage-error.ts";

const PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path === "-" ? 0 : path);
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${PROBLEMS[String(dig(error, "code"))] ?? messageOf(error)}`);
  }
}

/** Reads a user's file however their editor saved it. A legacy code page cannot be told from another, so it is refused. */
export function readText(path: string): string {
  const bytes = readBytes(path);
  const text = decodeText(bytes);
  if (text !== undefined) return text.replace(/\r\n?/g, "\n");
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const line = lines.findIndex((each) => !isUtf8(Buffer.from(each, "latin1")) || each.includes("\0")) + 1;
  throw new UsageError(
    `${path}:${line}: this is not UTF-8 or UTF-16, but perhaps a legacy code page; save it as UTF-8`,
  );
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Gives undefined for anything else. */
export function decodeText(bytes: Buffer): string | undefined {
  const [first, second] = bytes;
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  try {
    const encoding = isLittleEndian ? "utf-16le" : isBigEndian ? "utf-16be" : "utf-8";
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\ufeff+/, "");
    return text.includes("\0") ? undefined : text;
  } catch {
    return undefined;
  }
}
