// Options from JavaScript have met neither a type checker nor the command's argument parser.
import { FROM_CODE, validated } from "../harness/settings/validate.ts";

const text = { type: "string" };
const texts = { type: "array", items: text };
const whole = (minimum: number) => ({ type: "integer", minimum, maximum: 2 ** 31 - 1 });

const SCHEMA = {
  type: "object",
  properties: {
    url: text,
    headers: { type: "object", additionalProperties: text },
    seed: { type: "integer" },
    runs: whole(1),
    only: texts,
    skip: texts,
    strict: { type: "boolean" },
    timeoutMs: whole(1),
    recoveryMs: whole(0),
    concurrency: whole(1),
    rate: { type: "number", exclusiveMinimum: 0 },
    vectors: texts,
    baseline: text,
  },
};

export function assertOptionValues(options: object): void {
  const described = Object.entries(options).filter(([name]) => name in SCHEMA.properties);
  validated(Object.fromEntries(described), SCHEMA, FROM_CODE, "option");
}
