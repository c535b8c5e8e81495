import type { Misreading, Outgoing } from "../../harness/index.ts";
import { CODES } from "../../wire/virgil/messages.ts";

/** An error of Appendix A, and the requirement that calls for it. */
export class Refusal extends Error {
  readonly requirement: string;
  readonly code: number;
  readonly misreading?: () => Misreading | undefined;

  constructor(requirement: string, code: number, reason: string, misreading?: () => Misreading | undefined) {
    super(reason);
    this.requirement = requirement;
    this.code = code;
    this.misreading = misreading;
  }
}

export function refuse(...details: ConstructorParameters<typeof Refusal>): never {
  throw new Refusal(...details);
}

/** Appendix A has no code for a service that is full, so it counts as an internal error. */
export function refuseAsFull(what: string): never {
  refuse("limit", CODES.internal, `there is no room for more ${what}`);
}

export function json(status: number, value: unknown): Outgoing & { body: string } {
  return { status, headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) };
}
