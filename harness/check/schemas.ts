import type { ErrorObject, ValidateFunction } from "ajv";
import { createAjv } from "../base/ajv.ts";
import { Reply } from "../model/reply.ts";
import { fail, type SchemaError } from "../model/signals.ts";
import type { JsonSchema } from "../model/suite.ts";

export interface Schema {
  matches(value: unknown): boolean;
  /** Fails the check unless the value, or a reply's JSON body, fits the schema. */
  expect(value: unknown): void;
}

const MAX_ERRORS = 8;

/** Compiles JSON Schemas (draft 2020-12) on first use. They may refer to each other by `$id`. */
export function schemas<Name extends string>(sources: Record<Name, JsonSchema>): Record<Name, Schema> {
  const all: [string, JsonSchema][] = Object.entries(sources);
  let ajv: ReturnType<typeof createAjv> | undefined;
  const compile = (source: JsonSchema) => {
    ajv ??= createAjv({ schemas: all.map(([, schema]) => schema).filter((schema) => schema.$id) });
    return ajv.compile(source);
  };
  const entries = all.map(([name, source]) => [name, lazySchema(String(source.title ?? name), () => compile(source))]);
  return Object.fromEntries(entries);
}

function lazySchema(title: string, compile: () => ValidateFunction): Schema {
  let validate: ValidateFunction | undefined;
  const matches = (value: unknown) => {
    validate ??= compile();
    return validate(value);
  };
  return {
    matches,
    expect(subject) {
      const value = subject instanceof Reply ? subject.json : subject;
      if (value === undefined) {
        fail("the answer is not JSON", {
          impact: "form",
          flaw: "not-json",
          expected: title,
          actual: subject instanceof Reply ? `${subject}` : "nothing",
        });
      }
      if (matches(value)) return;
      const schemaErrors = mostSpecific(validate?.errors ?? []);
      const [first] = schemaErrors;
      fail(`the answer does not fit the schema "${title}": ${first?.path || "the body"} ${first?.message}`, {
        impact: "form",
        expected: title,
        actual: JSON.stringify(value),
        schemaErrors,
      });
    },
  };
}

/** Under `anyOf` every branch complains. The branch that got deepest is the one that the server meant. */
function mostSpecific(errors: ErrorObject[]): SchemaError[] {
  const depth = (error: ErrorObject) => error.instancePath.split("/").length;
  const deepest = Math.max(...errors.map(depth));
  const deep = errors.filter((error) => depth(error) === deepest);
  const telling = deep.filter((error) => !["anyOf", "oneOf", "if"].includes(error.keyword));
  const distinct = new Map(
    (telling.length > 0 ? telling : deep).map((error) => {
      const allowed = error.params.allowedValues ?? error.params.allowedValue;
      const message = allowed === undefined ? `${error.message}` : `must be ${JSON.stringify(allowed)}`;
      return [error.instancePath + message, { path: error.instancePath, message }];
    }),
  );
  return [...distinct.values()].slice(0, MAX_ERRORS);
}
