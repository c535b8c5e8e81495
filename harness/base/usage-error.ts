import { closest, distance } from "fastest-levenshtein";
import { brand } from "./brand.ts";

/** A mistake in what the user gave us. It ends a command with exit code 2 and this one line. */
export class UsageError extends Error {
  override name = "UsageError";
}

export function unknownWord(kind: string, word: string, valid: readonly string[]): UsageError {
  return new UsageError(`unknown ${kind} "${word}"; ${suggest(word, valid)}`);
}

export function suggest(word: string, valid: readonly string[]): string {
  if (valid.length === 0) return "there are none";
  // Of two that are equally near the longer wins, as a dropped letter is the likelier typo.
  const longestFirst = valid.toSorted((a, b) => b.length - a.length);
  const nearest =
    valid.find((candidate) => candidate.toLowerCase() === word.toLowerCase()) ?? closest(word, longestFirst);
  const isFar = distance(word.toLowerCase(), nearest.toLowerCase()) > Math.max(2, word.length / 2);
  return isFar && valid.length <= 12
    ? `the nearest is "${nearest}" (valid: ${valid.join(", ")})`
    : `did you mean "${nearest}"?`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

brand(UsageError, "UsageError");
