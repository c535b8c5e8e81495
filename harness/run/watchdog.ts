import { setTimeout as sleep } from "node:timers/promises";
import { CheckContext } from "../check/check-context.ts";
import type { Shared } from "../check/worksheet.ts";
import type { Check, Suite } from "../model/suite.ts";
import { Halted, NoAnswer } from "../transport/no-answer.ts";

/** A target that we started, and so can start again. */
export interface Supervised {
  /** Stops what is left of it and starts it anew. Its URL stays the same. */
  restart(): Promise<void>;
  lastLogLines(): Promise<string[]>;
  /** It has ended, so waiting for it is pointless. */
  hasExited(): boolean;
  stop(): Promise<void>;
  /** How long it may take to become ready. */
  readonly startupMs: number;
}

const POLL_MS = 200;

/** Finds out whether a target is alive, and waits for it when it is not. */
export class Watchdog {
  readonly #suite: Suite;
  readonly #shared: Shared;

  constructor(suite: Suite, shared: Shared) {
    this.#suite = suite;
    this.#shared = shared;
  }

  /**
   * Gives the reason why the target does not answer, or undefined if it does. Lets traffic flow again.
   * A `neighbour` is a check that has passed, to be run in place of the ping.
   */
  async silence(neighbour?: Check): Promise<string | undefined> {
    const { transport } = this.#shared;
    const t = new CheckContext("", this.#shared);
    const lastAnswered = transport.lastAnswered;
    transport.resume();
    try {
      const suite = this.#suite;
      if (neighbour) await neighbour.run(suite.client(t), t);
      else await (suite.ping ? suite.ping(suite.client(t), t) : t.http({ method: "GET" }));
      return undefined;
    } catch (error) {
      // Any answer is a sign of life, however wrong it is.
      return error instanceof NoAnswer ? error.message : error instanceof Halted ? "the run was stopped" : undefined;
    } finally {
      await t.cleanUp();
      transport.resume();
      transport.lastAnswered = lastAnswered;
    }
  }

  /** Like `silence`, but keeps asking for a while. */
  async lastingSilence(waitMs: number, isHopeless: () => boolean, neighbour?: Check): Promise<string | undefined> {
    const deadline = performance.now() + waitMs;
    for (;;) {
      const reason = await this.silence(neighbour);
      const isOver = performance.now() >= deadline || this.#shared.transport.options.signal.aborted || isHopeless();
      if (reason === undefined || isOver) return reason;
      await sleep(POLL_MS);
    }
  }
}
