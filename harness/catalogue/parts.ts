import { dig, isObject, parseJson } from "../base/json.ts";
import type { Parts } from "./description.ts";

export function isInsideJson(path: string): boolean {
  return path.includes(".");
}

export function valueAt(parts: Parts, path: string): unknown {
  const [name = "", ...steps] = path.split(".");
  return steps.length === 0 ? parts[name] : dig(parseJson(parts[name] ?? ""), ...steps);
}

/** A copy with another value at a path, or none. The JSON around it is written again, without white space. */
export function withValue(parts: Parts, path: string, value: unknown): Parts {
  const [name = "", ...steps] = path.split(".");
  if (steps.length === 0) return { ...parts, [name]: value === undefined ? undefined : String(value) };
  return { ...parts, [name]: JSON.stringify(replaced(parseJson(parts[name] ?? ""), steps, value)) };
}

function replaced(parent: unknown, [step, ...rest]: string[], value: unknown): unknown {
  if (step === undefined) return value;
  const child = replaced(dig(parent, step), rest, value);
  if (Array.isArray(parent)) return parent.toSpliced(Number(step), 1, ...(child === undefined ? [] : [child]));
  return { ...(isObject(parent) ? parent : {}), [step]: child };
}

/** A value of the same form that differs in one place. */
export function nudged(value: unknown): unknown {
  if (typeof value === "number") return value === 0 ? 1 : value - 1;
  if (typeof value === "boolean") return !value;
  if (Array.isArray(value)) return value.length === 0 ? [0] : value.with(-1, nudged(value.at(-1)));
  if (isObject(value)) {
    const last = Object.keys(value).at(-1) ?? "added";
    return { ...value, [last]: nudged(value[last]) };
  }
  if (typeof value !== "string") return 0;
  const parsed = parseJson(value);
  if (typeof parsed === "object" && parsed !== null) return JSON.stringify(nudged(parsed));
  // Each is swapped with its neighbour, so that a digit stays a digit and hex stays hex.
  const swapped = value.replace(/[0-9a-z](?=[^0-9a-z]*$)/i, (character) => {
    const isDigit = /\d/.test(character);
    const code = character.charCodeAt(0);
    return String.fromCharCode(isDigit ? code ^ 1 : ((code - 1) ^ 1) + 1);
  });
  return swapped === value ? `${value}a` : swapped;
}

/** "changed" for `body.changed`, and "signers[1]" for `body.signers.1`. */
export function nameOf(path: string): string {
  return path.replace(/^[^.]*\.(?!\d)/, "").replace(/\.(\d+)/g, "[$1]");
}
