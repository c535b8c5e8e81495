import { isDeepStrictEqual } from "node:util";
import type { Reply } from "../transport/reply.ts";
import { fail } from "./signals.ts";

/** Fails unless the reply has one of the statuses. `what` names the request: "a stale rotation". */
export function expectStatus(reply: Reply, statuses: number | readonly number[], what: string): void {
  if (reply instanceof Promise) throw new TypeError("expectStatus was given a promise; await the reply");
  const allowed = [statuses].flat();
  if (allowed.includes(reply.status)) return;
  const expected = allowed.join(" or ");
  fail(`${what} was answered with ${reply.status}, not ${expected}`, {
    expected: `HTTP ${expected}`,
    actual: String(reply),
  });
}

/** Fails unless the two values are deeply equal. `what` names the value: "the stored history". */
export function expectEqual(actual: unknown, expected: unknown, what: string): void {
  if (actual instanceof Promise) throw new TypeError("expectEqual was given a promise; await the value");
  if (isDeepStrictEqual(actual, expected)) return;
  fail(`${what} is not as expected`, { expected: show(expected), actual: show(actual) });
}

function show(value: unknown): string {
  return value === undefined ? "nothing" : JSON.stringify(value, null, 2);
}
