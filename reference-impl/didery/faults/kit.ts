import type { Fault, Impact } from "../../../harness/index.ts";
import { endsInNull, type Operation, type Rules, type Write } from "../rules.ts";
import type { Limits } from "../store.ts";

export type DideryFault = Fault<Rules, Limits>;

const doing =
  (impact: Impact) =>
  (id: string, breaks: string, summary: string, rules: (sound: Rules) => Partial<Rules>): DideryFault => ({
    id,
    breaks,
    summary,
    impact,
    rules,
  });

// Each makes a fault that does this harm.
export const forgery = doing("forgery");
export const rejection = doing("rejection");
export const leniency = doing("leniency");
export const form = doing("form");

/** The self-test also plants it on each signed operation alone, or on each of these. */
export const onEach = (fault: DideryFault, ...only: (Operation | "revocation")[]): DideryFault => ({
  ...fault,
  eachOperation: only.length === 0 || only,
});

/** Stands in for a rule that the server's author forgot. */
export function forgotten(): void {}

/** A revocation counts as an operation of its own here, since servers give it a branch of its own. */
export function kindOf({ operation, fields }: Write): Operation | "revocation" {
  return operation === "rotation" && endsInNull(fields) ? "revocation" : operation;
}
