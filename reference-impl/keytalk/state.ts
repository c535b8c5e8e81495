// What the rules work on.
import type { Account, Round, Service } from "./config.ts";

export type Body = Record<string, unknown>;

/** An account as it stands now. */
export interface User extends Account {
  service: Service;
  suspendedUntil: number;
}

export interface Session {
  id: string;
  version: string;
  phase: "handshake" | "authentication" | "provision";
  /** Whose credentials were last found right. An expired password counts, so that it can be changed. */
  user?: User;
  /** The challenges that are still to be answered, the open one first. */
  pending?: { user: User; rounds: Round[] };
}

export interface Call {
  action: string;
  method: string;
  /** As the path has it. */
  version: string;
  parameters: URLSearchParams;
  cookie: string | undefined;
}

/** A request that breaks a rule. In RCDP it ends the session, with `eoc` unless there is an error code for it. */
export class Refusal extends Error {
  readonly requirement: string;
  readonly error?: { code: number; description: string };

  constructor(requirement: string, reason: string, code?: number, description = reason) {
    super(reason);
    this.requirement = requirement;
    if (code !== undefined) this.error = { code, description };
  }
}

export function required(parameters: URLSearchParams, name: string, requirement: string): string {
  const value = parameters.get(name);
  if (value === null) throw new Refusal(requirement, `the parameter ${name} is missing`);
  return value;
}

/** Holds a bounded number of entries, each for a time after it was last put in. */
export class Expiring<Value> {
  readonly #entries = new Map<string, { value: Value; until: number }>();
  readonly #most: number;
  readonly #lifeMs: number;

  constructor(most: number, lifeSeconds: number) {
    this.#most = most;
    this.#lifeMs = lifeSeconds * 1000;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until > Date.now() ? entry.value : undefined;
  }

  /** Gives false when there is no room. */
  put(key: string, value: Value): boolean {
    this.delete(key);
    // The oldest come first.
    for (const [old, { until }] of this.#entries) {
      if (until > Date.now()) break;
      this.delete(old);
    }
    if (this.#entries.size >= this.#most) return false;
    this.#entries.set(key, { value, until: Date.now() + this.#lifeMs });
    return true;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  values(): Value[] {
    return [...this.#entries.values()].map(({ value }) => value);
  }
}
