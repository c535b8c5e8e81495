import { recordEvidence } from "../result/evidence.ts";
import type { CheckResult } from "../result/result.ts";
import type { Secrets } from "../result/secrets.ts";
import type { Check, Suite } from "../suite.ts";
import type { Attempt } from "./attempt.ts";
import type { Judgement, Standard } from "./judge.ts";

export interface LedgerOptions {
  suite: Suite;
  secrets: Secrets;
  /** The settings as the user wrote them, for the requirements that a setting claims. */
  claims: Record<string, unknown>;
  strict: boolean;
  onResult?(result: CheckResult): void;
}

/** The results of a run so far. Nothing enters it unredacted. */
export class Ledger {
  readonly results = new Map<string, CheckResult>();
  readonly notes = new Set<string>();
  readonly #options: LedgerOptions;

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

  settle(check: Check, judgement: Judgement, attempt?: Attempt): void {
    const { secrets, onResult } = this.#options;
    const { readings = [], exchanges = [], cases } = attempt?.t ?? {};
    const { message, finding, ...evidence } = recordEvidence({ ...judgement, readings, exchanges }, secrets);
    const log = judgement.crash?.log?.map((line) => secrets.redact(line));
    const result: CheckResult = {
      id: check.id,
      title: check.title,
      requirement: check.requirement,
      level: this.standardFor(check).level,
      kind: check.kind,
      outcome: judgement.outcome,
      message,
      durationMs: Math.round(attempt?.durationMs ?? 0),
      cases: cases || undefined,
      blockedBy: judgement.blockedBy,
      finding: judgement.crash ? { ...finding, crash: true, log } : finding,
      ...evidence,
    };
    this.results.set(check.id, result);
    onResult?.(result);
  }

  note(text: string): void {
    this.notes.add(this.#options.secrets.redact(text).slice(0, 8000));
  }
}
