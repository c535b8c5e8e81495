import { CheckContext } from "../check/check-context.ts";
import type { History, Shared } from "../check/worksheet.ts";
import { assertNotFalse } from "../model/signals.ts";
import type { Check, Suite } from "../model/suite.ts";
import { Halted } from "../transport/no-answer.ts";

/** The reason of a run that is aborted because its suite threw outside any check's own promise, or will never go on. */
export class SuiteBug extends Error {}

/** One run of a check's body. */
export interface Attempt {
  check: Check;
  t: CheckContext;
  /** What ended it, unless it passed. */
  ending?: { signal: unknown };
  durationMs: number;
}

export async function attempt(suite: Suite, check: Check, shared: Shared, history: History): Promise<Attempt> {
  const t = new CheckContext(check.id, shared, history);
  const started = performance.now();
  let ending: Attempt["ending"];
  const { signal: run } = shared.transport.options;
  let giveUp = () => {};
  try {
    // After such a bug, the check's promise may never settle.
    await new Promise((resolve, reject) => {
      giveUp = () => run.reason instanceof SuiteBug && reject(new Halted());
      run.addEventListener("abort", giveUp);
      runBody(suite, check, t).then(resolve, reject);
    });
  } catch (signal) {
    ending = { signal };
  }
  run.removeEventListener("abort", giveUp);
  await t.cleanUp();
  t.strand.shortenAnswers();
  return { check, t, ending, durationMs: performance.now() - started };
}

async function runBody(suite: Suite, check: Check, t: CheckContext): Promise<void> {
  assertNotFalse(await check.run(suite.client(t), t), "the check");
  await t.assertAllAwaited();
}
