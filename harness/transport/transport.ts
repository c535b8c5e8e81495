import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dispatcher } from "undici";
import { block } from "../check/signals.ts";
import { type ConnectionOptions, createDispatcher } from "./dispatcher.ts";
import type { Exchange, Sender } from "./exchange.ts";
import { Gate } from "./gate.ts";
import { Halted, NoAnswer } from "./no-answer.ts";
import { Reply } from "./reply.ts";
import { type Fresh, freshly, type Request, toBuffer } from "./request.ts";
import { roundTrip } from "./round-trip.ts";

export interface TransportOptions extends ConnectionOptions {
  /** Hosts that the user named besides the target's. */
  otherHosts: ReadonlySet<string>;
  headers: Record<string, string>;
  /** Requests a second at most. */
  rate?: number;
  signal: AbortSignal;
}

export interface Lost {
  exchange: Exchange;
  cause: NoAnswer;
}

const MAX_RETRIES = 5;
const MAX_RETRY_WAIT_MS = 60_000;
const GATEWAY_STATUSES = [502, 503, 504];

/** Carries all of one target's traffic, and stops it at the first unanswered request until the runner resumes. */
export class Transport {
  readonly dispatcher: Dispatcher;
  readonly options: TransportOptions;
  requests = 0;
  clockSkew: number | undefined;
  halted = false;
  /** The unanswered requests since traffic last flowed. */
  lost: Lost[] = [];
  lastAnswered: Exchange | undefined;
  readonly #gate = new Gate();
  readonly #underWay = new Set<Exchange>();
  readonly #upgraded = new Set<Duplex>();
  #reuseConnections = true;
  #nextSlot = 0;

  constructor(options: TransportOptions) {
    this.options = options;
    this.dispatcher = createDispatcher(options);
  }

  resume(): void {
    this.halted = false;
    this.lost = [];
  }

  /** An upgraded connection leaves the dispatcher, and would outlive the run if the server never closed it. */
  adopt(connection: Duplex): void {
    this.#upgraded.add(connection);
    connection.once("close", () => this.#upgraded.delete(connection));
  }

  async close(): Promise<void> {
    for (const connection of this.#upgraded) connection.destroy();
    await this.dispatcher.destroy();
  }

  async http(sender: Sender, fresh: Fresh<Request>): Promise<Reply> {
    for (let retry = 0; ; retry++) {
      let anyStatus: boolean | undefined;
      const reply = await this.inTurn(sender, () => {
        const request = freshly(fresh);
        anyStatus = request.anyStatus;
        const { origin } = this.#locate(request);
        const timeoutMs = request.patienceMs ?? this.options.timeoutMs;
        return this.observe(sender, request, async (exchange) => {
          const options = { origin, timeoutMs, reuseConnection: this.#reuseConnections };
          exchange.reply = await roundTrip(this.dispatcher, exchange, options);
          return anyStatus ? exchange.reply : fromTheServerItself(exchange.reply);
        });
      });
      if (!asksToWait(reply)) return anyStatus ? reply : withoutRedirect(reply);
      this.holdOff(reply, retry);
    }
  }

  /** Waits for the rate limit and for the gate, then sends. */
  async inTurn<Value>(sender: Sender, send: () => Promise<Value>): Promise<Value> {
    await this.#gate.enter(sender.role === "altered" || sender.role === "probe");
    try {
      const { rate, signal } = this.options;
      const now = performance.now();
      const slot = Math.max(now, this.#nextSlot);
      this.#nextSlot = slot + (rate ? 1000 / rate : 0);
      if (slot > now && !this.halted) await sleep(Math.ceil(slot - now), undefined, { signal }).catch(() => {});
      if (this.halted || (signal.aborted && sender.role !== "cleanup")) throw new Halted();
      return await send();
    } finally {
      this.#gate.leave();
    }
  }

  /** Records one exchange, and halts all traffic if it goes unanswered. */
  async observe(sender: Sender, request: Request, perform: (exchange: Exchange) => Promise<Reply>): Promise<Reply> {
    const exchange = this.describe(sender, request);
    sender.record(exchange);
    this.requests++;
    this.#underWay.add(exchange);
    if (this.#underWay.size > 1) for (const other of this.#underWay) other.overlapped = true;
    const started = performance.now();
    try {
      exchange.reply = await perform(exchange);
      this.#noteAnswer(exchange, exchange.reply);
      return exchange.reply;
    } catch (error) {
      if (error instanceof Error) exchange.problem = error.message;
      if (!(error instanceof NoAnswer)) throw error;
      this.lost.push({ exchange, cause: error });
      // It may have been a stale pooled connection. From here on none can be.
      if (error.loss === "closed") this.#reuseConnections = false;
      const isSilence = exchange.delivered && (error.loss === "timeout" || error.loss === "closed");
      if (isSilence && request.patienceMs !== undefined) return new Reply(0, {}, Buffer.alloc(0));
      this.halted = true;
      throw error;
    } finally {
      exchange.durationMs = performance.now() - started;
      this.#underWay.delete(exchange);
    }
  }

  /** The record of a request that has not been sent. */
  describe(sender: Sender, request: Request): Exchange {
    const isMessage = request.method === "WS";
    return {
      owner: sender.id,
      role: sender.role,
      label: sender.label,
      method: request.method,
      url: isMessage ? this.options.url.href : this.#locate(request).url,
      headers: isMessage ? {} : mergeHeaders(this.options.headers, request.headers ?? {}),
      body: toBuffer(request.body),
      signed: request.signed,
      plain: request.plain,
      startedAt: performance.timeOrigin + performance.now(),
      durationMs: 0,
      delivered: false,
      overlapped: false,
    };
  }

  #noteAnswer(exchange: Exchange, reply: Reply): void {
    this.lastAnswered = exchange;
    if (!this.halted) this.lost = [];
    // The header is cut to whole seconds, so on average it is half a second behind.
    const skew = Math.round((Date.parse(reply.header("date") ?? "") + 500 - Date.now()) / 1000);
    if (!Number.isNaN(skew)) this.clockSkew = skew;
  }

  #locate({ url, path = "" }: Request): { origin: string; url: string } {
    const target = this.options.url;
    if (url !== undefined && !URL.canParse(url)) block(`"${url}" is not a URL`);
    const base = url === undefined ? target : new URL(url);
    if (base.hostname !== target.hostname && !this.options.otherHosts.has(base.hostname)) {
      block(`${base.host} is neither the target's host nor named in its settings, so it was not contacted`);
    }
    if (!/^(http|ws)s?:$/.test(base.protocol)) block(`"${base.href}" is not an HTTP URL`);
    const origin = base.origin.replace(/^ws/, "http");
    const basePath = path.startsWith("/") ? base.pathname.replace(/\/+$/, "") : base.pathname;
    const query = path.includes("?") ? base.search.replace("?", "&") : base.search;
    return { origin, url: origin + basePath + path + query };
  }

  /** A server that asks one check to wait is asking all of them. */
  holdOff(reply: Reply, retry: number): void {
    const waitMs = waitAskedBy(reply, retry);
    if (retry === MAX_RETRIES || waitMs > MAX_RETRY_WAIT_MS) {
      const demand =
        waitMs > MAX_RETRY_WAIT_MS ? `and asks for a wait of ${Math.round(waitMs / 1000)} s` : "every time";
      throw new Throttled(`the server answers ${reply.status} ${demand}; slow down with --rate, or lift its limit`);
    }
    this.#nextSlot = Math.max(this.#nextSlot, performance.now() + waitMs);
  }
}

/** The server will not serve us at any pace that we are willing to wait for. */
export class Throttled extends Error {}

function asksToWait(reply: Reply): boolean {
  return reply.status === 429 || (reply.status === 503 && reply.header("retry-after") !== undefined);
}

function waitAskedBy(reply: Reply, retry: number): number {
  const asked = reply.header("retry-after")?.trim() ?? "";
  // A date is by the server's clock.
  const serverNow = Date.parse(reply.header("date") ?? "") || Date.now();
  const askedMs = /^\d+(\.\d+)?$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - serverNow;
  if (Number.isNaN(askedMs)) return 250 * 2 ** retry;
  // A limiter that rounds down says 0 for up to a second, which these waits add up to.
  return Math.max(askedMs, 35 * 2 ** retry);
}

function fromTheServerItself(reply: Reply): Reply {
  if (!GATEWAY_STATUSES.includes(reply.status) || asksToWait(reply)) return reply;
  throw new NoAnswer("gateway", `the answer was ${reply.status}, which says that the server is unavailable`);
}

function withoutRedirect(reply: Reply): Reply {
  const location = reply.header("location");
  if (reply.status < 300 || reply.status >= 400 || location === undefined) return reply;
  return block(
    `the server redirects (${reply.status}) to ${location}, and no redirect is followed; give the final URL`,
  );
}

/** A check's header replaces the user's of the same name, except that their cookies add up. */
function mergeHeaders(user: Record<string, string>, own: Record<string, string>): Record<string, string> {
  const merged = { ...own };
  for (const [name, value] of Object.entries(user)) {
    const namesake = Object.keys(own).find((candidate) => candidate.toLowerCase() === name.toLowerCase());
    if (namesake === undefined) merged[name] = value;
    else if (name.toLowerCase() === "cookie") merged[namesake] = `${own[namesake]}; ${value}`;
  }
  return merged;
}
