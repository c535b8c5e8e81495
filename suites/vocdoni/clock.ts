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
  /** How far the clock that judges calls may lie from `offset`, where the server's times disagree. */
  doubt: number;
}

export type Told = Pick<Clock, "byDate" | "byStamp">;

export const tellsTime = ({ byDate, byStamp }: Told) => (byDate ?? byStamp) !== undefined;

/** Beyond this a time is not a skewed clock but nonsense. */
const MAX_SKEW_SECONDS = 1e10;

/** How far inside or outside the window a probe stays: rounding, the error in the server's time, and the journey. */
export const MARGIN_SECONDS = 4;

/** Two times that each lie within the margin of the window's middle are at most this far apart. */
const MAX_DOUBT_SECONDS = 2 * MARGIN_SECONDS + 1;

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

/** Of the server's own times and ours, takes one near the middle of its window, or else one that it accepts. */
export async function chooseOffset(
  { byDate, byStamp }: Told,
  windowSeconds: number,
  acceptsAt: (offset: number) => Promise<boolean>,
): Promise<Pick<Clock, "offset" | "doubt">> {
  const candidates = [...new Set([byStamp, byDate, 0])].filter((offset) => offset !== undefined);
  if (candidates.length === 1) return { offset: 0, doubt: 0 };
  const reach = Math.max(0, windowSeconds - MARGIN_SECONDS);
  const fitting: number[] = [];
  for (const offset of candidates) {
    if ((await acceptsAt(offset - reach)) && (await acceptsAt(offset + reach))) fitting.push(offset);
  }
  // A time that fits as well as ours and is far from it only shows that there is no window, and may be nonsense.
  const [offset, ...rivals] = fitting.filter((each) => !fitting.includes(0) || Math.abs(each) <= MAX_DOUBT_SECONDS);
  if (offset !== undefined) {
    // A stamp or a Date may lag by a few seconds and still fit. Ours has a say unless the server tells both.
    const witnesses = byDate === undefined || byStamp === undefined ? rivals : rivals.filter((each) => each === byDate);
    const gap = Math.max(0, ...witnesses.map((each) => Math.abs(each - offset)));
    return { offset, doubt: gap > 1 ? Math.min(gap, MAX_DOUBT_SECONDS) : 0 };
  }
  for (const each of candidates) if (await acceptsAt(each)) return { offset: each, doubt: 0 };
  return { offset: byDate ?? byStamp ?? 0, doubt: 0 };
}

export function describeSkew(seconds: number): string {
  return `${Math.abs(seconds)} s ${seconds > 0 ? "ahead of" : "behind"}`;
}
