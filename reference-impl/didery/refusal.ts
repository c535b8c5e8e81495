import type { Misreading } from "../../harness/index.ts";

/** An answer from the specification's error tables, and the requirement that calls for it. */
export class Refusal extends Error {
  readonly requirement: string;
  readonly status: number;
  readonly title: string;
  misreading?: () => Misreading | undefined;

  constructor(requirement: string, status: number, title: string, description: string) {
    super(description);
    this.requirement = requirement;
    this.status = status;
    this.title = title;
  }
}

export const invalid = (requirement: string, why: string) => new Refusal(requirement, 400, "Validation Error", why);

export const unauthorised = (requirement: string, why: string) =>
  new Refusal(requirement, 401, "Authorization Error", why);

export const notFound = (requirement: string) =>
  new Refusal(requirement, 404, "Not Found", "The resource does not exist.");
