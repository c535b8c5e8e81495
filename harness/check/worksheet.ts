import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import type { Exchange, Role, Sender } from "../model/exchange.ts";
import type { Reply } from "../model/reply.ts";
import type { Fresh, Request, Sent } from "../model/request.ts";
import { NOT_SENT, type Reading } from "../model/result.ts";
import { block, type Evidence, Violation } from "../model/signals.ts";
import type { Socket } from "../model/socket.ts";
import type { Secrets } from "../result/secrets.ts";
import { Halted, NoAnswer } from "../transport/no-answer.ts";
import { openSocket } from "../transport/socket.ts";
import type { Transport } from "../transport/transport.ts";
import { type Cleanup, firstAmong, Strand } from "./strand.ts";

/** What all checks of one run share. */
export interface Shared {
  transport: Transport;
  settings: Record<string, unknown>;
  secrets: Secrets;
  seed: number;
  runs: number;
  made: Map<string, Promise<unknown>>;
}

/** What earlier attempts at a check have shown. */
export interface History {
  /** The places of the altered requests at which they ended. */
  leftOut?: ReadonlySet<string>;
  /** It may have harmed the server, so its steps do not overlap. */
  isSuspect?: boolean;
}

/** Tracking it slows every promise in the process down, so it is on only while strands overlap. */
const overlapping = new AsyncLocalStorage<{ sheet: Worksheet; strand: Strand }>();
let overlappingNow = 0;

/** One attempt at one check: what it sends, finds and has to clean up. */
export class Worksheet implements Sender {
  readonly id: string;
  cases = 0;
  readonly readings: Reading[] = [];
  /** Why clean-up steps failed. */
  readonly cleanupProblems: string[] = [];
  protected readonly shared: Shared;
  readonly #history: History;
  readonly #leftBehind: string[] = [];
  readonly #sockets: Socket[] = [];
  #strand = new Strand();

  constructor(id: string, shared: Shared, history: History = {}) {
    this.id = id;
    this.#history = history;
    this.shared = shared;
  }

  /** The strand of the calling code. Once the attempt has ended, that has taken in all others. */
  get strand(): Strand {
    return this.#overlappingStrand ?? this.#strand;
  }

  get #overlappingStrand(): Strand | undefined {
    const current = overlapping.getStore();
    return current?.sheet === this ? current.strand : undefined;
  }

  get role(): Role {
    return this.strand.role;
  }

  get label(): string | undefined {
    return this.strand.label;
  }

  get exchanges(): Exchange[] {
    return this.strand.exchanges;
  }

  get isDistant(): boolean {
    return this.mayOverlap && this.shared.transport.overlap.isDistant;
  }

  get mayOverlap(): boolean {
    return this.shared.transport.overlap.sharesOut && !this.#history.isSuspect;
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

  each<Item>(items: Iterable<Item>, step: (item: Item, at: number) => Promise<unknown>): Promise<void> {
    return this.inStrands(items, step, this.isDistant);
  }

  async inStrands<Item>(
    items: Iterable<Item>,
    step: (item: Item, at: number) => Promise<unknown>,
    overlaps: boolean,
  ): Promise<void> {
    const parent = this.strand;
    const place = parent.nextPlace();
    const branches = [...items].map((item, at) => ({ item, at, strand: parent.branch(`${place}.${at}`) }));
    const endings: { at: number; error: unknown }[] = [];
    await this.shared.transport.overlap.shareOut(overlaps, branches, async ({ item, at, strand }) => {
      if (endings.length > 0) return;
      await this.#within(strand, overlaps, () => step(item, at)).catch((error) => endings.push({ at, error }));
      strand.shortenAnswers();
    });
    const ending = firstAmong(endings.sort((a, b) => a.at - b.at));
    for (const { at, strand } of branches) if (at <= (ending?.at ?? at)) parent.absorb(strand);
    this.#oweSideBySide(branches.map(({ strand }) => strand.cleanups).filter(({ length }) => length > 0));
    if (!ending) return;
    if (parent.role !== "cleanup") parent.stoppedAt = branches[ending.at]?.strand.stoppedAt;
    throw ending.error;
  }

  /** What independent steps created can be removed independently too. */
  #oweSideBySide(lists: Cleanup[][]): void {
    const cleanUp = async (list: Cleanup[]) => {
      this.strand.cleanups.push(...list.splice(0));
      await this.#runCleanups(0);
      if (this.owesCleanup) throw new Halted();
    };
    if (lists.length === 0) return;
    this.strand.cleanups.push({
      step: () => this.each(lists.toReversed(), cleanUp),
      record: () => lists.flat().flatMap(({ record }) => record?.() ?? []),
    });
  }

  async #within(strand: Strand, overlaps: boolean, step: () => Promise<unknown>): Promise<unknown> {
    if (overlaps || this.#overlappingStrand) {
      overlappingNow++;
      return overlapping
        .run({ sheet: this, strand }, async () => step())
        .finally(() => --overlappingNow === 0 && overlapping.disable());
    }
    const outer = this.#strand;
    this.#strand = strand;
    try {
      return await step();
    } finally {
      this.#strand = outer;
    }
  }

  /** The place of an altered request. One in a property or in set-up has none, as it cannot be left out. */
  placeAlteredRequest(): string | undefined {
    return this.#isAtTopLevel ? this.strand.nextPlace() : undefined;
  }

  leavesOut(place: string | undefined): boolean {
    return place !== undefined && this.#history.leftOut?.has(place) === true;
  }

  /** Keeps a violation and lets the check go on, except where a property or a set-up step has to see it. */
  defer(violation: Violation): void {
    if (!this.#isAtTopLevel) throw violation;
    this.strand.deferred.push(violation);
  }

  get #isAtTopLevel(): boolean {
    return this.role === "check" && !this.strand.isInProperty;
  }

  cleanup(step: () => Promise<unknown>, record?: () => string | undefined): void {
    this.strand.cleanups.push({ step, record });
  }

  leftBehind(record: string): void {
    this.#leftBehind.push(record);
  }

  /** The records that the server still holds, if nothing more is cleaned up. */
  get recordsLeft(): string[] {
    return [...this.#leftBehind, ...this.strand.cleanups.flatMap(({ record }) => record?.() ?? [])];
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
    this.strand.warn(Object.assign(new Violation(message, evidence), { exchange: this.exchanges.at(-1) }));
  }

  record(exchange: Exchange): void {
    this.strand.shortenAnswers();
    this.exchanges.push(exchange);
  }

  recordUnsentTwin(request: Request): void {
    const exchange = this.shared.transport.describe(this, request);
    this.record({ ...exchange, role: "twin", problem: NOT_SENT });
  }

  /** Marks the requests that a step sends. */
  async as<Value>(role: Role, label: string | undefined, step: () => Promise<Value>): Promise<Value> {
    const { strand } = this;
    const outer = { role: strand.role, label: strand.label };
    Object.assign(strand, { role, label });
    try {
      return await step();
    } finally {
      Object.assign(strand, outer);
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
    const { strand } = this;
    const [outer, wasInProperty] = [strand.cleanups.length, strand.isInProperty];
    strand.isInProperty = true;
    try {
      await step();
    } finally {
      strand.isInProperty = wasInProperty;
      await this.cleanUp(outer);
    }
  }

  /** Runs the clean-up steps, newest first. Those that an outage cuts off are kept for another call. */
  async cleanUp(keep = 0): Promise<void> {
    await this.#runCleanups(keep);
    if (keep === 0 && !this.#overlappingStrand) for (const socket of this.#sockets.splice(0)) socket.close();
  }

  async #runCleanups(keep: number): Promise<void> {
    const { cleanups } = this.strand;
    for (let next = cleanups.at(-1); next && cleanups.length > keep; next = cleanups.at(-1)) {
      const at = cleanups.length - 1;
      try {
        await this.as("cleanup", undefined, next.step);
      } catch (error) {
        if (error instanceof NoAnswer || error instanceof Halted) break;
        this.cleanupProblems.push(error instanceof Error ? error.message : String(error));
        this.#leftBehind.push(...[next.record?.() ?? []].flat());
      }
      cleanups.splice(at, 1);
    }
  }

  get owesCleanup(): boolean {
    return this.strand.cleanups.length > 0;
  }
}
