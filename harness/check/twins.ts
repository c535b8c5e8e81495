import { A_REFUSAL } from "../result/result.ts";
import { Reply } from "../transport/reply.ts";
import type { CheckContext } from "./check-context.ts";
import type { Twins } from "./context.ts";
import { block, fail, Violation } from "./signals.ts";

/** A refusal counts only beside its accepted twin. An altered request that takes effect is evidence by itself. */
export async function judgeTwins<Answer>(t: CheckContext, twins: Twins<Answer>): Promise<Answer[]> {
  const sendTwin = async () => {
    const answer = await t.as("twin", undefined, () => t.blockOnViolation("the valid twin", twins.twin));
    if (!twins.accepted(answer))
      block(`the valid twin was not accepted, so a refusal proves nothing: ${describe(answer)}`);
  };
  const tookEffect = (violation: Violation): never => {
    if (twins.unsentTwin && !twins.twinFirst) t.recordUnsentTwin(twins.unsentTwin);
    throw violation;
  };

  if (twins.twinFirst) await sendTwin();
  const refusals = new Map<string, Answer>();
  let improper: Violation | undefined;
  for (const [what, send] of Object.entries(twins.altered)) {
    const answer = await t.as("altered", what, send);
    if (twins.accepted(answer)) {
      tookEffect(new Violation(`${what} was accepted`, { expected: A_REFUSAL, actual: describe(answer) }));
    }
    refusals.set(what, answer);
    improper = await violationOf(() => twins.refused?.(answer, what));
    if (improper) break;
  }
  if (refusals.size === 0) throw new Error("t.refuses was given no altered request");

  const change = await violationOf(() => twins.unchanged?.());
  if (change) {
    const which = [...refusals.keys()].join(", or ");
    tookEffect(new Violation(`${which} was refused and yet took effect: ${change.message}`, change.evidence));
  }
  if (!twins.twinFirst) await sendTwin();
  if (improper) fail(improper.message, improper.evidence);
  return [...refusals.values()];
}

async function violationOf(step: () => unknown): Promise<Violation | undefined> {
  try {
    await step();
    return undefined;
  } catch (error) {
    if (error instanceof Violation) return error;
    throw error;
  }
}

/** A suite's own kind of answer reads best with a `toString`, or with a `reply` member. */
export function describe(answer: unknown): string {
  if (typeof answer !== "object" || answer === null) return String(answer);
  if (answer.toString !== Object.prototype.toString) return String(answer);
  return "reply" in answer && answer.reply instanceof Reply ? String(answer.reply) : JSON.stringify(answer);
}
