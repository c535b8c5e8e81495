import { CheckContext, type Shared } from "../check/check-context.ts";
import { assertNotFalse } from "../check/signals.ts";
import type { Check, Suite } from "../suite.ts";

/** One run of a check's body. */
export interface Attempt {
  check: Check;
  t: CheckContext;
  /** What ended it, unless it passed. */
  ending?: { signal: unknown };
  durationMs: number;
}

export async function attempt(
  suite: Suite,
  check: Check,
  shared: Shared,
  leftOut?: ReadonlySet<number>,
): Promise<Attempt> {
  const t = new CheckContext(check.id, shared, leftOut);
  const started = performance.now();
  let ending: Attempt["ending"];
  try {
    assertNotFalse(await check.run(suite.client(t), t), "the check");
    await t.assertAllAwaited();
  } catch (signal) {
    ending = { signal };
  }
  await t.cleanUp();
  return { check, t, ending, durationMs: performance.now() - started };
}
