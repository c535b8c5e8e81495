import { isDeepStrictEqual } from "node:util";
import type { Reply } from "../model/reply.ts";
import { acceptance, type Evidence, fail } from "../model/signals.ts";

/** Fails unless the reply has one of the statuses. `what` names the request: "a stale rotation". */
export function expectStatus(reply: Reply, statuses: number | readonly number[], what: string): void {
  if (reply instanceof Promise) throw new TypeError("expectStatus was given a promise; await the reply");
  const allowed = [statuses].flat();
  if (allowed.includes(reply.status)) return;
  const expected = allowed.join(" or ");
  const message = `${what} was answered with ${reply.status}, not ${expected}`;
  const evidence = { expected: `HTTP ${expected}`, actual: String(reply) };
  const successes = allowed.filter((status) => status >= 200 && status < 300).length;
  if (reply.ok && successes === 0) throw acceptance(message, evidence);
  if (!reply.ok && successes === allowed.length) fail(message, { ...evidence, impact: "rejection" });
  fail(message, { ...evidence, impact: "form", wrongStatus: reply.status });
}

/** Fails unless the two values are deeply equal. `what` names the value: "the stored history". */
export function expectEqual(actual: unknown, expected: unknown, what: string, evidence?: Evidence): void {
  if (actual instanceof Promise) throw new TypeError("expectEqual was given a promise; await the value");
  if (isDeepStrictEqual(actual, expected)) return;
  fail(`${what} is not as expected`, { expected: show(expected), actual: show(actual), ...evidence });
}

function show(value: unknown): string {
  return value === undefined ? "nothing" : JSON.stringify(value, null, 2);
}
