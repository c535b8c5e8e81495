import { Violation } from "../model/signals.ts";
import type { Check, Suite } from "../model/suite.ts";
import { stagesOf } from "../plan/plan.ts";
import { Throttled } from "../transport/pace.ts";
import { type Attempt, attempt } from "./attempt.ts";
import { type Conclusion, Investigator, type Means } from "./investigator.ts";
import { type Charge, chargesOf, type Judgement, judge, wasCutOff } from "./judge.ts";
import { Overload } from "./overload.ts";

export interface Schedule extends Means {
  suite: Suite;
  /** The checks to run, in order. */
  checks: readonly Check[];
  allowDisruptive: boolean;
}

const MAX_STALLS_IN_A_ROW = 3;
/** How often a check is run again to try the altered requests that follow an accepted one. */
const MAX_FOLLOW_UPS = 8;
/** A check that is cut off at another step each time would otherwise never end. */
const MAX_ATTEMPTS = 24;

/**
 * Runs checks side by side. When a request goes unanswered all traffic halts, the investigator finds the cause, and the
 * checks that were cut off start again from the top with fresh identities: no request is ever sent a second time.
 */
export class Scheduler {
  /** The target stopped answering and did not come back. */
  hasDied = false;
  readonly #schedule: Schedule;
  readonly #investigator: Investigator;
  readonly #overload: Overload;
  readonly #waiting: Check[];
  readonly #selected: ReadonlySet<string>;
  /** A stage begins when those before it have ended. */
  readonly #stages: ReadonlyMap<Check, number>;
  /** Attempts that ended while traffic was halted. */
  readonly #cutOff: Attempt[] = [];
  #recent: Attempt[] = [];
  readonly #attempts = new Map<Check, number>();
  /** Checks whose rule held, even if they warned of something on the side. */
  readonly #held = new Set<string>();
  /** For each check, the places of its altered requests that were accepted or got no answer. */
  readonly #leftOut = new Map<Check, Set<string>>();
  /** The checks that met what seemed to be a wall, each with the URL at which it did. */
  readonly #walled = new Map<string, string>();
  #stalls = 0;
  #abandoned: Conclusion["abandoned"];

  constructor(schedule: Schedule) {
    this.#schedule = schedule;
    this.#investigator = new Investigator(schedule);
    this.#overload = new Overload(schedule.shared.transport.overlap);
    this.#waiting = [...schedule.checks];
    this.#stages = stagesOf(schedule.checks);
    this.#selected = new Set(schedule.checks.map((check) => check.id));
  }

  /** Gives false if it had to stop before every check had its turn. */
  async run(): Promise<boolean> {
    const { transport } = this.#schedule.shared;
    while (this.#waiting.length > 0 && !this.#mustStop()) {
      await this.#runUntilHalted();
      // The very last request may have ended the server too.
      const isDone = !transport.halted && this.#waiting.length === 0;
      if (!transport.options.signal.aborted && (transport.halted || isDone)) await this.#investigate();
      this.#requeueWronglyWalled();
    }
    const reason = this.#abandoned ?? { message: "the run was interrupted" };
    for (const cutOff of this.#cutOff) this.#settleOrRequeue(cutOff);
    for (const check of this.#waiting) this.#schedule.ledger.settle(check, { outcome: "blocked", ...reason });
    return this.#waiting.length === 0 && !transport.options.signal.aborted;
  }

  #mustStop(): boolean {
    return this.#abandoned !== undefined || this.#schedule.shared.transport.options.signal.aborted;
  }

  async #runUntilHalted(): Promise<void> {
    const { suite, shared } = this.#schedule;
    const { overlap } = shared.transport;
    const running = new Map<Check, Promise<void>>();
    for (;;) {
      const mayStart = !shared.transport.halted && !this.#mustStop() && overlap.hasRoom;
      const check = mayStart ? this.#takeNext([...running.keys()]) : undefined;
      if (check) {
        this.#attempts.set(check, (this.#attempts.get(check) ?? 0) + 1);
        const isSuspect = this.#investigator.suspected.has(check);
        const done = overlap
          .occupy(() => attempt(suite, check, shared, { leftOut: this.#leftOut.get(check), isSuspect }))
          .then((ended) => {
            running.delete(check);
            this.#recent = [...this.#recent.slice(-overlap.checks), ended];
            if (shared.transport.halted) this.#cutOff.push(ended);
            else this.#settleOrRequeue(ended);
          });
        running.set(check, done);
      } else if (running.size > 0) await Promise.race(running.values());
      else return;
    }
  }

  /** The first waiting check that may start now. Settles those that must not run on the way. */
  #takeNext(running: Check[]): Check | undefined {
    const { ledger, shared } = this.#schedule;
    const { isOptimistic } = shared.transport.overlap;
    const isSolitary = (check: Check) =>
      check.alone || check.disruptive || (check.last && !isOptimistic) || this.#investigator.suspected.has(check);
    if (running.some(isSolitary)) return undefined;
    const stage = Math.min(...running.map((check) => this.#stages.get(check) ?? 0));
    for (const check of [...this.#waiting]) {
      if (running.length > 0 && (this.#stages.get(check) ?? 0) > stage) return undefined;
      if (running.length > 0 && isSolitary(check)) {
        if (isOptimistic) continue;
        return undefined;
      }
      if (check.needs?.some((id) => this.#selected.has(id) && !ledger.results.has(id))) continue;
      this.#dequeue(check);
      const obstacle = this.#obstacleTo(check);
      if (!obstacle) return check;
      ledger.settle(check, obstacle);
    }
    return undefined;
  }

  #obstacleTo(check: Check): Judgement | undefined {
    const { ledger, allowDisruptive } = this.#schedule;
    for (const id of check.needs ?? []) {
      const needed = this.#selected.has(id) ? ledger.results.get(id) : undefined;
      if (!needed || this.#held.has(id)) continue;
      if (needed.outcome === "skip") return { outcome: "skip", message: needed.message, blockedBy: id };
      const message = needed.outcome === "blocked" ? needed.message : `depends on ${id}, which did not pass`;
      return { outcome: "blocked", message, blockedBy: needed.blockedBy ?? id };
    }
    if (this.#attempts.get(check) === MAX_ATTEMPTS)
      return { outcome: "blocked", message: "was cut off again and again; if by a rate limit, slow down with --rate" };
    if (!check.disruptive || allowDisruptive) return undefined;
    return { outcome: "blocked", message: "can lock an account or change a password, so it needs --allow-disruptive" };
  }

  #settleOrRequeue(ended: Attempt): void {
    const { check, t, ending } = ended;
    const { ledger, shared } = this.#schedule;
    const url = t.exchanges.findLast(({ role, reply }) => reply && role !== "cleanup")?.url;
    const wall = url && !wasCutOff(ended) && shared.transport.wallBefore(url);
    if (wall) {
      this.#walled.set(check.id, url);
      ledger.settle(check, { outcome: "blocked", message: wall }, ended);
      return;
    }
    if (!wasCutOff(ended) && !this.#mustStop() && this.#overload.mayExplain(ended)) {
      this.#investigator.suspected.add(check);
      this.#requeue(check);
      ledger.noteLeftovers(t, "the target could no longer be reached");
      return;
    }
    this.#recordCharges(ended);
    if (wasCutOff(ended) || (ending?.signal instanceof Violation && this.#takesFollowUp(ended))) this.#requeue(check);
    else {
      if (!ending && t.strand.deferred.length === 0 && !this.#leftOut.has(check)) {
        this.#held.add(check.id);
        this.#investigator.notePass(ended);
      }
      this.#countStall(ending?.signal instanceof Throttled ? ending.signal.message : undefined);
      ledger.settle(check, judge(ended), ended);
    }
    if (!t.owesCleanup || this.#mustStop()) ledger.noteLeftovers(t, "the target could no longer be reached");
  }

  async #investigate(): Promise<void> {
    const cutOff = this.#cutOff.splice(0);
    const {
      verdicts,
      stalls,
      again = [],
      abandoned,
      hasDied = false,
    } = await this.#investigator.investigate(cutOff, this.#recent);
    for (const reason of stalls) this.#countStall(reason);
    this.#abandoned = abandoned ?? this.#abandoned;
    this.hasDied = hasDied;
    for (const ended of cutOff) {
      if (!this.#abandoned) await ended.t.cleanUp();
      await this.#investigator.recoverFromCleanup();
      if (!verdicts.has(ended)) this.#settleOrRequeue(ended);
      this.#schedule.ledger.noteLeftovers(ended.t, "the target did not answer");
    }
    for (const [ended, verdict] of verdicts) this.#settleOutage(ended, verdict);
    for (const check of again.filter((each) => !this.#waiting.includes(each))) this.#requeue(check);
  }

  #settleOutage(ended: Attempt, verdict: Charge | Judgement): void {
    const { ledger } = this.#schedule;
    // The check may have been queued again before it turned out to have ended the server.
    this.#dequeue(ended.check);
    this.#recordCharges(ended);
    if ("violation" in verdict) ledger.record(verdict, ended);
    // Each further try may end the server again, which is worth it only where it could show a forgery.
    const goesOn = "violation" in verdict && ended.check.impact === "forgery" && !this.#mustStop();
    if (goesOn && this.#takesFollowUp(ended)) this.#requeue(ended.check);
    else ledger.settle(ended.check, verdict, ended);
  }

  #recordCharges(ended: Attempt): void {
    const { ledger } = this.#schedule;
    for (const charge of chargesOf(ended, ledger.standardFor(ended.check))) ledger.record(charge, ended);
  }

  /** An altered request may have changed the state, so the check's others are tried from the top, without it. */
  #takesFollowUp({ check, t }: Attempt): boolean {
    const { stoppedAt } = t.strand;
    if (stoppedAt === undefined) return false;
    const leftOut = (this.#leftOut.get(check) ?? new Set()).add(stoppedAt);
    this.#leftOut.set(check, leftOut);
    return !check.disruptive && leftOut.size <= MAX_FOLLOW_UPS;
  }

  /** Once another answer has come, the first ones were the application's after all. */
  #requeueWronglyWalled(): void {
    const { checks, ledger, shared } = this.#schedule;
    for (const [id, url] of this.#walled) {
      if (shared.transport.wallBefore(url) || this.#mustStop()) continue;
      this.#walled.delete(id);
      for (const check of checks.filter((each) => each.id === id || ledger.results.get(each.id)?.blockedBy === id)) {
        ledger.results.delete(check.id);
        this.#requeue(check);
      }
    }
  }

  #dequeue(check: Check): void {
    if (this.#waiting.includes(check)) this.#waiting.splice(this.#waiting.indexOf(check), 1);
  }

  #requeue(check: Check): void {
    const order = this.#schedule.checks;
    this.#waiting.push(check);
    this.#waiting.sort((a, b) => order.indexOf(a) - order.indexOf(b));
  }

  #countStall(reason: string | undefined): void {
    this.#stalls = reason === undefined ? 0 : this.#stalls + 1;
    if (this.#stalls < MAX_STALLS_IN_A_ROW) return;
    this.#abandoned ??= { message: `stopped after ${MAX_STALLS_IN_A_ROW} stalled requests in a row: ${reason}` };
  }
}
