import type { Twins } from "../model/context.ts";
import type { Exchange } from "../model/exchange.ts";
import { Reply } from "../model/reply.ts";
import { acceptance, block, Violation } from "../model/signals.ts";
import type { Worksheet } from "./worksheet.ts";

/** A refusal counts only beside its accepted control request. An altered request that takes effect is evidence by itself. */
export async function judgeTwins<Answer>(t: Worksheet, twins: Twins<Answer>): Promise<Answer[]> {
  const altered = Object.entries(twins.altered);
  if (altered.length === 0) throw new Error("t.refuses was given no altered request");
  const sendControl = async () => {
    const answer = await t.as("twin", undefined, () => t.blockOnViolation("the control request", twins.twin));
    if (!twins.accepted(answer))
      block(`the control request was not accepted, so a refusal proves nothing: ${describe(answer)}`);
  };
  const tookEffect = (violation: Violation): never => {
    if (twins.unsentTwin && !twins.twinFirst) t.recordUnsentTwin(twins.unsentTwin);
    throw violation;
  };

  if (twins.twinFirst) await sendControl();
  const refusals = new Map<string, Answer>();
  const improper: Violation[] = [];
  for (const [what, request] of altered) {
    const { send, ...declared } = typeof request === "function" ? { send: request } : request;
    const number = t.numberAlteredRequest();
    if (t.leavesOut(number)) continue;
    t.stoppedAt = twins.inSequence ? undefined : number;
    const answer = await t.as("altered", what, send);
    const exchange = t.exchanges.findLast(({ role }) => role === "altered");
    if (twins.accepted(answer)) {
      const violation = acceptance(`${what} was accepted`, { actual: describe(answer), ...declared });
      tookEffect(Object.assign(violation, { exchange }));
    }
    t.stoppedAt = undefined;
    refusals.set(what, answer);
    const violation = await violationOf(() => twins.refused?.(answer, what), exchange);
    if (!violation) continue;
    violation.evidence.impact ??= "form";
    improper.push(violation);
    if (twins.inSequence) break;
  }

  const change = refusals.size > 0 && (await violationOf(() => twins.unchanged?.()));
  if (change) {
    const which = [...refusals.keys()].join(", or ");
    // What the read would mean by itself, such as lost data, is not what it means here.
    const evidence = { ...change.evidence, impact: undefined, flaw: undefined, wrongStatus: undefined };
    tookEffect(acceptance(`${which} was refused and yet took effect: ${change.message}`, evidence));
  }
  if (!twins.twinFirst) await sendControl();
  // The state is as it should be, so the rest of the check can still find something worse.
  for (const violation of improper) {
    if (twins.inSequence) throw violation;
    t.defer(violation);
  }
  return [...refusals.values()];
}

async function violationOf(step: () => unknown, exchange?: Exchange): Promise<Violation | undefined> {
  try {
    await step();
    return undefined;
  } catch (error) {
    if (error instanceof Violation) return Object.assign(error, { exchange });
    throw error;
  }
}

/** A suite's own kind of answer reads best with a `toString`, or with a `reply` member. */
export function describe(answer: unknown): string {
  if (typeof answer !== "object" || answer === null) return String(answer);
  if (answer.toString !== Object.prototype.toString) return String(answer);
  return "reply" in answer && answer.reply instanceof Reply ? String(answer.reply) : JSON.stringify(answer);
}
