import { brand } from "../brand.ts";
import type { Misreading } from "../suite.ts";

export interface SchemaError {
  /** A JSON Pointer into the body. */
  path: string;
  message: string;
}

/** The evidence for a violation. */
export interface Evidence {
  expected?: string;
  actual?: string;
  schemaErrors?: SchemaError[];
  /** The slip that explains a signature failure. */
  misreading?: Misreading;
  /** What the specification says to sign, and what the server uses in its place. */
  specBytes?: Uint8Array | string;
  serverBytes?: Uint8Array | string;
  /** Likely causes, where no misreading fits. */
  hints?: string[];
}

/** The server broke the rule. Any exception that is not one of these signals is our own bug. */
export class Violation extends Error {
  readonly evidence: Evidence;
  counterexample?: { value: unknown; shrinks: number };

  constructor(message: string, evidence: Evidence = {}) {
    super(message);
    this.evidence = evidence;
  }
}

export class Blocked extends Error {}

export class Skipped extends Error {}

/** Ends the check: the server broke its rule. The requirement's level decides between `fail` and `warn`. */
export function fail(message: string, evidence?: Evidence): never {
  throw new Violation(message, evidence);
}

/** Ends the check: the rule applies but cannot be tested. Say what would unblock it. */
export function block(reason: string): never {
  throw new Blocked(reason);
}

/** Ends the check: the rule does not apply to this target. */
export function skip(reason: string): never {
  throw new Skipped(reason);
}

/** In fast-check and elsewhere false means failure. Here it would pass unnoticed. */
export function assertNotFalse(returned: unknown, what: string): void {
  if (returned === false) throw new Error(`${what} returned false, which fails nothing; call fail() with a message`);
}

brand(Violation, "Violation");
brand(Blocked, "Blocked");
brand(Skipped, "Skipped");
