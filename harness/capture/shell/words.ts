// A word as bash expands it.
import { homedir } from "node:os";
import type { ParsedScript, Word, WordPart } from "unbash";
import { cannotFollow } from "../reading.ts";
import { unescaped } from "./builtins.ts";

export interface Surroundings {
  variable(name: string): string;
  outputOf(script: ParsedScript): string;
}

/** Text, and whether it is still to be split at white space. */
type Piece = [text: string, splits?: boolean];

export function fieldsOf(word: Word, around: Surroundings): string[] {
  const fields: string[] = [];
  let current: string | undefined;
  for (const [text, splits] of piecesOf(word, around)) {
    if (splits) assertNoPattern(text, word);
    for (const [at, part] of (splits ? text.split(/[ \t\n]+/) : [text]).entries()) {
      if (at > 0 && current !== undefined) fields.push(current);
      if (at > 0) current = undefined;
      if (part !== "" || !splits) current = (current ?? "") + part;
    }
  }
  return current === undefined ? fields : [...fields, current];
}

/** As in an assignment or a here-string, where nothing is split. */
export function textOf(word: Word, around: Surroundings): string {
  return piecesOf(word, around)
    .map(([text]) => text)
    .join("");
}

export function quotedText(parts: readonly WordPart[], around: Surroundings): string {
  return parts.map((part) => (part.type === "Literal" ? part.value : expanded(part, around))).join("");
}

function piecesOf(word: Word, around: Surroundings): Piece[] {
  if (/^~(\/|$)/.test(word.text) && !word.parts)
    return [[Buffer.from(homedir()).toString("latin1") + word.value.slice(1)]];
  if (/^(\w+=)?~/.test(word.text)) cannotFollow(`the ~ in ${word.text}`);
  return word.parts?.map((part) => pieceOf(part, word, around)) ?? [[word.value]];
}

function pieceOf(part: WordPart, word: Word, around: Surroundings): Piece {
  switch (part.type) {
    case "Literal":
    case "SingleQuoted":
      return [part.value];
    case "AnsiCQuoted":
      return [unescaped(part.text.slice(2, -1), "quote").replace(/\0.*/s, "")];
    case "DoubleQuoted":
      return [quotedText(part.parts, around)];
    case "Glob":
      assertNoPattern(part.text, word);
      return [part.value];
    default:
      return [expanded(part, around), true];
  }
}

function expanded(part: WordPart, around: Surroundings): string {
  const [, name] = /^\$\{?([a-z_]\w*)\}?$/i.exec(part.text) ?? [];
  if (name) return around.variable(name);
  if (part.type !== "CommandExpansion" || !part.script)
    return cannotFollow(part.text, "put it in single quotes, or write out what it gives");
  return around.outputOf(part.script).replaceAll("\0", "").replace(/\n+$/, "");
}

/** No file's name holds "://", so the ? of a URL is safe. */
function assertNoPattern(text: string, word: Word): void {
  if (/[*?]|\[.*\]/s.test(text) && !`${word.text}${text}`.includes("://"))
    cannotFollow(`${word.text}, which a shell takes for a pattern of file names`, "put it in quotes");
}
