import type { Shared } from "../check/check-context.ts";
import { Violation } from "../check/signals.ts";
import type { Check, Suite } from "../suite.ts";
import { type Lost, Throttled } from "../transport/transport.ts";
import { type Attempt, attempt } from "./attempt.ts";
import { type Charge, chargesOf, type Judgement, judge, wasCutOff } from "./judge.ts";
import type { Ledger } from "./ledger.ts";
import { crashJudgement, describeRequest, findSuspect, unansweredJudgement } from "./outage.ts";
import type { Supervised, Watchdog } from "./watchdog.ts";

export interface Schedule {
  suite: Suite;
  /** The checks to run, in order. */
  checks: readonly Check[];
  shared: Shared;
  ledger: Ledger;
  watchdog: Watchdog;
  concurrency: number;
  allowDisruptive: boolean;
  recoveryMs: number;
  supervised?: Supervised;
}

const MAX_STALLS_IN_A_ROW = 3;
/** How often a check is run again to try the altered requests that follow an accepted one. */
const MAX_FOLLOW_UPS = 8;

/**
 * Runs checks side by side. When a request goes unanswered all traffic halts, the cause is found, and the checks
 * that were cut off start again from the top with fresh identities: no request is ever sent a second time.
 */
export class Scheduler {
  readonly #schedule: Schedule;
  readonly #waiting: Check[];
  readonly #selected: ReadonlySet<string>;
  /** Attempts that ended while traffic was halted. */
  #cutOff: Attempt[] = [];
  /** The latest attempts, one of which may turn out to have ended the server after all. */
  #recent: Attempt[] = [];
  readonly #runAlone = new Set<Check>();
  readonly #unansweredOnce = new Set<Check>();
  /** Checks whose rule held, even if they warned of something on the side. */
  readonly #held = new Set<string>();
  /** For each check, the numbers of its altered requests that were accepted or got no answer. */
  readonly #leftOut = new Map<Check, Set<number>>();
  #hasLeftovers = false;
  #hasDied = false;
  #stalls = 0;
  #abandoned: Pick<Judgement, "message" | "blockedBy"> | undefined;

  constructor(schedule: Schedule) {
    this.#schedule = schedule;
    this.#waiting = [...schedule.checks];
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
    }
    const reason = this.#abandoned ?? { message: "the run was interrupted" };
    for (const cutOff of this.#cutOff) this.#settleOrRequeue(cutOff);
    for (const check of this.#waiting) this.#schedule.ledger.settle(check, { outcome: "blocked", ...reason });
    return this.#waiting.length === 0 && !transport.options.signal.aborted;
  }

  /** The target stopped answering and did not come back. */
  get hasDied(): boolean {
    return this.#hasDied;
  }

  #mustStop(): boolean {
    return this.#abandoned !== undefined || this.#schedule.shared.transport.options.signal.aborted;
  }

  async #runUntilHalted(): Promise<void> {
    const { suite, shared, concurrency } = this.#schedule;
    const running = new Map<Check, Promise<void>>();
    for (;;) {
      const mayStart = !shared.transport.halted && !this.#mustStop() && running.size < concurrency;
      const check = mayStart ? this.#takeNext([...running.keys()]) : undefined;
      if (check) {
        const done = attempt(suite, check, shared, this.#leftOut.get(check)).then((ended) => {
          running.delete(check);
          this.#finish(ended);
        });
        running.set(check, done);
      } else if (running.size > 0) await Promise.race(running.values());
      else return;
    }
  }

  /** The first waiting check that may start now. Settles those that must not run on the way. */
  #takeNext(running: Check[]): Check | undefined {
    const { ledger } = this.#schedule;
    const isSolitary = (check: Check) => check.alone || check.last || check.disruptive || this.#runAlone.has(check);
    if (running.some(isSolitary)) return undefined;
    for (const check of [...this.#waiting]) {
      if (isSolitary(check) && running.length > 0) return undefined;
      if (check.needs?.some((id) => this.#selected.has(id) && !ledger.results.has(id))) continue;
      this.#waiting.splice(this.#waiting.indexOf(check), 1);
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
    if (!check.disruptive || allowDisruptive) return undefined;
    return { outcome: "blocked", message: "can lock an account or change a password, so it needs --allow-disruptive" };
  }

  #finish(ended: Attempt): void {
    const { transport } = this.#schedule.shared;
    this.#recent = [...this.#recent.slice(-this.#schedule.concurrency), ended];
    if (transport.halted) this.#cutOff.push(ended);
    else this.#settleOrRequeue(ended);
  }

  #settleOrRequeue(ended: Attempt): void {
    const { check, t, ending } = ended;
    const { ledger } = this.#schedule;
    this.#recordCharges(ended);
    if (wasCutOff(ended) || (ending?.signal instanceof Violation && this.#takesFollowUp(ended))) this.#requeue(check);
    else {
      if (!ending && t.deferred.length === 0 && !this.#leftOut.has(check)) this.#held.add(check.id);
      this.#countStall(ending?.signal instanceof Throttled ? ending.signal.message : undefined);
      ledger.settle(check, judge(ended), ended);
    }
    if (!t.owesCleanup || this.#mustStop()) this.#noteLeftovers(ended, "the target could no longer be reached");
  }

  #recordCharges(ended: Attempt): void {
    const { ledger } = this.#schedule;
    for (const charge of chargesOf(ended, ledger.standardFor(ended.check))) ledger.record(charge, ended);
  }

  #requeue(check: Check): void {
    const order = this.#schedule.checks;
    this.#waiting.push(check);
    this.#waiting.sort((a, b) => order.indexOf(a) - order.indexOf(b));
  }

  /** An altered request may have changed the state, so the check's others are tried from the top, without it. */
  #takesFollowUp({ check, t }: Attempt): boolean {
    if (t.stoppedAt === undefined) return false;
    const leftOut = (this.#leftOut.get(check) ?? new Set()).add(t.stoppedAt);
    this.#leftOut.set(check, leftOut);
    return !check.disruptive && leftOut.size <= MAX_FOLLOW_UPS;
  }

  /** `whyOwed` is why clean-up steps were not run, if any remain. */
  #noteLeftovers({ t }: Attempt, whyOwed: string): void {
    const { ledger } = this.#schedule;
    for (const record of t.recordsLeft) ledger.leave(record);
    const reason = t.cleanupProblems[0] ?? (t.owesCleanup ? whyOwed : undefined);
    if (reason === undefined || this.#hasLeftovers) return;
    ledger.note(`Records that this run created may be left behind: ${reason}`);
    this.#hasLeftovers = true;
  }

  #countStall(reason: string | undefined): void {
    this.#stalls = reason === undefined ? 0 : this.#stalls + 1;
    if (this.#stalls < MAX_STALLS_IN_A_ROW) return;
    this.#abandoned ??= { message: `stopped after ${MAX_STALLS_IN_A_ROW} stalled requests in a row: ${reason}` };
  }

  async #investigate(): Promise<void> {
    const { shared, watchdog } = this.#schedule;
    const lost = shared.transport.halted ? shared.transport.lost : [];
    const suspect = findSuspect(shared.transport);
    const cutOff = this.#cutOff.splice(0);
    const attemptOf = (owner: string) => [...this.#recent, ...cutOff].findLast(({ check }) => check.id === owner);
    const silence = await watchdog.silence();
    const verdicts = new Map<Attempt, Charge | Judgement>();

    if (silence === undefined) {
      for (const loss of lost) {
        const ended = attemptOf(loss.exchange.owner);
        const verdict = ended?.ending?.signal === loss.cause ? this.#judgeUnanswered(ended.check, loss) : undefined;
        if (ended && verdict) verdicts.set(ended, verdict);
      }
    } else if (!shared.transport.options.signal.aborted) {
      const log = await this.#schedule.supervised?.lastLogLines();
      const hasReturned = await this.#awaitReturn();
      const culprit = suspect && attemptOf(suspect.exchange.owner);
      if (suspect?.exchange.overlapped && hasReturned && culprit && !this.#runAlone.has(culprit.check)) {
        // Several requests were under way. Running their checks one at a time will tell which it was.
        for (const { check } of cutOff) this.#runAlone.add(check);
        this.#schedule.ledger.note(
          `The target stopped answering at ${describeRequest(suspect.exchange)}, and came back.`,
        );
      } else if (suspect && culprit) {
        // A property keeps no exchanges of the cases that passed.
        if (!culprit.t.exchanges.includes(suspect.exchange)) culprit.t.record(suspect.exchange);
        verdicts.set(culprit, crashJudgement(suspect, silence, log));
      }
      if (!hasReturned) {
        const after = culprit ? ` after ${culprit.check.id}` : "";
        this.#hasDied = !shared.transport.options.signal.aborted;
        this.#abandoned = { message: `the target stopped answering${after}: ${silence}`, blockedBy: culprit?.check.id };
      }
    }

    for (const ended of cutOff) {
      if (!this.#abandoned) await ended.t.cleanUp();
      // A clean-up request that itself ends the server must not be put down to the next check.
      if (shared.transport.halted && (await watchdog.silence()) !== undefined) await this.#awaitReturn();
      if (!verdicts.has(ended)) this.#settleOrRequeue(ended);
      this.#noteLeftovers(ended, "the target did not answer");
    }
    for (const [ended, verdict] of verdicts) {
      // The check may have been queued again before it turned out to have ended the server.
      if (this.#waiting.includes(ended.check)) this.#waiting.splice(this.#waiting.indexOf(ended.check), 1);
      this.#recordCharges(ended);
      if ("violation" in verdict) this.#schedule.ledger.record(verdict, ended);
      // Each further try may end the server again, which is worth it only where it could show a forgery.
      const goesOn = "violation" in verdict && ended.check.impact === "forgery" && !this.#mustStop();
      if (goesOn && this.#takesFollowUp(ended)) this.#requeue(ended.check);
      else this.#schedule.ledger.settle(ended.check, verdict, ended);
    }
  }

  /** The target lives. One lost request may be the network's doing, so the check gets a second attempt, alone. */
  #judgeUnanswered(check: Check, loss: Lost): Charge | Judgement | undefined {
    if (loss.cause.loss === "timeout") this.#countStall(`${loss.cause.message}; a longer --timeout may help`);
    if (this.#unansweredOnce.has(check)) return unansweredJudgement(loss, this.#schedule.ledger.standardFor(check));
    this.#unansweredOnce.add(check);
    this.#runAlone.add(check);
    return undefined;
  }

  async #awaitReturn(): Promise<boolean> {
    const { watchdog, supervised, recoveryMs, shared } = this.#schedule;
    await supervised?.restart();
    // What the server kept in memory may be gone.
    shared.made.clear();
    const silence = await watchdog.lastingSilence(
      supervised?.startupMs ?? recoveryMs,
      () => supervised?.hasExited() ?? false,
    );
    return silence === undefined;
  }
}
