import { dig, isObject } from "../base/json.ts";
import type { JsonSchema } from "../model/suite.ts";

export type Path = readonly (string | number)[];

/** The part of a schema that describes the value at a path. Follows local `$ref`s; `{}` where it says nothing. */
export function schemaAt(root: JsonSchema, path: Path): JsonSchema {
  const follow = (schema: unknown): JsonSchema => {
    if (!isObject(schema)) return {};
    const { $ref, ...rest } = schema;
    return $ref === undefined ? schema : { ...follow(referredTo(root, $ref)), ...rest };
  };
  return path.reduce<JsonSchema>(
    (schema, step) =>
      follow(
        typeof step === "number" ? schema.items : (dig(schema, "properties", step) ?? schema.additionalProperties),
      ),
    follow(root),
  );
}

/** Whether any part of a schema that may apply to the value at a path has one of our own keywords. */
export function isMarked(root: JsonSchema, path: Path, keyword: "secret" | "file"): boolean {
  const childrenOf = (schema: JsonSchema, step: Path[number]) => {
    if (typeof step === "number") return [dig(schema, "prefixItems", step) ?? schema.items, schema.contains];
    const patterns = Object.entries(isObject(schema.patternProperties) ? schema.patternProperties : {});
    const named = [
      dig(schema, "properties", step),
      ...patterns.map(([pattern, part]) => new RegExp(pattern, "u").test(step) && part),
    ];
    return named.some(isObject) ? named : [schema.additionalProperties, schema.unevaluatedProperties];
  };
  return path
    .reduce(
      (parts, step) =>
        withBranches(
          root,
          parts.flatMap((part) => childrenOf(part, step)),
        ),
      withBranches(root, [root]),
    )
    .some((part) => part[keyword] === true);
}

/** All that lies within a secret is secret too. */
export function isSecret(root: JsonSchema, path: Path): boolean {
  return path.some((_, at) => isMarked(root, path.slice(0, at + 1), "secret"));
}

/** The schemas, and all that they refer to or combine. */
function withBranches(root: JsonSchema, schemas: readonly unknown[]): JsonSchema[] {
  const found = new Set(schemas.filter(isObject));
  for (const { $ref, allOf, anyOf, oneOf, then, else: otherwise, dependentSchemas = {} } of found) {
    const branches = [
      referredTo(root, $ref),
      allOf,
      anyOf,
      oneOf,
      then,
      otherwise,
      Object.values(dependentSchemas ?? {}),
    ];
    for (const branch of branches.flat()) if (isObject(branch)) found.add(branch);
  }
  return [...found];
}

function referredTo(root: JsonSchema, reference: unknown): unknown {
  if (typeof reference !== "string") return undefined;
  if (/^#(\/|$)/.test(reference)) {
    const steps = decodeURIComponent(reference).split("/").slice(1);
    return dig(root, ...steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")));
  }
  const all = new Set<object>([root]);
  for (const part of all)
    for (const member of Object.values(part)) if (typeof member === "object" && member) all.add(member);
  return [...all].find((part) => `#${dig(part, "$anchor")}` === reference || dig(part, "$id") === reference);
}

/** Each string and number in a value, as text. */
export function leavesOf(value: unknown, path: Path = []): [text: string, path: Path][] {
  if (typeof value === "string" || typeof value === "number") return [[String(value), path]];
  if (Array.isArray(value)) return value.flatMap((item, index) => leavesOf(item, [...path, index]));
  return Object.entries(isObject(value) ? value : {}).flatMap(([key, item]) => leavesOf(item, [...path, key]));
}

export function typesOf(schema: JsonSchema): string[] {
  if (schema.type !== undefined) return [schema.type].flat().map(String);
  const branches = [schema.anyOf ?? schema.oneOf ?? []].flat().map((branch) => typesOf(isObject(branch) ? branch : {}));
  if (branches.length > 0 && branches.every((types) => types.length > 0)) return branches.flat();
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
