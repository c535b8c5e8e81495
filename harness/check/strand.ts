import type { Exchange, Role } from "../model/exchange.ts";
import { shortened } from "../model/reply.ts";
import { Violation } from "../model/signals.ts";
import { EVIDENCE_BYTES } from "../result/evidence.ts";
import { Halted, NoAnswer } from "../transport/no-answer.ts";

const MAX_WARNINGS = 8;

export interface Cleanup {
  step(): Promise<unknown>;
  record?(): string | string[] | undefined;
}

/** Steps of a check that follow one another. A check is one strand, and `t.each` gives each of its items another. */
export class Strand {
  role: Role = "check";
  label: string | undefined;
  isInProperty = false;
  exchanges: Exchange[] = [];
  readonly warnings: Violation[] = [];
  /** Violations after which the check went on. */
  readonly deferred: Violation[] = [];
  readonly cleanups: Cleanup[] = [];
  /** The place of the altered request at which the attempt ended, if the check can be run again without it. */
  stoppedAt: string | undefined;
  #place = "";
  #steps = 0;

  /** Names the next step alike in every attempt, whether or not strands overlap. */
  nextPlace(): string {
    return `${this.#place}/${this.#steps++}`;
  }

  branch(place: string): Strand {
    const { role, label, isInProperty } = this;
    const strand = Object.assign(new Strand(), { role, label, isInProperty });
    strand.#place = place;
    return strand;
  }

  /** Takes over what a branch sent and found. */
  absorb({ exchanges, warnings, deferred }: Strand): void {
    this.exchanges.push(...exchanges);
    for (const warning of warnings) this.warn(warning);
    this.deferred.push(...deferred);
  }

  warn(warning: Violation): void {
    if (this.warnings.length < MAX_WARNINGS && !this.warnings.some(({ message }) => message === warning.message))
      this.warnings.push(warning);
  }

  /** A check may send dozens of requests, and each answer may have megabytes. */
  shortenAnswers(): void {
    for (const exchange of this.exchanges) exchange.reply &&= shortened(exchange.reply, EVIDENCE_BYTES);
  }
}

/**
 * Of the ways in which steps that overlapped have ended, the one that they would have come to in order. A step that was
 * only halted gives way to the one that halted it, or to a finding.
 */
export function firstAmong<Ending extends { error: unknown }>(endings: readonly Ending[]): Ending | undefined {
  const [first] = endings;
  if (!(first?.error instanceof Halted)) return first;
  return endings.find(({ error }) => error instanceof NoAnswer || error instanceof Violation) ?? first;
}
