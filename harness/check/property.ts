import { createHash } from "node:crypto";
import fc, { type Arbitrary } from "fast-check";
import type { PropertyOptions } from "../model/context.ts";
import type { Exchange } from "../model/exchange.ts";
import { assertNotFalse, Violation } from "../model/signals.ts";
import { firstAmong } from "./strand.ts";
import type { Worksheet } from "./worksheet.ts";

/** Each attempt costs requests, so shrinking settles for small rather than smallest. */
const MAX_SHRINK_ATTEMPTS = 60;
/** From here on overlap pays even with a near server, which then works while we do. */
const MANY_CASES = 50;

/** Depends on nothing but the run's seed and the name, so a filtered run generates the same cases. */
export function deriveSeed(runSeed: number, name: string): number {
  return createHash("sha256").update(`${runSeed} ${name}`).digest().readInt32BE();
}

/** How a case ended, unless it passed. */
type Trial = { error: unknown; exchanges: Exchange[] } | "passed";

export async function checkProperty<Value>(
  t: Worksheet,
  values: Arbitrary<Value>,
  holds: (value: Value) => Promise<unknown>,
  options: PropertyOptions<Value> & { seed: number; runs: number },
): Promise<void> {
  const { seed, runs, weight = 1, examples = [] } = options;
  const parameters = {
    seed,
    numRuns: examples.length + (runs === 0 ? 0 : Math.max(1, Math.round(runs * weight))),
    examples: examples.map((example): [Value] => [example]),
  };
  // Passing cases are counted, not stored.
  const attempt = async (value: Value): Promise<Trial> => {
    const { strand } = t;
    const before = strand.exchanges;
    strand.exchanges = [];
    try {
      await t.asCase(async () => assertNotFalse(await holds(value), "the property"));
      return "passed";
    } catch (error) {
      return { error, exchanges: strand.exchanges };
    } finally {
      strand.exchanges = before;
    }
  };
  const isWorthIt = t.isDistant || (t.mayOverlap && parameters.numRuns >= MANY_CASES);
  const ahead = options.independent && isWorthIt ? await tryTogether(t, values, parameters, attempt) : [];

  let failure: { violation: Violation; value: Value; exchanges: Exchange[] } | undefined;
  let stop: Exclude<Trial, "passed"> | undefined;
  let shrinkAttempts = 0;
  const tryCase = async (value: Value): Promise<boolean> => {
    if (stop || (failure && ++shrinkAttempts > MAX_SHRINK_ATTEMPTS)) return true;
    if (!failure) t.cases++;
    const original = copyOf(value);
    const trial = (!failure && ahead.shift()) || (await attempt(value));
    if (trial === "passed") return true;
    const { error, exchanges } = trial;
    if (fc.PreconditionFailure.isFailure(error)) throw error;
    if (error instanceof Violation) failure = { violation: error, value: original, exchanges };
    else stop = firstAmong([trial, ...ahead.filter((each) => each !== "passed")]);
    return false;
  };
  const details = await fc.check(fc.asyncProperty(values, tryCase), parameters);

  // A counterexample stands even if shrinking it was cut short.
  t.exchanges.push(...((failure ?? stop)?.exchanges ?? []));
  if (failure) {
    failure.violation.counterexample = { value: failure.value, shrinks: details.numShrinks };
    throw failure.violation;
  }
  if (stop) throw stop.error;
  if (details.failed) throw new Error("the property's precondition rejected too many generated cases");
}

/** Tries side by side the very cases that would otherwise come one by one, until one of them does not pass. */
async function tryTogether<Value>(
  t: Worksheet,
  values: Arbitrary<Value>,
  parameters: fc.Parameters<[Value]>,
  attempt: (value: Value) => Promise<Trial>,
): Promise<Trial[]> {
  const cases: Value[] = [];
  fc.check(
    fc.property(values, (value) => void cases.push(copyOf(value))),
    parameters,
  );
  const trials: Trial[] = [];
  let hasEnded = false;
  const tryCase = async (value: Value, at: number) => {
    if (hasEnded) return;
    trials[at] = await attempt(value);
    hasEnded ||= trials[at] !== "passed";
  };
  await t.inStrands(cases, tryCase, true);
  return trials;
}

/** A property may change its input, and the case that is saved must be the one that it was given. */
function copyOf<Value>(value: Value): Value {
  try {
    return structuredClone(value);
  } catch {
    return value;
  }
}
