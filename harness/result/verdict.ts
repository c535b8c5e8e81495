import { type CheckResult, OUTCOMES, type Outcome, type TargetResult, type Verdict } from "../model/result.ts";

export const EXIT_CODES = { conforms: 0, violates: 1, usage: 2, incomplete: 3 } as const;

export function verdictOf(result: Pick<TargetResult, "checks" | "staleBaseline" | "interrupted">): Verdict {
  const { checks, staleBaseline, interrupted } = result;
  const counted = checks.filter((check) => check.known === undefined);
  if (staleBaseline?.length || counted.some((check) => check.outcome === "fail")) return "violates";
  return interrupted || counted.some(leavesDoubt) || !counted.some((check) => check.outcome === "pass")
    ? "incomplete"
    : "conforms";
}

/** Keeps a run from conforming without showing a violation. */
export function leavesDoubt(check: CheckResult): boolean {
  return check.outcome === "error" || (check.outcome === "blocked" && check.level === "MUST");
}

export function worstVerdict(targets: readonly TargetResult[]): Verdict {
  const verdicts = targets.map((target) => target.verdict);
  return verdicts.includes("violates") ? "violates" : verdicts.includes("incomplete") ? "incomplete" : "conforms";
}

export function countOutcomes(checks: readonly CheckResult[]): Record<Outcome, number> {
  const counts = OUTCOMES.map((outcome) => [outcome, checks.filter((check) => check.outcome === outcome).length]);
  return Object.fromEntries(counts);
}
