import { setTimeout as sleep } from "node:timers/promises";
import type { Exchange, Role, Sender } from "../model/exchange.ts";
import { type Reply, shortened } from "../model/reply.ts";
import type { Fresh, Request, Sent } from "../model/request.ts";
import { NOT_SENT, type Reading } from "../model/result.ts";
import { block, type Evidence, Violation } from "../model/signals.ts";
import type { Socket } from "../model/socket.ts";
import { EVIDENCE_BYTES } from "../result/evidence.ts";
import type { Secrets } from "../result/secrets.ts";
import { Halted, NoAnswer } from "../transport/no-answer.ts";
import { openSocket } from "../transport/socket.ts";
import type { Transport } from "../transport/transport.ts";

const MAX_WARNINGS = 8;

/** What all checks of one run share. */
export interface Shared {
  transport: Transport;
  settings: Record<string, unknown>;
  secrets: Secrets;
  seed: number;
  runs: number;
  made: Map<string, Promise<unknown>>;
}

interface Cleanup {
  step(): Promise<unknown>;
  record?(): string | undefined;
}

/** One attempt at one check: what it sends, finds and has to clean up. */
export class Worksheet implements Sender {
  readonly id: string;
  role: Role = "check";
  label: string | undefined;
  exchanges: Exchange[] = [];
  cases = 0;
  readonly readings: Reading[] = [];
  readonly warnings: Violation[] = [];
  /** Violations after which the check went on. */
  readonly deferred: Violation[] = [];
  /** The number of the altered request at which the attempt ended, if the check can be run again without it. */
  stoppedAt: number | undefined;
  /** Why clean-up steps failed. */
  readonly cleanupProblems: string[] = [];
  protected readonly shared: Shared;
  readonly #leftOut: ReadonlySet<number>;
  readonly #cleanups: Cleanup[] = [];
  readonly #leftBehind: string[] = [];
  readonly #sockets: Socket[] = [];
  #alteredRequests = 0;
  #isInProperty = false;

  /** `leftOut` has the numbers of the altered requests that ended earlier attempts. */
  constructor(id: string, shared: Shared, leftOut: ReadonlySet<number> = new Set()) {
    this.id = id;
    this.#leftOut = leftOut;
    this.shared = shared;
  }

  get url(): URL {
    return this.shared.transport.options.url;
  }

  get settings(): Record<string, unknown> {
    return this.shared.settings;
  }

  get clockSkew(): number | undefined {
    return this.shared.transport.clockSkew;
  }

  need(name: string): NonNullable<unknown> {
    return this.settings[name] ?? block(`needs the setting "${name}"`);
  }

  http(request: Fresh<Request>): Promise<Reply> {
    return this.shared.transport.http(this, request);
  }

  asSent(request: Request): Sent {
    return this.shared.transport.asSent(request);
  }

  async socket(): Promise<Socket> {
    const socket = await openSocket(this.shared.transport, this);
    this.#sockets.push(socket);
    return socket;
  }

  wait(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.shared.transport.options.signal }).catch(() =>
      Promise.reject(new Halted()),
    );
  }

  given<Value>(what: string, step: () => Promise<Value>): Promise<Value> {
    return this.as(this.role === "cleanup" ? "cleanup" : "setup", what, () => this.blockOnViolation(what, step));
  }

  provoke<Value>(step: () => Promise<Value>, what?: string): Promise<Value> {
    return this.as("altered", what, step);
  }

  /** Counts an altered request. One in a property or in set-up has no number, as it cannot be left out. */
  numberAlteredRequest(): number | undefined {
    return this.#isAtTopLevel ? this.#alteredRequests++ : undefined;
  }

  leavesOut(number: number | undefined): boolean {
    return number !== undefined && this.#leftOut.has(number);
  }

  /** Keeps a violation and lets the check go on, except where a property or a set-up step has to see it. */
  defer(violation: Violation): void {
    if (!this.#isAtTopLevel) throw violation;
    this.deferred.push(violation);
  }

  get #isAtTopLevel(): boolean {
    return this.role === "check" && !this.#isInProperty;
  }

  cleanup(step: () => Promise<unknown>, record?: () => string | undefined): void {
    this.#cleanups.push({ step, record });
  }

  leftBehind(record: string): void {
    this.#leftBehind.push(record);
  }

  /** The records that the server still holds, if nothing more is cleaned up. */
  get recordsLeft(): string[] {
    return [...this.#leftBehind, ...this.#cleanups.flatMap(({ record }) => record?.() ?? [])];
  }

  async once<Value>(name: string, make: () => Promise<Value>): Promise<Value> {
    const { made } = this.shared;
    if (!made.has(name)) made.set(name, make());
    try {
      return (await made.get(name)) as Value;
    } catch (error) {
      made.delete(name);
      throw error;
    }
  }

  secret(value: string): void {
    this.shared.secrets.add(value);
  }

  reading(topic: string, taken: string, table?: string): void {
    if (!this.readings.some((known) => known.topic === topic && known.taken === taken)) {
      this.readings.push({ topic, taken, ...(table && { table }) });
    }
  }

  warn(message: string, evidence?: Evidence): void {
    if (this.warnings.length >= MAX_WARNINGS || this.warnings.some((earlier) => earlier.message === message)) return;
    this.warnings.push(Object.assign(new Violation(message, evidence), { exchange: this.exchanges.at(-1) }));
  }

  record(exchange: Exchange): void {
    // A check may send dozens of requests, and each answer may have megabytes.
    for (const earlier of this.exchanges) earlier.reply &&= shortened(earlier.reply, EVIDENCE_BYTES);
    this.exchanges.push(exchange);
  }

  recordUnsentTwin(request: Request): void {
    const exchange = this.shared.transport.describe(this, request);
    this.record({ ...exchange, role: "twin", problem: NOT_SENT });
  }

  /** Marks the requests that a step sends. */
  async as<Value>(role: Role, label: string | undefined, step: () => Promise<Value>): Promise<Value> {
    const outer = { role: this.role, label: this.label };
    Object.assign(this, { role, label });
    try {
      return await step();
    } finally {
      Object.assign(this, outer);
    }
  }

  async blockOnViolation<Value>(what: string, step: () => Promise<Value>): Promise<Value> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      const { actual } = error.evidence;
      return block(`needs ${what}, but ${error.message}${actual && actual.length < 200 ? ` (${actual})` : ""}`);
    }
  }

  /** Runs one case of a property, with a clean-up of its own. */
  async asCase(step: () => Promise<unknown>): Promise<void> {
    const [outer, wasInProperty] = [this.#cleanups.length, this.#isInProperty];
    this.#isInProperty = true;
    try {
      await step();
    } finally {
      this.#isInProperty = wasInProperty;
      await this.cleanUp(outer);
    }
  }

  /** Runs the clean-up steps, newest first. Those that an outage cuts off are kept for another call. */
  async cleanUp(keep = 0): Promise<void> {
    for (let next = this.#cleanups.at(-1); next && this.#cleanups.length > keep; next = this.#cleanups.at(-1)) {
      const at = this.#cleanups.length - 1;
      try {
        await this.as("cleanup", undefined, next.step);
      } catch (error) {
        if (error instanceof NoAnswer || error instanceof Halted) break;
        this.cleanupProblems.push(error instanceof Error ? error.message : String(error));
        this.#leftBehind.push(...[next.record?.() ?? []].flat());
      }
      this.#cleanups.splice(at, 1);
    }
    if (keep === 0) for (const socket of this.#sockets.splice(0)) socket.close();
  }

  get owesCleanup(): boolean {
    return this.#cleanups.length > 0;
  }
}
