import type { Misreading } from "../../harness/index.ts";

/** Why a call fails. Its message never repeats the caller's text, which real clients cannot always verify. */
export class Refusal extends Error {
  readonly requirement: string;
  misreading?: () => Misreading | undefined;

  constructor(requirement: string, message: string, misreading?: () => Misreading | undefined) {
    super(message);
    this.requirement = requirement;
    this.misreading = misreading;
  }
}
