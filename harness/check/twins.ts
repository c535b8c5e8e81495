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
  const refusals: { what: string; kept: Answer[]; flaw?: Violation }[] = [];
  const sendAltered = async ([what, request]: (typeof altered)[number], at: number) => {
    const { send, ...declared } = typeof request === "function" ? { send: request } : request;
    const place = t.placeAlteredRequest();
    if (t.leavesOut(place) || (twins.inSequence && refusals.some(({ flaw }) => flaw))) return;
    t.strand.stoppedAt = twins.inSequence ? undefined : place;
    const answer = await t.as("altered", what, send);
    const exchange = t.exchanges.findLast(({ role }) => role === "altered");
    if (twins.accepted(answer)) {
      const violation = acceptance(`${what} was accepted`, { actual: describe(answer), ...declared });
      tookEffect(Object.assign(violation, { exchange }));
    }
    t.strand.stoppedAt = undefined;
    const flaw = await violationOf(() => twins.refused?.(answer, what), exchange);
    if (flaw) flaw.evidence.impact ??= "form";
    refusals[at] = { what, kept: twins.dropsAnswers ? [] : [answer], flaw };
  };
  if (twins.independent) await t.each(altered, sendAltered);
  else for (const [at, entry] of altered.entries()) await sendAltered(entry, at);

  const change = refusals.length > 0 && (await violationOf(() => twins.unchanged?.()));
  if (change) {
    const which = refusals.flatMap(({ what }) => what).join(", or ");
    // What the read would mean by itself, such as lost data, is not what it means here.
    const evidence = { ...change.evidence, impact: undefined, flaw: undefined, wrongStatus: undefined };
    tookEffect(acceptance(`${which} was refused and yet took effect: ${change.message}`, evidence));
  }
  if (!twins.twinFirst) await sendControl();
  // The state is as it should be, so the rest of the check can still find something worse.
  for (const violation of refusals.flatMap(({ flaw }) => flaw ?? [])) {
    if (twins.inSequence) throw violation;
    t.defer(violation);
  }
  return refusals.flatMap(({ kept }) => kept);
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
