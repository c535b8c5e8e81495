import type { Shared } from "../check/worksheet.ts";
import type { Exchange } from "../model/exchange.ts";
import type { Check } from "../model/suite.ts";
import type { Lost } from "../transport/transport.ts";
import type { Attempt } from "./attempt.ts";
import type { Charge, Judgement } from "./judge.ts";
import type { Ledger } from "./ledger.ts";
import {
  crashJudgement,
  describeRequest,
  findSuspect,
  type Suspect,
  sharedCrashJudgement,
  unansweredJudgement,
} from "./outage.ts";
import type { Supervised, Watchdog } from "./watchdog.ts";

export interface Means {
  shared: Shared;
  ledger: Ledger;
  watchdog: Watchdog;
  recoveryMs: number;
  supervised?: Supervised;
}

/** What an investigation comes to. An attempt that was cut off and has no verdict is to be made again. */
export interface Conclusion {
  verdicts: Map<Attempt, Charge | Judgement>;
  /** A reason for each request that timed out on a living target. */
  stalls: string[];
  /** Checks that had ended, and are suspects all the same. */
  again?: Check[];
  /** Why no further check can run. */
  abandoned?: Pick<Judgement, "message" | "blockedBy">;
  /** The target is gone, where a restart would have helped. */
  hasDied?: boolean;
}

/** Finds out why traffic has halted, and whose fault that is. */
export class Investigator {
  /** Checks that must run alone from now on, so that their next outage has one suspect. */
  readonly suspected = new Set<Check>();
  readonly #means: Means;
  /** For each check, the step at which it last went unanswered. */
  readonly #unansweredAt = new Map<Check, string>();
  /** For each route, a check that has passed on it. */
  readonly #neighbours = new Map<string, Check>();
  #halts = 0;

  constructor(means: Means) {
    this.#means = means;
  }

  notePass({ check, t }: Attempt): void {
    if (check.disruptive || check.kind === "property") return;
    for (const route of t.exchanges.map(routeOf)) if (!this.#neighbours.has(route)) this.#neighbours.set(route, check);
  }

  /** `recent` are the latest attempts, one of which may turn out to have ended the server after all. */
  async investigate(cutOff: readonly Attempt[], recent: readonly Attempt[]): Promise<Conclusion> {
    const { shared, watchdog } = this.#means;
    const { transport } = shared;
    const lost = transport.halted ? transport.lost : [];
    const suspect = findSuspect(transport);
    const attemptOf = ({ owner }: Exchange) => [...recent, ...cutOff].findLast(({ check }) => check.id === owner);
    // A limit may cover one route only, and then a ping would get through.
    const neighbour = suspect && mayBeLimited(suspect) ? this.#neighbours.get(routeOf(suspect.exchange)) : undefined;
    const wasOptimistic = transport.overlap.isOptimistic;
    const silence = await watchdog.silence(neighbour);
    // The first closed connection may have been a stale one in the pool.
    const isMishap = this.#halts++ === 0 && lost.every(({ cause }) => cause.loss === "closed");
    if (silence !== undefined || !isMishap) transport.overlap.beCareful();
    const conclusion: Conclusion = { verdicts: new Map(), stalls: [] };

    if (silence === undefined) {
      for (const loss of lost) {
        const ended = attemptOf(loss.exchange);
        if (ended?.ending?.signal === loss.cause) this.#judgeUnanswered(ended, loss, conclusion);
      }
    } else if (!transport.options.signal.aborted) {
      const culprit = suspect && attemptOf(suspect.exchange);
      const underWay = lost
        .filter(({ exchange }) => exchange.delivered)
        .map(({ exchange }) => ({ exchange, ended: attemptOf(exchange) }));
      // Where invalid requests overlapped, one that was answered just before may have ended the server too.
      const lately = wasOptimistic
        ? recent.filter(({ check, t }) => !check.disruptive && t.exchanges.some(({ role }) => role === "altered"))
        : [];
      await this.#judgeOutage({ silence, suspect, culprit, neighbour, cutOff, underWay, lately }, conclusion);
    }
    return conclusion;
  }

  /** A clean-up request that itself ends the server must not be put down to the next check. */
  async recoverFromCleanup(): Promise<void> {
    const { shared, watchdog } = this.#means;
    if (shared.transport.halted && (await watchdog.silence()) !== undefined) await this.#awaitReturn();
  }

  /** The target lives. One lost request may be the network's doing, so the check gets a second attempt, alone. */
  #judgeUnanswered(ended: Attempt, loss: Lost, { verdicts, stalls }: Conclusion): void {
    // A request may have timed out in a queue behind our others.
    if (loss.cause.loss === "timeout" && !loss.exchange.overlapped)
      stalls.push(`${loss.cause.message}; a longer --timeout may help`);
    if (this.#recurs(ended.check, loss))
      verdicts.set(ended, unansweredJudgement(loss, this.#means.ledger.standardFor(ended.check)));
  }

  async #judgeOutage(outage: Outage, conclusion: Conclusion): Promise<void> {
    const { silence, suspect, culprit, neighbour, cutOff, underWay, lately } = outage;
    const { shared, ledger, supervised } = this.#means;
    const log = await supervised?.lastLogLines();
    // A gateway says the same of a server that has crashed, is being deployed, or is over its limit.
    const isHearsay = suspect?.lost?.cause.loss === "gateway" && !supervised?.hasExited();
    const isPerhapsLimit = isHearsay && mayBeLimited(suspect);
    const hasReturned = await this.#awaitReturn(neighbour);

    if (!hasReturned && isPerhapsLimit) {
      const advice = "if that is a rate limit, slow down with --rate or wait longer with --recovery";
      conclusion.abandoned = { message: `since ${describeRequest(suspect.exchange)}, ${silence}; ${advice}` };
      return;
    }
    if (!hasReturned) {
      const after = culprit ? ` after ${culprit.check.id}` : "";
      conclusion.abandoned = {
        message: `the target stopped answering${after}: ${silence}`,
        blockedBy: culprit?.check.id,
      };
      conclusion.hasDied = !shared.transport.options.signal.aborted;
    }
    if (!suspect || !culprit) return;
    if (!hasReturned && suspect.lost && underWay.length > 1) {
      const all = underWay.map(({ exchange }) => exchange);
      // Valid requests are named too, but only fail their checks where no invalid one was among them.
      const invalid = underWay.filter(({ exchange }) => exchange.role === "altered");
      for (const { exchange, ended } of invalid.length > 0 ? invalid : underWay)
        if (ended) conclusion.verdicts.set(ended, sharedCrashJudgement(exchange, all, silence, log));
      const [first] = conclusion.verdicts.keys();
      conclusion.abandoned = { message: `the target stopped answering: ${silence}`, blockedBy: first?.check.id };
      return;
    }

    const isInDoubt =
      isHearsay && suspect.lost
        ? !this.#recurs(culprit.check, suspect.lost)
        : suspect.exchange.overlapped && !this.suspected.has(culprit.check);
    if (hasReturned && isInDoubt) {
      // Running the checks that were under way one at a time will tell which it was, if any.
      conclusion.again = isHearsay ? [] : lately.map(({ check }) => check);
      for (const check of [...cutOff.map((ended) => ended.check), ...conclusion.again]) this.suspected.add(check);
      if (isPerhapsLimit) shared.transport.pace.spreadOut();
      else ledger.note(`The target stopped answering at ${describeRequest(suspect.exchange)}, and came back.`);
      return;
    }
    if (isPerhapsLimit) shared.transport.pace.reset();
    // A property keeps no exchanges of the cases that passed.
    if (!culprit.t.exchanges.includes(suspect.exchange)) culprit.t.record(suspect.exchange);
    conclusion.verdicts.set(culprit, crashJudgement(suspect, silence, log));
  }

  /** Whether the check has gone unanswered before. A gateway's word counts only if it was at the same step. */
  #recurs(check: Check, { exchange, cause }: Lost): boolean {
    const step = `${exchange.role} ${exchange.label} ${routeOf(exchange)}`;
    const earlier = this.#unansweredAt.get(check);
    this.#unansweredAt.set(check, step);
    this.suspected.add(check);
    return cause.loss === "gateway" ? earlier === step : earlier !== undefined;
  }

  async #awaitReturn(neighbour?: Check): Promise<boolean> {
    const { watchdog, supervised, recoveryMs, shared } = this.#means;
    await supervised?.restart();
    // What the server kept in memory may be gone.
    shared.made.clear();
    const waitMs = supervised?.startupMs ?? recoveryMs;
    return (await watchdog.lastingSilence(waitMs, () => supervised?.hasExited() ?? false, neighbour)) === undefined;
  }
}

interface Outage {
  silence: string;
  suspect: Suspect | undefined;
  culprit: Attempt | undefined;
  neighbour: Check | undefined;
  cutOff: readonly Attempt[];
  /** The requests that had reached the server, and got no answer. */
  underWay: { exchange: Exchange; ended: Attempt | undefined }[];
  lately: Attempt[];
}

function mayBeLimited({ exchange }: Suspect): boolean {
  return exchange.reply?.status === 503;
}

/** Long segments are ids. */
function routeOf({ method, url }: Exchange): string {
  return `${method} ${url.replace(/\?.*/s, "").replace(/\/[^/]{24,}/g, "/")}`;
}
