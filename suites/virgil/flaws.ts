// Turns each thing that can be wrong with a request into a check: the catalogue's cases first, then the ways that it lacks.
import { type Case, catalogue, section } from "../../harness/index.ts";
import type { Operation } from "../../wire/virgil/messages.ts";
import { type Due, expectRefusal } from "./answer.ts";
import type { VirgilCheck } from "./client.ts";
import { operations as described } from "./operations.ts";
import { expectWithheld, refuses, type Way } from "./refusals.ts";

/** It is sent to each of its endpoints, since one of them may have been forgotten. */
export interface Flaw extends Omit<VirgilCheck, "kind" | "run" | "cases"> {
  operations: readonly Operation[];
  due: Due;
  /** The catalogue's cases, as `kind` or `kind/path`. */
  derived?: string[];
  ways?: Way[] | ((operation: Operation) => Way[]);
}

export type Declared = VirgilCheck | Flaw;

export function checksAndForgeries(declared: Declared[]) {
  const flawOf = ({ kind, path }: Case) =>
    declared.find(
      (each): each is Flaw => "due" in each && [kind, `${kind}/${path}`].some((name) => each.derived?.includes(name)),
    );
  const forgeries = catalogue({
    ...described,
    check(hostile) {
      const own = flawOf(hostile);
      return own && { id: own.id, impact: own.impact, flaw: own.flaw ?? own.id };
    },
    refused(answer, what, hostile, { card }) {
      if (hostile.operation === "grab") expectWithheld(answer, card.held, `the refusal of ${what}`);
      expectRefusal(answer, flawOf(hostile)?.due ?? "any", what);
    },
  });

  function checkOf({ operations, due, derived: _, ways, ...check }: Flaw): VirgilCheck {
    const derived = forgeries.checks.find(({ id }) => id === check.id);
    return {
      ...check,
      cases: derived?.cases,
      async run(client, t) {
        await derived?.run(client, t);
        if (!ways) return;
        const card = await client.ownCard({ empty: operations[0] === "store" });
        for (const operation of operations) {
          await refuses(client, operation, card, due, Array.isArray(ways) ? ways : ways(operation));
        }
      },
    };
  }
  const checks = declared.map((each) => ("due" in each ? checkOf(each) : each));
  return { checks: section({}, checks), forgeries };
}
