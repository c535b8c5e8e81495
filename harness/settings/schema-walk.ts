import { dig, isObject } from "../json.ts";
import type { JsonSchema } from "../suite.ts";

export type Path = readonly (string | number)[];

/** The part of a schema that describes the value at a path. Follows local `$ref`s; `{}` where it says nothing. */
export function schemaAt(root: JsonSchema, path: Path): JsonSchema {
  const follow = (schema: unknown): JsonSchema => {
    if (!isObject(schema)) return {};
    const { $ref, ...rest } = schema;
    return typeof $ref === "string" && $ref.startsWith("#/")
      ? { ...follow(dig(root, ...$ref.slice(2).split("/"))), ...rest }
      : schema;
  };
  return path.reduce<JsonSchema>(
    (schema, step) =>
      follow(
        typeof step === "number" ? schema.items : (dig(schema, "properties", step) ?? schema.additionalProperties),
      ),
    follow(root),
  );
}

export function typesOf(schema: JsonSchema): string[] {
  if (schema.type !== undefined) return [schema.type].flat().map(String);
  return Array.isArray(schema.enum) ? schema.enum.map((value) => typeof value) : [];
}

/** A copy of the value in which each string has been through `change`. */
export function mapStrings(value: unknown, change: (text: string, path: Path) => string, path: Path = []): unknown {
  if (typeof value === "string") return change(value, path);
  if (Array.isArray(value)) return value.map((item, index) => mapStrings(item, change, [...path, index]));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapStrings(item, change, [...path, key])]),
  );
}

export function formatPath(path: Path): string {
  return path.map((step, at) => (typeof step === "number" ? `[${step}]` : at === 0 ? step : `.${step}`)).join("");
}
