import type { Bytes } from "../harness/model/result.ts";

// Controls, invisible or direction-changing characters, and what XML or UTF-8 cannot hold. Not tab or line feed.
const UNSAFE = /(?![\t\n])[\p{Cc}\p{Cs}\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu;

/** Spells out every character that could act instead of being read. */
export function visible(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return character === "\r"
      ? "\\r"
      : code.length <= 2
        ? `\\x${code.padStart(2, "0")}`
        : `\\u${code.padStart(4, "0")}`;
  });
}

/** One line that no terminal, CI runner or reader of JUnit takes for a command. */
export function oneLine(text: string, limit = Number.POSITIVE_INFINITY): string {
  const flat = text.replace(/\n[ \t]*/g, " ");
  const cut = flat.length > limit ? `${flat.slice(0, limit)}… [cut]` : flat;
  return visible(cut)
    .replace(/##(?=(vso)?\[)/g, "#\\#")
    .replace(/\[\[(?=[a-z]+\|)/gi, "[\\[")
    .replace(/^(\s*):(?=:)/, "$1\\:");
}

export function escapeMarkup(text: string): string {
  return visible(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function toBytes({ text, encoding }: Bytes): Buffer {
  return Buffer.from(text, encoding ?? "utf8");
}

/** Bytes for reading: those that are not text appear as \xNN, and a cut is marked. */
export function showBytes(bytes: Bytes | undefined): string {
  if (!bytes) return "";
  const hex = (byte: string) => `\\x${byte.charCodeAt(0).toString(16)}`;
  const text = bytes.encoding
    ? toBytes(bytes)
        .toString("latin1")
        .replace(/[\x80-\xff]/g, hex)
    : bytes.text;
  return bytes.cutFrom === undefined ? text : `${text}… [cut from ${bytes.cutFrom} bytes]`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(1)} s`;
}

export function sentence(text: string): string {
  return text.replace(/^[a-z]+(?= )/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
}
