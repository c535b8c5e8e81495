import { DEFAULTS } from "../base/defaults.ts";

/** Below this a run is over in seconds anyway, and a crash may as well have a single suspect. */
const DISTANT_MS = 15;
/** How many slow answers in a row show a distant target: at the start, and later, when a busy machine could feign them. */
const SLOW_IN_A_ROW = { first: 3, later: 10 };
const MAX_CHECKS = 32;
/** A check holds its answers whole, so after a large one only one check runs, until this many small ones have come. */
const LARGE_ANSWER_BYTES = 1024 * 1024;
const SMALL_IN_A_ROW = 20;

interface Sample {
  durationMs: number;
  /** For how much of that this process had nothing to do. Overlap can save no more. */
  idleMs: number;
  bytes: number;
  overlapped: boolean;
}

/** How much may be under way at once, from what the target shows. */
export class Overlap {
  readonly #fixed: number | undefined;
  /** The latest slow answers in a row. Only those that travelled alone count, as the others may have queued. */
  #slowMs: number[] = [];
  #hasBeenFast = false;
  /** Known once the target is seen to be distant. */
  #usualMs: number | undefined;
  #checks: number = DEFAULTS.concurrency;
  #isCareful = false;
  #smallInARow = SMALL_IN_A_ROW;
  /** The checks under way, and the steps that they have shared out. */
  #busy = 0;

  /** `fixed` is the user's `--concurrency`. */
  constructor(fixed: number | undefined) {
    this.#fixed = fixed;
  }

  get isDistant(): boolean {
    return this.#usualMs !== undefined;
  }

  /** Most servers never crash, so invalid requests overlap where that saves time, until one is seen to. */
  get isOptimistic(): boolean {
    return this.isDistant && !this.#isCareful;
  }

  /** The first request also pays for a connection, and perhaps for the server's warming up. */
  get needsPing(): boolean {
    return this.#slowMs.length > 0 && !this.#hasBeenFast && this.#usualMs === undefined;
  }

  /** Whether a check's independent steps may overlap too. */
  get sharesOut(): boolean {
    return !this.#isCareful && this.checks > 1;
  }

  get hasRoom(): boolean {
    return this.#busy < this.checks;
  }

  async occupy<Value>(work: () => Promise<Value>): Promise<Value> {
    this.#busy++;
    try {
      return await work();
    } finally {
      this.#busy--;
    }
  }

  /** Works through the items in the caller's own place and, if it `mayOverlap`, in any other that is free. */
  async shareOut<Item>(mayOverlap: boolean, items: readonly Item[], step: (item: Item) => Promise<void>) {
    const left = [...items];
    const helpers: Promise<void>[] = [];
    const work = async () => {
      while (left.length > 0) {
        const done = step(left.shift() as Item);
        if (left.length > 0 && mayOverlap && this.sharesOut && this.hasRoom) helpers.push(this.occupy(work));
        await done;
      }
    };
    await work();
    await Promise.all(helpers);
  }

  get checks(): number {
    if (this.#fixed !== undefined) return this.#fixed;
    if (this.#smallInARow < SMALL_IN_A_ROW) return 1;
    return this.isOptimistic ? this.#checks : DEFAULTS.concurrency;
  }

  see({ durationMs, idleMs, bytes, overlapped }: Sample): void {
    this.#smallInARow = bytes > LARGE_ANSWER_BYTES ? 0 : this.#smallInARow + 1;
    if (this.#usualMs !== undefined) this.#adapt(durationMs / this.#usualMs);
    else if (!overlapped) this.#measure(durationMs, idleMs >= DISTANT_MS);
  }

  /** After an outage, a rate limit or an overload. */
  beCareful(): void {
    this.#isCareful = true;
  }

  #measure(durationMs: number, isSlow: boolean): void {
    this.#hasBeenFast ||= !isSlow;
    this.#slowMs = isSlow ? [...this.#slowMs, durationMs] : [];
    const { length } = this.#slowMs;
    if (length === SLOW_IN_A_ROW[this.#hasBeenFast ? "later" : "first"])
      this.#usualMs = this.#slowMs.sort((a, b) => a - b)[length >> 1];
  }

  /** Answers that grow slower are waiting in the server's own queue, where more of them would only time out. */
  #adapt(slowing: number): void {
    const step = slowing < 2 ? 1 : slowing > 4 ? -1 : 0;
    this.#checks = Math.min(MAX_CHECKS, Math.max(DEFAULTS.concurrency, this.#checks + step));
  }
}
