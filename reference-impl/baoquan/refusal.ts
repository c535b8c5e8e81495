import type { Misreading } from "../../harness/index.ts";

/** An answer from the vendor's table of statuses, and the requirement that calls for it. */
export class Refusal extends Error {
  readonly requirement: string;
  readonly status: number;
  readonly misreading?: () => Misreading | undefined;

  constructor(requirement: string, status: number, message: string, misreading?: () => Misreading | undefined) {
    super(message);
    this.requirement = requirement;
    this.status = status;
    this.misreading = misreading;
  }
}

export const invalid = (requirement: string, why: string, misreading?: Refusal["misreading"]) =>
  new Refusal(requirement, 400, why, misreading);

/** The vendor answers a failed signature with 500. */
export const badSignature = (misreading?: Refusal["misreading"]) =>
  new Refusal("B-SIG-5", 500, "The signature does not verify.", misreading);
