import type { CheckResult } from "./result.ts";

/** One misreading is one finding, on however many routes it shows. The first check keeps it, and the rest wait for it. */
export function foldSameCause(checks: readonly CheckResult[]): CheckResult[] {
  const firstWith = new Map<string, string>();
  const foldedInto = new Map<string, string>();
  return checks.map((check) => {
    const misreading = check.outcome === "fail" ? check.finding?.misreading : undefined;
    if (!misreading)
      return { ...check, blockedBy: check.blockedBy && (foldedInto.get(check.blockedBy) ?? check.blockedBy) };
    const first = firstWith.get(misreading.id);
    if (first === undefined) {
      firstWith.set(misreading.id, check.id);
      return check;
    }
    foldedInto.set(check.id, first);
    return {
      ...check,
      outcome: "blocked",
      message: `ran into the same cause as ${first}`,
      blockedBy: first,
      finding: undefined,
    };
  });
}
