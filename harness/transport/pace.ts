import { setTimeout as sleep } from "node:timers/promises";
import type { Reply } from "../model/reply.ts";

const MAX_RETRIES = 5;
const MAX_RETRY_WAIT_MS = 60_000;
const FIRST_INTERVAL_MS = 4;
const MAX_INTERVAL_MS = 1000;
const SLOWING = 1.5;

/** The server will not serve us at any pace that we are willing to wait for. */
export class Throttled extends Error {}

/** Spaces requests out: as `--rate` says, and further each time that waiting turns a refusal into an answer. */
export class Pace {
  readonly #leastIntervalMs: number;
  #intervalMs: number;
  #sent = { count: 0, since: performance.now() };
  #nextSlot = 0;
  #slowedAt = Number.NEGATIVE_INFINITY;

  constructor(rate: number | undefined) {
    this.#leastIntervalMs = rate ? 1000 / rate : 0;
    this.#intervalMs = this.#leastIntervalMs;
  }

  /** The requests a second that a limiter has brought us down to, if one has. */
  get forcedRate(): number | undefined {
    return Number.isFinite(this.#slowedAt) ? 1000 / this.#intervalMs : undefined;
  }

  async awaitSlot(signal: AbortSignal): Promise<void> {
    // The pause may grow while we wait.
    for (let now = performance.now(); now < this.#nextSlot && !signal.aborted; now = performance.now())
      await sleep(Math.ceil(this.#nextSlot - now), undefined, { signal }).catch(() => {});
    this.#nextSlot = performance.now() + this.#intervalMs;
    this.#sent.count++;
  }

  /** Pauses all requests for as long as the answer asks, and gives that time. */
  obey(reply: Reply, retry: number): number {
    const waitMs = waitAskedBy(reply, retry);
    if (retry < MAX_RETRIES && waitMs <= MAX_RETRY_WAIT_MS) return this.pause(waitMs);
    const demand = waitMs > MAX_RETRY_WAIT_MS ? `and asks for a wait of ${Math.round(waitMs / 1000)} s` : "every time";
    throw new Throttled(`the server answers ${reply.status} ${demand}; slow down with --rate, or lift its limit`);
  }

  /** A request that was refused at `refusedAt` got through after a wait. Those refused together count once. */
  slowDown(refusedAt: number, waitedMs: number): void {
    if (refusedAt < this.#slowedAt) return;
    this.#slowedAt = performance.now();
    // A gateway that fails at random would otherwise slow us down without end.
    const most = Math.max(this.#intervalMs, Math.min(waitedMs * 2, MAX_INTERVAL_MS));
    this.#intervalMs = Math.min(Math.max(this.#intervalMs * SLOWING, FIRST_INTERVAL_MS), most);
  }

  /** A quota has run out and been renewed, so the requests that it allowed are spread over the time that this took. */
  spreadOut(): void {
    const now = performance.now();
    const fitting = Math.min((SLOWING * (now - this.#sent.since)) / this.#sent.count, MAX_INTERVAL_MS);
    this.#intervalMs = Math.max(this.#intervalMs, fitting);
    this.#slowedAt = now;
    this.#sent = { count: 0, since: now };
  }

  /** What seemed to be a limit was something else. */
  reset(): void {
    this.#intervalMs = this.#leastIntervalMs;
    this.#slowedAt = Number.NEGATIVE_INFINITY;
  }

  /** A server that asks one check to wait is asking all of them. */
  pause(waitMs: number): number {
    this.#nextSlot = Math.max(this.#nextSlot, performance.now() + waitMs);
    return waitMs;
  }
}

export function asksToWait(reply: Reply): boolean {
  return reply.status === 429 || (reply.status === 503 && reply.header("retry-after") !== undefined);
}

/** Milliseconds since the epoch. The asctime form names no zone, and is in GMT like the others. */
export function parseHttpDate(text = ""): number {
  return Date.parse(/\d\d:\d\d:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
}

function waitAskedBy(reply: Reply, retry: number): number {
  const asked = reply.header("retry-after")?.trim() ?? "";
  // A date is by the server's clock.
  const serverNow = parseHttpDate(reply.header("date")) || Date.now();
  const askedMs = /^\d+(\.\d+)?$/.test(asked) ? Number(asked) * 1000 : parseHttpDate(asked) - serverNow;
  if (Number.isNaN(askedMs)) return 250 * 2 ** retry;
  // A limiter that rounds down says 0 for up to a second, which these waits add up to.
  return Math.max(askedMs, 35 * 2 ** retry);
}
