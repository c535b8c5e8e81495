// The specification's "stringify" with "fields sorted alphabetically", as the two real implementations read it.
import { isObject } from "../../harness/index.ts";
import { unicodeEscape } from "../json-text.ts";

type Order = (a: string, b: string) => number;

const byCodeUnit: Order = (a, b) => (a < b ? -1 : 1);
const byCodePoint: Order = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** A copy with its keys in order, down to a depth. As in any JavaScript object, integer-like keys come first. */
export function sortKeys(value: unknown, order = byCodeUnit, depth = Number.POSITIVE_INFINITY): unknown {
  if (depth === 0) return value;
  if (Array.isArray(value)) return value.map((item) => sortKeys(item, order, depth - 1));
  if (!isObject(value)) return value;
  const keys = Object.keys(value).sort(order);
  return Object.fromEntries(keys.map((key) => [key, sortKeys(value[key], order, depth - 1)]));
}

/** The text to sign, as dvote-js writes it. */
export function stringify(value: unknown): string {
  return JSON.stringify(sortKeys(value));
}

/** The text to sign, as Go 1.19 writes it. */
export function goStringify(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(goStringify).join()}]`;
  if (isObject(value)) {
    const keys = Object.keys(value).sort(byCodePoint);
    return `{${keys.map((key) => `${goStringify(key)}:${goStringify(value[key])}`).join()}}`;
  }
  if (typeof value !== "string") return Object.is(value, -0) ? "-0" : JSON.stringify(value);
  return JSON.stringify(value.replace(/\p{Surrogate}/gu, "\ufffd")).replace(/\\.|[<>&\u2028\u2029]/g, goEscape);
}

/** Valid JSON in its own layout, with only the escapes that JSON requires. */
export function withoutEscapes(json: Buffer): Buffer {
  const plain = (escapes: string) => JSON.stringify(JSON.parse(`"${escapes}"`)).slice(1, -1);
  return Buffer.from(json.toString().replace(/\\u[0-9a-f]{4}(?:\\ud[c-f][0-9a-f]{2})?|\\./gi, plain));
}

function goEscape(match: string): string {
  if (match.length === 1) return unicodeEscape(match);
  return match === "\\b" || match === "\\f" ? unicodeEscape(JSON.parse(`"${match}"`)) : match;
}
