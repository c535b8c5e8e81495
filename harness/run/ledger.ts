import { byHarm } from "../model/impact.ts";
import { type CheckResult, type Observation, OUTCOMES } from "../model/result.ts";
import type { Check, Suite } from "../model/suite.ts";
import { recordEvidence } from "../result/evidence.ts";
import type { Secrets } from "../result/secrets.ts";
import type { Attempt } from "./attempt.ts";
import type { Charge, Judgement, Standard } from "./judge.ts";

export interface LedgerOptions {
  suite: Suite;
  secrets: Secrets;
  /** The settings as the user wrote them, for the requirements that a setting claims. */
  claims: Record<string, unknown>;
  strict: boolean;
  onResult?(result: CheckResult): void;
}

const MAX_FINDINGS_OF_A_CHECK = 12;

/** The results of a run so far. Nothing enters it unredacted. */
export class Ledger {
  readonly results = new Map<string, CheckResult>();
  readonly notes = new Set<string>();
  readonly leftBehind = new Set<string>();
  readonly #options: LedgerOptions;
  /** What each check has found in any of its attempts. A later crash or block takes none of it away. */
  readonly #found = new Map<Check, Observation[]>();
  #hasLeftovers = false;

  constructor(options: LedgerOptions) {
    this.#options = options;
  }

  standardFor(check: Check): Standard {
    const { suite, claims, strict } = this.#options;
    const requirement = suite.requirements.find(({ id }) => id === check.requirement);
    if (!requirement) throw new Error(`${check.id} has no requirement`);
    const isClaimed = requirement.claimedBy === undefined || Boolean(claims[requirement.claimedBy]);
    return { requirement, level: isClaimed ? requirement.level : "MAY", strict };
  }

  record(charge: Charge, { check, t }: Attempt): void {
    const { secrets } = this.#options;
    const found = this.#found.get(check) ?? [];
    const { message, finding, exchanges } = recordEvidence({ ...charge, exchanges: t.exchanges }, secrets);
    if (!finding || found.some((earlier) => earlier.message === message)) return;
    const crash = charge.crash && {
      crash: true,
      log: charge.crash.log?.map((line) => secrets.redactServerOutput(line)),
    };
    found.push({
      outcome: charge.outcome,
      message,
      finding: { impact: charge.impact, ...finding, ...crash },
      exchanges,
    });
    found.sort(worstFirst);
    this.#found.set(check, found.slice(0, MAX_FINDINGS_OF_A_CHECK));
  }

  /** Gives a check its result: its findings, or else `otherwise`. A later call replaces it. */
  settle(check: Check, otherwise: Judgement, attempt?: Attempt): void {
    const { secrets, onResult } = this.#options;
    const { readings, exchanges, cases } = attempt?.t ?? {};
    const found = this.#found.get(check) ?? [];
    const [worst, ...also] = found;
    const recorded = recordEvidence({ ...otherwise, readings, exchanges: worst ? [] : exchanges }, secrets);
    const result: CheckResult = {
      id: check.id,
      title: check.title,
      requirement: check.requirement,
      level: this.standardFor(check).level,
      kind: check.kind,
      outcome: OUTCOMES.find((outcome) => found.some((each) => each.outcome === outcome)) ?? otherwise.outcome,
      message: (worst ?? recorded).message,
      durationMs: Math.round(attempt?.durationMs ?? 0),
      cases: cases || undefined,
      blockedBy: worst ? undefined : otherwise.blockedBy,
      finding: worst?.finding,
      also: also.length > 0 ? also.map(withoutBulk) : undefined,
      readings: recorded.readings,
      exchanges: (worst ?? recorded).exchanges,
    };
    this.results.set(check.id, result);
    onResult?.(result);
  }

  note(text: string): void {
    this.notes.add(this.#options.secrets.redact(text).slice(0, 8000));
  }

  /** Lists what a check could not remove. `whyOwed` is why clean-up steps were not run, if any remain. */
  noteLeftovers(t: Attempt["t"], whyOwed: string): void {
    for (const record of t.recordsLeft) this.leftBehind.add(this.#options.secrets.redact(record).slice(0, 300));
    const reason = t.cleanupProblems[0] ?? (t.owesCleanup ? whyOwed : undefined);
    if (reason === undefined || this.#hasLeftovers) return;
    this.note(`Records that this run created may be left behind: ${reason}`);
    this.#hasLeftovers = true;
  }
}

function worstFirst(a: Observation, b: Observation): number {
  const rank = ({ outcome }: Observation) => OUTCOMES.indexOf(outcome);
  return (
    Number(a.outcome === "skip") - Number(b.outcome === "skip") ||
    byHarm(a.finding.impact, b.finding.impact) ||
    rank(a) - rank(b)
  );
}

/** A server with one wrong status has it in every answer, and the message says all that there is to say. */
function withoutBulk(observation: Observation): Observation {
  if (observation.finding.impact !== "form") return observation;
  return { ...observation, finding: { ...observation.finding, exchange: undefined }, exchanges: [] };
}
