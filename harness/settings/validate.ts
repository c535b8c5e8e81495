import type { ErrorObject, ValidateFunction } from "ajv";
import { createAjv } from "../base/ajv.ts";
import { dig } from "../base/json.ts";
import { suggest, UsageError } from "../base/usage-error.ts";
import type { JsonSchema } from "../model/suite.ts";
import { resolveMaterial } from "./material.ts";
import { formatPath, isMarked, mapStrings, type Path } from "./schema-walk.ts";

/** Where values came from. */
export interface Origin {
  /** What relative paths start from. */
  directory: string;
  /** The beginning of a message about the value at this path, such as "a.yaml:3: ". */
  locate(path: Path): string;
}

export const NO_SETTINGS: JsonSchema = { type: "object", additionalProperties: false };

export const FROM_CODE: Origin = {
  get directory() {
    return process.cwd();
  },
  locate: () => "",
};

export function within(origin: Origin, ...base: Path): Origin {
  return { directory: origin.directory, locate: (path) => origin.locate([...base, ...path]) };
}

/** A self-test validates the same settings once for each fault. */
const validators = new WeakMap<JsonSchema, ValidateFunction>();

/** Gives a copy with the defaults filled in and the files read, or throws the first mistake as one line. */
export function validated(
  value: unknown,
  schema: JsonSchema,
  origin: Origin,
  noun = "setting",
): Record<string, unknown> {
  // A line end after a secret comes from a file or a block in YAML, and would make every signature wrong.
  const copy = mapStrings(value, (text, path) =>
    /[\r\n]$/.test(text) && isMarked(schema, path, "secret") ? text.replace(/[\r\n]+$/, "") : text,
  );
  const validate =
    validators.get(schema) ?? createAjv({ useDefaults: true, allErrors: true, verbose: true }).compile(schema);
  validators.set(schema, validate);
  if (!validate(copy)) {
    const errors = validate.errors ?? [];
    // A mistyped key also makes the right one go missing, and the typo is the better news.
    const error = errors.find(({ keyword }) => keyword === "additionalProperties") ?? errors[0];
    throw error ? describeMistake(error, origin, noun) : new UsageError(`the ${noun}s are not valid`);
  }
  return mapStrings(copy, (text, path) => {
    if (!isMarked(schema, path, "file")) return text;
    return located(origin, path, () => resolveMaterial(text, origin.directory));
  }) as Record<string, unknown>;
}

/** Adds the place in the file to a mistake that `step` finds. */
export function located<Value>(origin: Origin, path: Path, step: () => Value): Value {
  try {
    return step();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(origin.locate(path) + error.message) : error;
  }
}

function describeMistake(error: ErrorObject, origin: Origin, noun: string): UsageError {
  const steps = error.instancePath.split("/").slice(1);
  const path = steps.map((step) => (/^\d+$/.test(step) ? Number(step) : step.replaceAll("~1", "/")));
  const name = path.length > 0 ? `"${formatPath(path)}"` : `the ${noun}s`;
  const mistake = (text: string, at: Path = path) => new UsageError(origin.locate(at) + text);
  const { additionalProperty, missingProperty, allowedValues, type } = error.params;
  switch (error.keyword) {
    case "additionalProperties": {
      const valid = Object.keys(error.parentSchema?.properties ?? {});
      const text = `unknown ${noun} "${additionalProperty}"; ${suggest(additionalProperty, valid)}`;
      return mistake(text, [...path, additionalProperty]);
    }
    case "required":
      return mistake(`"${formatPath([...path, missingProperty])}" is missing`);
    case "enum":
      return mistake(`${name} cannot be "${error.data}"; ${suggest(String(error.data), allowedValues.map(String))}`);
    case "type":
      return mistake(
        `${name} must be ${[type]
          .flat()
          .map((each) => TYPE_NAMES[each] ?? each)
          .join(" or ")}`,
      );
    default: {
      const description = dig(error.parentSchema, "description");
      return mistake(`${name} ${error.message}${description ? ` (${description})` : ""}`);
    }
  }
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
  object: "a map of keys and values",
};
