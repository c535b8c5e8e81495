// A report that was written before findings had impacts gets them, and its causes, from what it recorded.
import { type Impact, presumedImpact } from "../impact.ts";
import { groupCauses } from "./causes.ts";
import type { CheckResult, Finding, TargetResult } from "./result.ts";

export function withCauses(target: TargetResult): TargetResult {
  if (target.causes) return target;
  const checks = target.checks.map((check) =>
    check.finding ? { ...check, finding: { ...check.finding, ...derived(check, check.finding) } } : check,
  );
  const causes = groupCauses(checks, { flawOf: (check) => check.requirement, isExplainedBy: () => false });
  return { ...target, checks, causes };
}

/** Those reports hold some of these facts only in their wording, which can no longer change. */
function derived(check: CheckResult, finding: Finding): { impact: Impact; wrongStatus?: string } {
  const { crash, misreading, schemaErrors, expected = "" } = finding;
  if (crash || expected === "an answer") return { impact: "outage" };
  if (misreading || expected === "acceptance") return { impact: "rejection" };
  if (schemaErrors) return { impact: "form" };
  const [, given, due] = /(?:answered with|got) (\d{3}), (?:not|where) (\d{3})/.exec(check.message) ?? [];
  const isSuccess = (status = "") => status.startsWith("2");
  if (given && isSuccess(given) === isSuccess(due)) return { impact: "form", wrongStatus: given };
  const last = check.exchanges.findLast(({ role }) => role === "check" || role === "altered");
  const wasAccepted = expected === "a refusal" || isSuccess(given) || check.message.includes("and yet took effect");
  const isMust = check.level === "MUST";
  return { impact: presumedImpact({ isMust, wasAccepted, last: last && { ...last, status: last.response?.status } }) };
}
