// As much of a POSIX shell as a copied command needs. Nothing is run. Strings have one character for each byte.
import { split } from "shlex";
import { messageOf, UsageError } from "../base/usage-error.ts";

export interface ShellCommand {
  words: string[];
  /** What a shell would have replaced, such as `$TOKEN`. The words hold it as written. */
  expansions: string[];
}

/** Quoted text, an escape, a comment, what ends a command, or anything else. */
const PIECE = /\$'(?:[^'\\]|\\.)*'|'[^']*'|"(?:[^"\\]|\\.)*"|\\\r?\n|\\.|(?<=^|\s)#[^\n]*|&&|[^\s'"\\$;&]+|\$\w*|./gs;
const EXPANSION = /\\.|\$(?:\w+|\{[^}]*\}?|\([^)]*\)?)/gs;
/** How our own reports write a header that is not plain text. */
const PRINTED = /^"\$\(printf '([^']*)'\)"$/;

export function commandsIn(script: string): ShellCommand[] {
  const commands: string[][] = [[]];
  for (const [piece] of script.matchAll(PIECE)) {
    if (["\n", ";", "&&"].includes(piece)) commands.push([]);
    else if (!/^(#|\\\r?\n)/.test(piece)) commands.at(-1)?.push(piece.replace(PRINTED, (_, format) => `$'${format}'`));
  }
  return commands.map((pieces) => ({ words: wordsOf(pieces), expansions: pieces.flatMap(expansionsIn) }));
}

function expansionsIn(piece: string): string[] {
  return /^\$?'/.test(piece) ? [] : (piece.match(EXPANSION) ?? []).filter((found) => found.startsWith("$"));
}

function wordsOf(pieces: string[]): string[] {
  const asUtf8Bytes = (escapes: string) =>
    Buffer.from(JSON.parse(`"${escapes}"`))
      .toString("hex")
      .replace(/../g, "\\x$&");
  const inAnsiQuotes = (quoted: string) =>
    quoted.replace(/\\\\|(?:\\u[0-9a-fA-F]{4})+/g, (found) => (found === "\\\\" ? found : asUtf8Bytes(found)));
  try {
    return split(pieces.map((piece) => (piece.startsWith("$'") ? inAnsiQuotes(piece) : piece)).join(""));
  } catch (error) {
    throw new UsageError(`the curl command does not parse: ${messageOf(error)}`);
  }
}
