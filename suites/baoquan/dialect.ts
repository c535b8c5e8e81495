// What the specification leaves to each server: the form of the body, the look of an answer, and the clock.
import { type Context, dig, type Reply } from "../../harness/index.ts";
import { ENCODINGS, type Encoding } from "../../wire/baoquan/body.ts";
import { byDifference, byLooks, byStatus, complains, isPlainRefusal, type Judge } from "./answers.ts";
import type { Call } from "./call.ts";
import { CORRUPTED, signedAs } from "./forgeries.ts";
import type { Settings } from "./settings.ts";

export interface Dialect {
  encoding: Encoding;
  /** Seconds to add to our clock for a tonce. The first is the server's time, and the server takes all of them. */
  clocks: [number, ...number[]];
  accepted: Judge;
  /** How refusals are told, for the report. */
  refusals: string;
  /** Where no valid request was accepted: the statuses of a valid one and of a forged one. */
  refusedWith?: { valid: number; forged: number };
}

type Send = (call: Partial<Call>) => Promise<Reply>;
type Telling = Pick<Dialect, "accepted" | "refusals">;

/** A Date header has whole seconds, and takes a while to arrive. */
const NOTABLE_SKEW_SECONDS = 4;

export function unlearnt({ encoding = "multipart", refusalPattern }: Settings): Dialect {
  const byPattern: Judge = (reply) => reply.ok && !refusalPattern?.test(reply.text);
  const refusals = refusalPattern ? "by status or refusalPattern" : "by status or wording";
  return { encoding, clocks: [0], accepted: refusalPattern ? byPattern : byLooks, refusals };
}

/** Looks for a form and a time under which a valid request is accepted. Nothing here is a verdict. */
export async function learnDialect(send: Send, t: Context<Settings>): Promise<Dialect> {
  const refusals: { encoding: Encoding; clock: number; reply: Reply }[] = [];
  for (const encoding of t.settings.encoding ? [t.settings.encoding] : ENCODINGS) {
    const tryAt = async (clock: number) => {
      let stamped: number | undefined;
      const sendThus: Send = async (call) => {
        const reply = await send({ ...call, encoding, clock });
        stamped ??= skewByTimestamp(reply);
        return reply;
      };
      const reply = await sendThus({});
      const telling = await learnTelling(reply, sendThus, t.settings);
      // The vendor's error has the application's own time, where a Date header may be a proxy's.
      return { clock, reply, telling, skew: stamped ?? t.clockSkew ?? 0 };
    };
    const ours = await tryAt(0);
    const { skew } = ours;
    const theirs = Math.abs(skew) >= NOTABLE_SKEW_SECONDS ? await tryAt(skew) : undefined;
    if (theirs?.telling) return { ...theirs.telling, encoding, clocks: ours.telling ? [skew, 0] : [skew] };
    if (ours.telling) return { ...ours.telling, encoding, clocks: [0] };
    refusals.push({ encoding, ...(theirs ?? ours) });
  }
  const dialect = unlearnt(t.settings);
  const likeliest = refusals.find(({ reply }) => reply.status !== 415) ?? refusals[0];
  if (!likeliest) return dialect;
  const { encoding, clock, reply } = likeliest;
  const forged = await send({ ...CORRUPTED, encoding, clock });
  return { ...dialect, encoding, clocks: [clock], refusedWith: { valid: reply.status, forged: forged.status } };
}

/** Compares the answers to valid and forged requests. Undefined where the valid one was refused. */
async function learnTelling(valid: Reply, send: Send, settings: Settings): Promise<Telling | undefined> {
  const { accepted, refusals } = unlearnt(settings);
  if (settings.refusalPattern) return accepted(valid) ? { accepted, refusals } : undefined;
  if (isPlainRefusal(valid)) return undefined;
  const forged = await send(CORRUPTED);
  if (isPlainRefusal(forged)) {
    return { accepted: byStatus(valid), refusals: forged.ok ? "2xx with a flag that is false" : "by status" };
  }
  if (complains(valid)) return undefined;
  // Valid requests come first and last, so that a clock or a counter in the answers cannot pass for a difference.
  const [otherForged, otherValid] = [await send(signedAs({ request_id: "another" })), await send({})];
  const learnt = byDifference([valid, otherValid], [forged, otherForged]);
  if (learnt) return { accepted: learnt, refusals: "2xx, told from acceptances by the body" };
  return accepted(valid) ? { accepted, refusals: "none seen: valid and forged requests get like answers" } : undefined;
}

function skewByTimestamp({ json }: Reply): number | undefined {
  const stamp = dig(json, "timestamp");
  const isMilliseconds = typeof stamp === "number" && stamp > 1e11 && stamp < 1e13;
  return isMilliseconds ? Math.round((stamp - Date.now()) / 1000) : undefined;
}

export function describeClock(seconds: number): string {
  return `${Math.abs(seconds)} s ${seconds > 0 ? "ahead of" : "behind"} ours`;
}
