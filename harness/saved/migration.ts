// A report that was written before findings had impacts gets them, and its causes, from what it recorded.
import { type Impact, presumedImpact } from "../model/impact.ts";
import type { CheckResult, Finding, TargetResult } from "../model/result.ts";
import type { Check } from "../model/suite.ts";
import { kinshipOf } from "../plan/plan.ts";
import { groupCauses } from "../result/causes.ts";

/** `declared` are today's checks, as far as they are at hand. No outcome changes. */
export function withCauses(target: TargetResult, declared: readonly Check[] = []): TargetResult {
  if (target.causes) return target;
  const checks = target.checks.map((check) => {
    const { finding } = check;
    const impact = declared.find(({ id }) => id === check.id)?.impact;
    return finding ? { ...check, finding: { ...finding, ...derived(check, finding, impact) } } : check;
  });
  return { ...target, checks, causes: groupCauses(checks, kinshipOf(declared)) };
}

/** Those reports hold some of these facts only in their wording, which can no longer change. */
function derived(check: CheckResult, finding: Finding, declared?: Impact): { impact: Impact; wrongStatus?: string } {
  const { crash, misreading, schemaErrors, expected = "" } = finding;
  if (crash || expected === "an answer") return { impact: "outage" };
  if (misreading || expected === "acceptance") return { impact: "rejection" };
  if (schemaErrors) return { impact: "form" };
  const [, given, due] = /(?:answered with|got) (\d{3}), (?:not|where) (\d{3})/.exec(check.message) ?? [];
  const isSuccess = (status = "") => status.startsWith("2");
  if (given && isSuccess(given) === isSuccess(due)) return { impact: "form", wrongStatus: given };
  if (given && isSuccess(due)) return { impact: "rejection" };
  if (declared) return { impact: declared };
  const last = check.exchanges.findLast(({ role }) => role === "check" || role === "altered");
  const wasAccepted = expected === "a refusal" || isSuccess(given) || check.message.includes("and yet took effect");
  const isMust = check.level === "MUST";
  return { impact: presumedImpact({ isMust, wasAccepted, last: last && { ...last, status: last.response?.status } }) };
}
