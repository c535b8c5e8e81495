import { brand } from "../base/brand.ts";
import type { Exchange } from "./exchange.ts";
import type { Impact } from "./impact.ts";
import type { Misreading } from "./misreading.ts";

export interface SchemaError {
  /** A JSON Pointer into the body. */
  path: string;
  message: string;
}

/** The evidence for a violation. */
export interface Evidence {
  /** Where it is not the check's own. */
  impact?: Impact;
  /** Where it is not the check's own. */
  flaw?: string;
  /** The status or error code that came in place of the right one. Findings with the same one have one cause. */
  wrongStatus?: string | number;
  expected?: string;
  actual?: string;
  schemaErrors?: SchemaError[];
  /** The mistake that explains a signature failure. */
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
  /** The server took a request that it had to refuse. */
  wasAccepted?: boolean;
  /** The request that shows it, where later ones followed. */
  exchange?: Exchange;

  constructor(message: string, evidence: Evidence = {}) {
    super(message);
    this.evidence = { ...evidence };
  }
}

/** The server took a request that it had to refuse. */
export function acceptance(message: string, evidence: Evidence): Violation {
  return Object.assign(new Violation(message, { expected: "a refusal", ...evidence }), { wasAccepted: true });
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
