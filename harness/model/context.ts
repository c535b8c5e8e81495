import type { Arbitrary } from "fast-check";
import type { Impact } from "./impact.ts";
import type { Misreading } from "./misreading.ts";
import type { Reply } from "./reply.ts";
import type { Fresh, Request, Sent } from "./request.ts";
import type { Evidence } from "./signals.ts";
import type { Socket } from "./socket.ts";

/** Sends an altered request. Give its `impact` or `flaw` where accepting it means something else than the check declares. */
export type Altered<Answer> = (() => Promise<Answer>) | { send(): Promise<Answer>; impact?: Impact; flaw?: string };

/** A valid request, and copies of it that each have exactly one thing changed. */
export interface Twins<Answer> {
  /** Each under a name that can open a sentence: "a rotation signed by a stranger". Sent in order. */
  altered: Record<string, Altered<Answer>>;
  /**
   * What follows an altered request is invalid only because of it, as a login during a delay is. The check then ends at
   * its first finding. Otherwise it is run again without an accepted request, so that the others are tried too.
   */
  inSequence?: boolean;
  /** No altered request bears on another, so they may overlap, as the items of `t.each` do. */
  independent?: boolean;
  /** Gives no refusals back, so that none is held once it is judged. Each may have megabytes. */
  dropsAnswers?: boolean;
  /** The control request: unless it is accepted, the refusals prove nothing and the check is blocked. It is sent last. */
  twin(): Promise<Answer>;
  /** Send the control request first. Right wherever it leaves the altered requests as valid as they were. */
  twinFirst?: boolean;
  /** The control request, for the report to show where an altered one took effect and it was never sent. */
  unsentTwin?: Request;
  accepted(answer: Answer): boolean;
  /** Fails unless this is a proper refusal, with the right status or code. */
  refused?(answer: Answer, what: string): unknown;
  /** Fails unless the state is as it was before the altered requests. */
  unchanged?(): Promise<unknown>;
}

/** A valid request, and the ways in which a mistaken server might want it signed. */
export interface Acceptance<Answer, Slip extends Misreading> {
  /** Names the request: "a valid inception". */
  what: string;
  /** Sends the request, signed as the specification says, or with the given mistake. */
  send(misreading?: Slip): Promise<Answer>;
  accepted(answer: Answer): boolean;
  /** Tried in order after a refusal. Leave out those that would not change this request. */
  misreadings?: readonly Slip[] | (() => readonly Slip[]);
  /** Other likely causes of a refusal, such as an unregistered key. */
  hints?: readonly string[];
  /** The protocol's time window. A refusal by a server whose clock is further off than this blocks the check. */
  windowSeconds?: number;
}

export interface PropertyOptions<Value> {
  /** The share of `--runs` that this property takes. Lower it where a case is costly. Default: 1. */
  weight?: number;
  /** Cases that every run tries first, whatever its seed. */
  examples?: readonly Value[];
  /** No case reads or changes what another does, so they may overlap, as the items of `t.each` do. */
  independent?: boolean;
}

/** What a check can do. Each check gets its own. */
export interface Context<Settings = unknown> {
  /** The target's URL, as the user gave it. */
  readonly url: URL;
  readonly settings: Settings;
  /** The server's clock minus ours in seconds, from its last `Date` header. */
  readonly clockSkew: number | undefined;
  /** The run's time goes on waiting for answers, and the target takes many requests at once. */
  readonly isDistant: boolean;

  /** Gives a setting, or blocks the check with its name. */
  need<Name extends keyof Settings & string>(name: Name): NonNullable<Settings[Name]>;

  /** Sends a request and records the exchange. Pass a function where the signature ages: it runs at sending time. */
  http(request: Fresh<Request>): Promise<Reply>;
  /** What `http` would send for a request, for a signature that covers its URL or its headers. */
  asSent(request: Request): Sent;
  /** Opens a WebSocket to the target's URL. It is closed when the check ends. */
  socket(): Promise<Socket>;

  /** Sleeps, unless the run is interrupted. */
  wait(ms: number): Promise<void>;

  /** Runs a step that the check depends on but does not judge: a violation inside it blocks the check. */
  given<Value>(what: string, step: () => Promise<Value>): Promise<Value>;
  /** Holds that a valid request is accepted, and says why when it is not. */
  accepts<Answer, Slip extends Misreading>(acceptance: Acceptance<Answer, Slip>): Promise<Answer>;
  /** Holds that altered requests are refused while their control request is accepted. Gives the refusals. */
  refuses<Answer>(twins: Twins<Answer>): Promise<Answer[]>;
  /** Sends requests that are invalid on purpose and have no control request. They are suspects in a crash, like altered ones. */
  provoke<Value>(step: () => Promise<Value>, what?: string): Promise<Value>;
  /** Holds for every generated value, and reports the shrunk counterexample. Generate plain data only. */
  forAll<Value>(
    values: Arbitrary<Value>,
    holds: (value: Value) => Promise<unknown>,
    options?: PropertyOptions<Value>,
  ): Promise<void>;

  /**
   * Runs steps that do not depend on each other: side by side against a distant target, and otherwise in order. It ends
   * as the first in order that does not pass.
   */
  each<Item>(items: Iterable<Item>, step: (item: Item, at: number) => Promise<unknown>): Promise<void>;

  /** A seeded choice of cases that would be too many to try in every run: one by default, more with a larger `--runs`. */
  some<Item>(items: readonly Item[]): Item[];

  /**
   * Removes what the check created, once the check or the property case ends. May run again after an outage.
   * `record` gives the id under which the report lists it if that fails, or nothing if the server does not hold it.
   */
  cleanup(step: () => Promise<unknown>, record?: () => string | undefined): void;
  /** Lists the id of a record that the check created, and that the API cannot remove. */
  leftBehind(record: string): void;
  /** Makes a value once for the whole run, such as a costly key. A failure is not kept. */
  once<Value>(name: string, make: () => Promise<Value>): Promise<Value>;
  /** Keeps a value, and its common encodings, out of every report. */
  secret(value: string): void;
  /** Records which reading of an ambiguous passage the server took. With `table`, a row in a table of that name. */
  reading(topic: string, taken: string, table?: string): void;
  /** Records a deviation that is no worse than a broken SHOULD, and lets the check go on. */
  warn(message: string, evidence?: Evidence): void;
}
