import { expect } from "vitest";

/** The ids of a result's checks that have one of the outcomes. */
export const idsWith = (result, ...outcomes) =>
  result.checks.filter((check) => outcomes.includes(check.outcome)).map((check) => check.id);

/** The same with messages, so that a failed assertion says what happened. */
export const linesWith = (result, ...outcomes) =>
  result.checks.filter((check) => outcomes.includes(check.outcome)).map((check) => `${check.id}: ${check.message}`);

export const checkIn = (result, id) => result.checks.find((check) => check.id === id);

/** What a run against tests/support/fragile-server.js must give, when sigconform can restart it. */
export function expectOnlyTheCrash({ code, report, stderr }) {
  expect(stderr).toBe("");
  const [result] = report.targets;
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([
    "didery/validation/blob-addition/wrong-blob: the target stopped answering after a blob addition with blob 7 (POST /blob)",
  ]);
  expect(checkIn(result, "didery/validation/blob-addition/wrong-blob").finding.log).toContain(
    "TypeError: blob.trim is not a function",
  );
  expect(code).toBe(1);
}
