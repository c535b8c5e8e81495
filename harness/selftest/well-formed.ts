// An outside suite is loaded without a type checker, so its shape is checked here, before it can mislead.
import vectorsSchema from "../../schemas/vectors.schema.json" with { type: "json" };
import { createAjv } from "../base/ajv.ts";
import { dig, isObject } from "../base/json.ts";
import { messageOf, UsageError, unknownWord } from "../base/usage-error.ts";
import { IMPACTS } from "../model/impact.ts";
import type { Reference } from "../model/reference.ts";
import type { JsonSchema, Suite } from "../model/suite.ts";
import { assertExplainersExist, planChecks } from "../plan/plan.ts";
import { FROM_CODE, validated } from "../settings/validate.ts";

const text = { type: "string", minLength: 1 };
const impact = { enum: IMPACTS };
const flag = { type: "boolean" };
/** JSON Schema has no word for a function, so those are checked apart. */
const code = {};
const list = (items: JsonSchema) => ({ type: "array", items });
const record = (required: JsonSchema, optional: JsonSchema = {}) => ({
  type: "object",
  required: Object.keys(required),
  properties: { ...required, ...optional },
  additionalProperties: false,
});
const departure = { rules: code, config: { type: "object" } };

const HOOKS = ["prepare", "claims", "starter", "endpoint", "ping", "recognises", "replay", "signs", "explain"] as const;

const SUITE = record(
  {
    name: { type: "string", pattern: "^[a-z0-9][a-z0-9-]*$" },
    title: text,
    requirements: list(
      record(
        { id: text, level: { enum: ["MUST", "SHOULD", "MAY"] }, section: text, rule: text },
        { untestable: text, claimedBy: text },
      ),
    ),
    checks: list(
      record(
        {
          id: text,
          requirement: text,
          kind: { enum: ["schema", "behaviour", "property", "vector"] },
          title: text,
          run: code,
        },
        {
          impact,
          flaw: text,
          explainedBy: list(text),
          cases: { type: "array" },
          needs: list(text),
          alone: flag,
          last: flag,
          risk: { type: "number" },
          disruptive: flag,
        },
      ),
    ),
    client: code,
  },
  {
    settings: { type: "object" },
    schemes: list(text),
    vectors: { type: "array" },
    forgeries: record({ checks: { type: "array" }, leftOut: { type: "array" } }),
    misreadings: list({ ...record({ id: text, slip: text, mend: text }), additionalProperties: true }),
    ...Object.fromEntries(HOOKS.map((name) => [name, code])),
  },
);

const REFERENCE = record(
  {
    rules: code,
    start: code,
    faults: list(
      record(
        { id: text, summary: text, breaks: text },
        {
          ...departure,
          misreading: text,
          impact,
          eachOperation: { type: ["boolean", "array"] },
          except: record({}, { causes: text, blocks: text }),
        },
      ),
    ),
  },
  {
    variants: list(record({ id: text, summary: text }, { ...departure, warns: list(text) })),
    config: { type: "object" },
    extraListeners: list(text),
    operationOf: code,
  },
);

export function assertWellFormed(
  candidate: unknown,
  referenceCandidate: unknown,
): { suite: Suite; reference?: Reference } {
  if (!isObject(candidate))
    throw new UsageError("the default export must be a suite: export default defineSuite({ … })");
  validated(candidate, SUITE, FROM_CODE, "suite member");
  const suite = candidate as unknown as Suite;
  assertFunction(suite, "client", "the suite");
  for (const hook of HOOKS) if (suite[hook] !== undefined) assertFunction(suite, hook, "the suite");
  for (const check of suite.checks) {
    assertFunction(check, "run", check.id);
    if (!check.id.startsWith(`${suite.name}/`))
      throw new UsageError(`the check id "${check.id}" must begin with "${suite.name}/"`);
  }
  for (const file of suite.vectors ?? []) validated(file, vectorsSchema, FROM_CODE, "vector member");
  assertCompiles(suite.settings, "settings");
  const checks = planChecks(suite);
  assertExplainersExist(checks);
  const ids = suite.requirements.map(({ id }) => id);
  for (const [at, { id, untestable }] of suite.requirements.entries()) {
    if (ids.indexOf(id) !== at) throw new UsageError(`two requirements have the id "${id}"`);
    if (untestable || checks.some((check) => check.requirement === id)) continue;
    throw new UsageError(`the requirement ${id} has no check; write one, or say in "untestable" why there is none`);
  }
  if (referenceCandidate === undefined) return { suite };

  validated(referenceCandidate, REFERENCE, FROM_CODE, "reference member");
  const reference = referenceCandidate as Reference;
  assertFunction(reference, "start", "the reference");
  assertCompiles(reference.config, "config");
  for (const departures of [reference.faults, reference.variants ?? []]) {
    for (const each of departures) {
      if (each.rules !== undefined) assertFunction(each, "rules", each.id);
      if (departures.find(({ id }) => id === each.id) !== each)
        throw new UsageError(`two faults or variants have the id "${each.id}"`);
    }
  }
  const stray = reference.faults.find(({ breaks }) => !ids.includes(breaks));
  if (stray)
    throw new UsageError(`the fault ${stray.id} breaks an ${unknownWord("requirement", stray.breaks, ids).message}`);
  return { suite, reference };
}

function assertFunction(owner: object, name: string, ownerName: string): void {
  if (typeof dig(owner, name) !== "function") throw new UsageError(`"${name}" of ${ownerName} must be a function`);
}

function assertCompiles(schema: JsonSchema | undefined, name: string): void {
  try {
    if (schema) createAjv().compile(schema);
  } catch (error) {
    throw new UsageError(`"${name}" is not a valid JSON Schema: ${messageOf(error)}`);
  }
}
