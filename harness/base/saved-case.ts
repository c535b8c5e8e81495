// Generated values as JSON. What JSON cannot hold is written as `{ "$type": …, "value": … }`.
import { isObject } from "./json.ts";

export function encodeCase(value: unknown): unknown {
  if (value === undefined) return { $type: "undefined" };
  if (typeof value === "bigint") return { $type: "bigint", value: String(value) };
  if (Object.is(value, -0)) return { $type: "number", value: "-0" };
  if (typeof value === "number" && !Number.isFinite(value)) return { $type: "number", value: String(value) };
  if (value instanceof Uint8Array) return { $type: "bytes", value: Buffer.from(value).toString("base64") };
  if (value instanceof Date) return { $type: "date", value: value.toISOString() };
  if (Array.isArray(value)) return value.map(encodeCase);
  if (!isObject(value)) return value;
  const members = mapValues(value, encodeCase);
  return "$type" in value ? { $type: "object", value: members } : members;
}

export function decodeCase(saved: unknown): unknown {
  if (Array.isArray(saved)) return saved.map(decodeCase);
  if (!isObject(saved)) return saved;
  const text = String(saved.value);
  switch (saved.$type) {
    case "undefined":
      return undefined;
    case "bigint":
      return BigInt(text);
    case "number":
      return Number(text);
    case "bytes":
      return new Uint8Array(Buffer.from(text, "base64"));
    case "date":
      return new Date(text);
    default:
      return mapValues(saved.$type === "object" && isObject(saved.value) ? saved.value : saved, decodeCase);
  }
}

function mapValues(object: Record<string, unknown>, change: (value: unknown) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}
