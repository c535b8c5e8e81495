import { type Impact, presumedImpact } from "../model/impact.ts";
import type { Outcome } from "../model/result.ts";
import { Blocked, Skipped, Violation } from "../model/signals.ts";
import type { Level, Requirement } from "../model/suite.ts";
import { Halted, NoAnswer } from "../transport/no-answer.ts";
import { Throttled } from "../transport/pace.ts";
import type { Attempt } from "./attempt.ts";

export interface Judgement {
  outcome: Outcome;
  message: string;
  blockedBy?: string;
}

/** A judgement against the server. */
export interface Charge extends Judgement {
  violation: Violation;
  impact: Impact;
  crash?: { log?: string[] };
}

export interface Standard {
  requirement: Requirement;
  /** The requirement's level, or MAY where the target does not claim it. */
  level: Level;
  strict: boolean;
}

export function wasCutOff({ ending }: Attempt): boolean {
  return ending?.signal instanceof NoAnswer || ending?.signal instanceof Halted;
}

/** All that an attempt holds against the server. A warning counts only if the check reached its end or a violation. */
export function chargesOf(attempt: Attempt, standard: Standard): Charge[] {
  const { t, ending } = attempt;
  const last = ending?.signal instanceof Violation ? [ending.signal] : [];
  const warnings = ending && last.length === 0 ? [] : t.strand.warnings;
  const lesser: Standard = { ...standard, level: standard.level === "MAY" ? "MAY" : "SHOULD" };
  return [
    ...[...t.strand.deferred, ...last].map((each) => charge(each, impactOf(each, attempt, standard), standard)),
    ...warnings.map((each) => charge(each, each.evidence.impact ?? "form", lesser)),
  ];
}

/** The outcome of an attempt that has no charge. */
export function judge({ check, t, ending }: Attempt): Judgement {
  if (!ending) return { outcome: "pass", message: check.title };
  const { signal } = ending;
  if (signal instanceof Blocked || signal instanceof Throttled) return { outcome: "blocked", message: signal.message };
  if (signal instanceof Skipped) return { outcome: "skip", message: signal.message };
  const detail = signal instanceof Error ? (signal.stack ?? signal.message) : String(signal);
  const culprit = t.savedCase ? "a saved case that does not fit its property, or a bug" : "a bug";
  return { outcome: "error", message: `${culprit} in the suite, not in the server: ${detail}` };
}

/** The level decides the outcome, except that a forgery is never less than a warning. */
export function charge(violation: Violation, impact: Impact, { requirement, level, strict }: Standard): Charge {
  const { message } = violation;
  if (level !== "MAY" || impact === "forgery")
    return { outcome: level === "MUST" || strict ? "fail" : "warn", message, violation, impact };
  const why = requirement.level === "MAY" ? "optional" : `not claimed by the setting "${requirement.claimedBy}"`;
  return { outcome: "skip", message: `${why}, and not kept: ${message}`, violation, impact };
}

function impactOf({ evidence, wasAccepted }: Violation, { check, t }: Attempt, { level }: Standard): Impact {
  const last = t.exchanges.findLast(({ role }) => role === "check" || role === "altered");
  const symptom = {
    isMust: level === "MUST",
    wasAccepted,
    last: last && { role: last.role, status: last.reply?.status },
  };
  return evidence.impact ?? check.impact ?? presumedImpact(symptom);
}
