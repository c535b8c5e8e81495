import { Blocked, Skipped, Violation } from "../check/signals.ts";
import type { Outcome } from "../result/result.ts";
import type { Level, Requirement } from "../suite.ts";
import { Throttled } from "../transport/transport.ts";
import type { Attempt } from "./attempt.ts";

export interface Judgement {
  outcome: Outcome;
  message: string;
  violation?: Violation;
  blockedBy?: string;
  crash?: { log?: string[] };
}

export interface Standard {
  requirement: Requirement;
  /** The requirement's level, or MAY where the target does not claim it. */
  level: Level;
  strict: boolean;
}

/** Turns the way in which a check ended into one of the six outcomes. */
export function judge({ check, t, ending }: Attempt, standard: Standard): Judgement {
  if (!ending) {
    if (t.warnings.size === 0) return { outcome: "pass", message: check.title };
    const level = standard.level === "MAY" ? "MAY" : "SHOULD";
    return judgeViolation(new Violation([...t.warnings].slice(0, 3).join("; ")), { ...standard, level });
  }
  const { signal } = ending;
  if (signal instanceof Violation) return judgeViolation(signal, standard);
  if (signal instanceof Blocked || signal instanceof Throttled) return { outcome: "blocked", message: signal.message };
  if (signal instanceof Skipped) return { outcome: "skip", message: signal.message };
  const detail = signal instanceof Error ? (signal.stack ?? signal.message) : String(signal);
  const culprit = t.savedCase ? "a saved case that does not fit its property, or a bug" : "a bug";
  return { outcome: "error", message: `${culprit} in the suite, not in the server: ${detail}` };
}

export function judgeViolation(violation: Violation, { requirement, level, strict }: Standard): Judgement {
  const { message } = violation;
  if (level !== "MAY") return { outcome: level === "MUST" || strict ? "fail" : "warn", message, violation };
  const why = requirement.level === "MAY" ? "optional" : `not claimed by the setting "${requirement.claimedBy}"`;
  return { outcome: "skip", message: `${why}, and not kept: ${message}`, violation };
}
