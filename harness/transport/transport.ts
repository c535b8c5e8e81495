import { performance } from "node:perf_hooks";
import type { Duplex } from "node:stream";
import type { Exchange, Sender } from "../model/exchange.ts";
import { Reply } from "../model/reply.ts";
import { type Fresh, freshly, type Request, type Sent, toBuffer } from "../model/request.ts";
import { block } from "../model/signals.ts";
import { proxyFor, proxyHint } from "../settings/proxies.ts";
import { type ConnectionOptions, Dispatchers } from "./dispatcher.ts";
import { Gate } from "./gate.ts";
import { describeObstacle, isGatewayRefusal, type Recogniser, saysUnavailable, Wall } from "./gateway.ts";
import { headersOf, linesOf } from "./headers.ts";
import { Halted, NoAnswer } from "./no-answer.ts";
import { Overlap } from "./overlap.ts";
import { asksToWait, Pace, parseHttpDate } from "./pace.ts";
import { roundTrip } from "./round-trip.ts";

export interface TransportOptions extends ConnectionOptions {
  /** Hosts that the user named besides the target's. */
  otherHosts: ReadonlySet<string>;
  headers: Record<string, string>;
  /** Requests a second at most. */
  rate?: number;
  /** How many checks may overlap. Default: as many as the target turns out to take. */
  concurrency?: number;
  signal: AbortSignal;
  recognises: Recogniser;
  redact(text: string): string;
}

export interface Lost {
  exchange: Exchange;
  cause: NoAnswer;
}

/** For an answer that may be a limiter's, and may as well be final. Together they outlast a limit of one a second. */
const TRIAL_WAITS_MS = [100, 300, 800];

/** Carries all of one target's traffic, and stops it at the first unanswered request until the runner resumes. */
export class Transport {
  readonly dispatchers: Dispatchers;
  readonly pace: Pace;
  readonly overlap: Overlap;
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
  readonly #walls = new Map<string, Wall>();

  constructor(options: TransportOptions) {
    this.options = options;
    this.dispatchers = new Dispatchers(options);
    this.pace = new Pace(options.rate);
    this.overlap = new Overlap(options.concurrency);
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
    await this.dispatchers.destroy();
  }

  async http(sender: Sender, fresh: Fresh<Request>): Promise<Reply> {
    const { reply, url, anyStatus } = await this.untilServed(sender, async (mayRetry) => {
      const request = freshly(fresh);
      const { origin, url } = this.#locate(request);
      const { anyStatus, patienceMs: timeoutMs = this.options.timeoutMs } = request;
      const reply = await this.observe(sender, request, async (exchange) => {
        const options = {
          origin,
          timeoutMs,
          reuseConnection: this.#reuseConnections,
          isDistant: this.overlap.isDistant,
        };
        const reply = await roundTrip(this.dispatchers.to(new URL(origin)), exchange, options);
        exchange.reply = reply;
        const isRetried = asksToWait(reply) || (mayRetry && reply.status === 503);
        if (anyStatus || isRetried || !saysUnavailable(reply)) return reply;
        throw new NoAnswer("gateway", `the answer was ${reply.status}, which says that the server is unavailable`);
      });
      return { reply, url, anyStatus };
    });
    if (!isGatewayRefusal(reply, this.options.recognises)) return anyStatus ? reply : withoutRedirect(reply);
    return block(this.wallBefore(url) ?? `a gateway answered in the application's place: ${this.explain(reply, url)}`);
  }

  /**
   * Sends again what a limiter may have turned away, which the application has then never seen. Few limiters say that
   * they are one, so the test is whether waiting helps. `mayRetry` is false the last time.
   */
  async untilServed<Sent extends { reply: Reply; url: string }>(
    sender: Sender,
    send: (mayRetry: boolean) => Promise<Sent>,
  ): Promise<Sent> {
    let refusal: { at: number; waitedMs: number } | undefined;
    for (let [asked, tried] = [0, 0]; ; ) {
      const mayRetry = tried < TRIAL_WAITS_MS.length;
      const sent = await this.inTurn(sender, () => send(mayRetry));
      const { reply, url } = sent;
      const isRefused = isGatewayRefusal(reply, this.options.recognises) && !this.#wallAt(url).answer;
      const mayBeLimited = reply.status === 503 || isRefused;
      if (asksToWait(reply)) refusal = { at: performance.now(), waitedMs: this.pace.obey(reply, asked++) };
      else if (mayBeLimited && mayRetry)
        refusal = { at: performance.now(), waitedMs: this.pace.pause(TRIAL_WAITS_MS[tried++] ?? 0) };
      else {
        // The watchdog, which has no id, also meets a server that is still starting.
        if (refusal && !mayBeLimited && sender.id !== "") this.pace.slowDown(refusal.at, refusal.waitedMs);
        return sent;
      }
      this.overlap.beCareful();
    }
  }

  /** Says so if every answer from this URL's origin has been the same one, and not the application's. */
  wallBefore(url: string): string | undefined {
    const { answer } = this.#wallAt(url);
    return answer && `no request seems to reach the application, as each gets ${this.explain(answer, url)}`;
  }

  explain(obstacle: Reply, url: string): string {
    const { redact, proxies } = this.options;
    return describeObstacle(obstacle, new URL(url), redact) + proxyHint(proxies, new URL(url));
  }

  /** Waits for the rate limit and for the gate, then sends. */
  async inTurn<Value>(sender: Sender, send: () => Promise<Value>): Promise<Value> {
    await this.#gate.enter(!this.overlap.isOptimistic && (sender.role === "altered" || sender.role === "probe"));
    try {
      const { signal } = this.options;
      if (!this.halted) await this.pace.awaitSlot(signal);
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
    const [started, load] = [performance.now(), performance.eventLoopUtilization()];
    try {
      exchange.reply = await perform(exchange);
      const [durationMs, idleMs] = [performance.now() - started, performance.eventLoopUtilization(load).idle];
      this.overlap.see({ durationMs, idleMs, bytes: exchange.reply.body.length, overlapped: exchange.overlapped });
      this.#noteAnswer(exchange, exchange.reply);
      return exchange.reply;
    } catch (error) {
      if (error instanceof Error) exchange.problem = error.message;
      if (!(error instanceof NoAnswer)) throw error;
      this.lost.push({ exchange, cause: error });
      // It may have been a stale pooled connection. From here on none can be.
      if (error.loss === "closed" && this.#reuseConnections) {
        this.#reuseConnections = false;
        this.dispatchers.renew();
      }
      const isSilence = exchange.delivered && (error.loss === "timeout" || error.loss === "closed");
      if (isSilence && request.patienceMs !== undefined) return new Reply(0, {}, Buffer.alloc(0));
      this.halted = true;
      throw error;
    } finally {
      exchange.durationMs = performance.now() - started;
      this.#underWay.delete(exchange);
    }
  }

  asSent(request: Request): Sent {
    const { url } = this.#locate(request);
    const lines = linesOf(headersOf(this.options.headers, request));
    const host = lines.some(([name]) => name.toLowerCase() === "host") ? [] : [["Host", new URL(url).host] as const];
    return { method: request.method, url, headerLines: [...host, ...lines] };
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
      ...(isMessage ? { headers: {} } : headersOf(this.options.headers, request)),
      splitAt: request.splitAt,
      body: toBuffer(request.body),
      signed: request.signed,
      specified: request.specified,
      plain: request.plain,
      startedAt: performance.timeOrigin + performance.now(),
      durationMs: 0,
      delivered: false,
      overlapped: false,
    };
  }

  #noteAnswer(exchange: Exchange, reply: Reply): void {
    if (asksToWait(reply) || saysUnavailable(reply)) return;
    this.lastAnswered = exchange;
    this.#wallAt(exchange.url).see(reply);
    if (!this.halted) this.lost = [];
    // The header is cut to whole seconds, so on average it is half a second behind.
    const skew = Math.round((parseHttpDate(reply.header("date")) + 500 - Date.now()) / 1000);
    if (!Number.isNaN(skew)) this.clockSkew = skew;
  }

  #wallAt(address: string): Wall {
    const url = new URL(address.replace(/^ws/, "http"));
    const { recognises, proxies } = this.options;
    const wall = this.#walls.get(url.origin) ?? new Wall(recognises, proxyFor(proxies, url) !== undefined);
    this.#walls.set(url.origin, wall);
    return wall;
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
}

function withoutRedirect(reply: Reply): Reply {
  const location = reply.header("location");
  if (reply.status < 300 || reply.status >= 400 || location === undefined) return reply;
  return block(
    `the server redirects (${reply.status}) to ${location}, and no redirect is followed; give the final URL`,
  );
}
