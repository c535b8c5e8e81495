import { type Change, EACH, fault, LENIENT, type VocdoniFault } from "../departures.ts";

const uncheckedIf =
  (isExempt: (timestamp: unknown, now: number) => boolean): Change =>
  (sound) => ({
    checkTimestamp(timestamp, now, window) {
      if (!isExempt(timestamp, now)) sound.checkTimestamp(timestamp, now, window);
    },
  });

const windowOf =
  (seconds: (isAhead: boolean, window: number) => number): Change =>
  (sound) => ({
    checkTimestamp: (timestamp, now, window) =>
      sound.checkTimestamp(timestamp, now, seconds(Number(timestamp) > now, window)),
  });

export const timeFaults: VocdoniFault[] = [
  fault(
    "no-window",
    "V-TIME-1",
    "Never looks at the timestamp",
    uncheckedIf(() => true),
  ),
  fault(
    "future-unchecked",
    "V-TIME-1",
    "Takes any timestamp in the future",
    windowOf((isAhead, window) => (isAhead ? Number.POSITIVE_INFINITY : window)),
    LENIENT,
  ),
  fault(
    "past-unchecked",
    "V-TIME-1",
    "Takes any timestamp in the past",
    windowOf((isAhead, window) => (isAhead ? window : Number.POSITIVE_INFINITY)),
  ),
  fault(
    "window-doubled",
    "V-TIME-1",
    "Has twice the window",
    windowOf((_, window) => window * 2),
  ),
  fault(
    "timestamp-optional",
    "V-TIME-1",
    "Checks the timestamp only where there is one",
    uncheckedIf((timestamp) => timestamp === undefined),
    { ...LENIENT, ...EACH },
  ),
  fault(
    "zero-unchecked",
    "V-TIME-1",
    "Takes a timestamp of 0 for none to check",
    uncheckedIf((timestamp) => timestamp === 0),
    LENIENT,
  ),
  fault(
    "not-a-number-passes",
    "V-TIME-1",
    "Lets a timestamp through that is no number",
    uncheckedIf((timestamp) => typeof timestamp === "string"),
    { ...LENIENT, ...EACH },
  ),
  fault(
    "timestamp-wraps",
    "V-TIME-1",
    "Casts the timestamp to 32 bits",
    (sound) => ({
      checkTimestamp: (timestamp, ...rest) =>
        sound.checkTimestamp(typeof timestamp === "number" ? timestamp % 2 ** 32 : timestamp, ...rest),
    }),
    LENIENT,
  ),
  fault("pin-list-timeless", "V-TIME-1", "Forgets the window on pinList", (sound) => {
    let method: unknown;
    return {
      findMethod(name, methods) {
        method = name;
        return sound.findMethod(name, methods);
      },
      ...uncheckedIf(() => method === "pinList")(sound),
    };
  }),
  fault(
    "window-of-two-seconds",
    "V-TIME-2",
    "Has a window of two seconds",
    windowOf(() => 2),
  ),
  fault(
    "future-refused",
    "V-TIME-3",
    "Refuses every timestamp that is ahead of its clock",
    windowOf((isAhead, window) => (isAhead ? 0 : window)),
  ),
  fault(
    "window-halved",
    "V-TIME-3",
    "Spreads the ten seconds over both sides",
    windowOf((_, window) => window / 2),
  ),
];
