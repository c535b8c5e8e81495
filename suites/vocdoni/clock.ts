// A server whose clock is off refuses every honest timestamp. That breaks no rule, so the suite works by its clock.
import { isInMilliseconds } from "../../wire/vocdoni/diagnosis.ts";
import type { Answer } from "./answer.ts";

/** Each is the server's time minus ours, in seconds. */
export interface Clock {
  /** By the `Date` header, which may be a proxy's. */
  byDate?: number;
  /** By `response.timestamp`, which may be wrong in itself. */
  byStamp?: number;
  /** What is added to every timestamp that we send. */
  offset: number;
}

/** Beyond this a time is not a skewed clock but nonsense. */
const MAX_SKEW_SECONDS = 1e10;

/** How far inside or outside the window a probe stays: rounding, the error in the server's time, and the journey. */
export const MARGIN_SECONDS = 4;

/** The skew of a time in whole seconds that the server took while it answered; 0 if the clocks may well agree. */
function skewOf(seconds: unknown, { sentAt, receivedAt }: Answer): number | undefined {
  if (typeof seconds !== "number") return undefined;
  const [least, most] = [seconds - receivedAt / 1000, seconds + 1 - sentAt / 1000];
  if (!(Math.abs(least) < MAX_SKEW_SECONDS)) return undefined;
  return least <= 0 && most >= 0 ? 0 : Math.round((least + most) / 2);
}

export function skewByStamp(answer: Answer): number | undefined {
  const stamp = answer.response?.timestamp;
  return skewOf(isInMilliseconds(stamp) ? Math.floor(Number(stamp) / 1000) : stamp, answer);
}

export function skewByDate(answer: Answer): number | undefined {
  return skewOf(Date.parse(answer.reply.header("date") ?? "") / 1000, answer);
}

/** Of the server's own times and ours, takes the one in the middle of its window, or else one that it accepts. */
export async function chooseOffset(
  { byDate, byStamp }: Omit<Clock, "offset">,
  windowSeconds: number,
  acceptsAt: (offset: number) => Promise<boolean>,
): Promise<number> {
  const candidates = [...new Set([byStamp, byDate, 0])].filter((offset) => offset !== undefined);
  if (candidates.length === 1) return 0;
  const reach = Math.max(0, windowSeconds - MARGIN_SECONDS);
  for (const offset of candidates) {
    if ((await acceptsAt(offset - reach)) && (await acceptsAt(offset + reach))) return offset;
  }
  for (const offset of candidates) if (await acceptsAt(offset)) return offset;
  return byDate ?? byStamp ?? 0;
}

export function describeSkew(seconds: number): string {
  return `${Math.abs(seconds)} s ${seconds > 0 ? "ahead of" : "behind"}`;
}
