import { createHash } from "node:crypto";
import fc, { type Arbitrary } from "fast-check";
import type { PropertyOptions } from "../model/context.ts";
import { assertNotFalse, Violation } from "../model/signals.ts";
import type { Worksheet } from "./worksheet.ts";

/** Each attempt costs requests, so shrinking settles for small rather than smallest. */
const MAX_SHRINK_ATTEMPTS = 60;

/** Depends on nothing but the run's seed and the name, so a filtered run generates the same cases. */
export function deriveSeed(runSeed: number, name: string): number {
  return createHash("sha256").update(`${runSeed} ${name}`).digest().readInt32BE();
}

export async function checkProperty<Value>(
  t: Worksheet,
  values: Arbitrary<Value>,
  holds: (value: Value) => Promise<unknown>,
  options: PropertyOptions<Value> & { seed: number; runs: number },
): Promise<void> {
  const { seed, runs, weight = 1, examples = [] } = options;
  const before = t.exchanges.slice();
  let failure: { violation: Violation; value: Value; exchanges: typeof before } | undefined;
  let stop: { error: unknown } | undefined;
  let shrinkAttempts = 0;

  const tryCase = async (value: Value): Promise<boolean> => {
    if (stop || (failure && ++shrinkAttempts > MAX_SHRINK_ATTEMPTS)) return true;
    if (!failure) t.cases++;
    t.exchanges = [];
    const original = copyOf(value);
    try {
      await t.asCase(async () => assertNotFalse(await holds(value), "the property"));
      return true;
    } catch (error) {
      if (fc.PreconditionFailure.isFailure(error)) throw error;
      if (error instanceof Violation) failure = { violation: error, value: original, exchanges: t.exchanges };
      else stop = { error };
      return false;
    }
  };
  const details = await fc.check(fc.asyncProperty(values, tryCase), {
    seed,
    numRuns: examples.length + (runs === 0 ? 0 : Math.max(1, Math.round(runs * weight))),
    examples: examples.map((example): [Value] => [example]),
  });

  // Passing cases are counted, not stored. A counterexample stands even if shrinking it was cut short.
  t.exchanges = [...before, ...(failure?.exchanges ?? (stop ? t.exchanges : []))];
  if (failure) {
    failure.violation.counterexample = { value: failure.value, shrinks: details.numShrinks };
    throw failure.violation;
  }
  if (stop) throw stop.error;
  if (details.failed) throw new Error("the property's precondition rejected too many generated cases");
}

/** A property may change its input, and the case that is saved must be the one that it was given. */
function copyOf<Value>(value: Value): Value {
  try {
    return structuredClone(value);
  } catch {
    return value;
  }
}
