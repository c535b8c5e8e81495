import { block, type Context, fail, section, skip } from "../../../harness/index.ts";
import { MILLISECONDS } from "../../../wire/vocdoni/misreadings.ts";
import { WINDOW_SECONDS } from "../../../wire/vocdoni/signing.ts";
import type { Answer } from "../answer.ts";
import { ACCEPTED, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { describeSkew, MARGIN_SECONDS, tellsTime } from "../clock.ts";
import { derived, OTHER_METHODS } from "../forgeries.ts";
import type { Settings } from "../settings.ts";
import { LEADING_ZERO } from "./acceptance.ts";
import { keepingOut } from "./keeping-out.ts";
import { STRANGER } from "./refusals.ts";

const CURRENT = "vocdoni/time/current";
const OUTSIDE = "vocdoni/time/outside-window";
const REQUIRED = "vocdoni/time/required";

const HOUR = 3600;
const MAX_JOURNEY_MS = 1500;
const TRIES = 3;

const callStamped = (seconds: number) => `a call stamped ${describeSkew(seconds)} the time`;

/** Sends a call stamped `seconds` from the server's time. A surprise counts only if delay cannot explain it. */
async function stamped(client: VocdoniClient, seconds: number, expected: boolean): Promise<Answer> {
  for (let tried = 0; tried < TRIES; tried++) {
    const answer = await client.call({ seconds });
    // Delay only ages a timestamp, so it can let in one that was ahead, or push out one that was behind.
    const mayBeDelay = answer.succeeded !== expected && seconds < 0 === expected;
    if (!mayBeDelay || answer.receivedAt - answer.sentAt <= MAX_JOURNEY_MS) return answer;
  }
  return block(`answers take more than ${MAX_JOURNEY_MS} ms, which is too slow to find the edge of the time window`);
}

async function expectAccepted(client: VocdoniClient, t: Context<Settings>, seconds: number): Promise<void> {
  const answer = await stamped(client, seconds, true);
  if (answer.succeeded) return;
  const refusal = `${callStamped(seconds)} was refused`;
  if (!tellsTime(await client.clock()))
    block(`${refusal}, but the server does not tell its time, so clock skew may be why`);
  fail(refusal, { expected: `acceptance within ${t.settings.windowSeconds} s`, actual: `${answer}` });
}

/** The Go router has no window at all, which is one finding and not one in every check. */
async function needWindow(client: VocdoniClient, t: Context<Settings>): Promise<void> {
  const stale = await t.given("a stale call", () => client.call({ seconds: -HOUR - t.settings.windowSeconds }));
  if (stale.succeeded) skip(`the server has no time window, which ${OUTSIDE} reports`);
}

/** Whatever its clock says, a server cannot take both of two calls that are more than two windows apart. */
async function expectNotBoth(client: VocdoniClient, t: Context<Settings>, seconds: number): Promise<void> {
  const takes = async (at: number) => (await t.provoke(() => stamped(client, at, false), callStamped(at))).succeeded;
  if (!(await takes(-seconds)) || !(await takes(seconds))) return;
  fail(`calls stamped ${seconds} s behind the time and ${seconds} s ahead of it were both accepted`, {
    impact: "leniency",
    expected: `a window of ${t.settings.windowSeconds} s on each side`,
  });
}

export const timeChecks: VocdoniCheck[] = section({ impact: "rejection", needs: [ACCEPTED] }, [
  {
    id: CURRENT,
    requirement: "V-TIME-2",
    title: "A timestamp that is current, or a moment old, is accepted",
    explainedBy: [LEADING_ZERO],
    async run(client, t) {
      const { offset, doubt, byDate } = await client.clock();
      if (Math.abs(offset) > 1) {
        const skew = `the server's clock is ${describeSkew(offset)} ours`;
        if (doubt === 0) t.reading("clock skew", `${skew}, so calls were stamped by its time`);
        const ours = await t.given("a call at our time", () => client.call({ seconds: -offset }));
        const remedy =
          byDate === 0
            ? "its Date header agrees with us, so unless a proxy sets that, look for a time zone mistake in its Unix time"
            : "set both clocks right";
        if (!ours.succeeded) block(`clock skew: ${skew}, and it refuses our time; ${remedy}`);
      }
      await expectAccepted(client, t, -Math.min(3, Math.max(0, t.settings.windowSeconds - MARGIN_SECONDS)));
    },
  },
  {
    id: "vocdoni/time/inside-window",
    requirement: "V-TIME-3",
    title: "A timestamp inside the window is accepted, behind the clock and ahead of it",
    explainedBy: [CURRENT, LEADING_ZERO],
    async run(client, t) {
      const seconds = t.settings.windowSeconds - MARGIN_SECONDS - (await client.clock()).doubt;
      if (seconds < 1) skip("the window is too narrow, or the server's time too uncertain, to aim inside it");
      await expectAccepted(client, t, -seconds);
      await expectAccepted(client, t, seconds);
    },
  },
]);

/** A stale call is one that a stranger can replay. Any other wrong time takes the key. */
export const windowChecks = keepingOut([
  {
    id: OUTSIDE,
    requirement: "V-TIME-1",
    title: "A timestamp outside the window is refused, behind the clock and ahead of it",
    async run(client, t) {
      const { windowSeconds } = t.settings;
      if (windowSeconds !== WINDOW_SECONDS) t.reading("time window", `${windowSeconds} s, by the settings`);
      const clock = await client.clock();
      const edge = windowSeconds + MARGIN_SECONDS;
      // Where the server does not tell its time, an accepted call only shows that it is within a window of ours.
      const doubt = tellsTime(clock) ? clock.doubt : windowSeconds;
      const calls = [-HOUR - windowSeconds, HOUR + windowSeconds, -edge - doubt, edge + doubt].map((seconds) => [
        callStamped(seconds),
        { send: () => stamped(client, seconds, false), impact: seconds < 0 ? "forgery" : "leniency" },
      ]);
      // Until a current call has been accepted, one of these may be the right time by the server's clock.
      await client.refuses(Object.fromEntries(calls), {}, { twinFirst: true, independent: true });
      if (doubt > 0) await expectNotBoth(client, t, edge);
    },
  },
  derived("vocdoni/time/other-methods", {
    title: "Every other protected method refuses a timestamp that is stale, absent or no number too",
    impact: "forgery",
    flaw: "stale-on-other-method",
    explainedBy: [OTHER_METHODS, REQUIRED],
    run: (client, t, tryCases) =>
      client.forOtherMethods(async (request) => {
        await needWindow(client, t);
        const stale = () => client.call({ request, seconds: -HOUR - t.settings.windowSeconds });
        await client.refuses({ [`a stale call to ${request.method}`]: stale }, { request }, { twinFirst: true });
        await tryCases();
      }),
  }),
  derived(REQUIRED, {
    title: "A signed request is refused when its timestamp is absent, or is no time in seconds",
    explainedBy: [OUTSIDE, STRANGER],
    // A server that counts in another unit takes one of these for the time.
    needs: [ACCEPTED],
    async run(client, t, tryCases) {
      await needWindow(client, t);
      await tryCases();
      await client.refuses({
        "a timestamp of 0": () => client.call({ fields: { timestamp: 0 } }),
        "a timestamp that is current only in its lowest 32 bits": () => client.call({ seconds: 2 ** 32 }),
        "a timestamp in milliseconds": () => client.call({ signing: MILLISECONDS }),
      });
    },
  }),
]);
