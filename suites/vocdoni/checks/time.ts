import { block, type Context, fail, skip } from "../../../harness/index.ts";
import { MILLISECONDS } from "../../../wire/vocdoni/misreadings.ts";
import { WINDOW_SECONDS } from "../../../wire/vocdoni/signing.ts";
import type { Answer } from "../answer.ts";
import { ACCEPTED, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { describeSkew, MARGIN_SECONDS } from "../clock.ts";
import type { Settings } from "../settings.ts";
import { UNSIGNED } from "./refusals.ts";

const CURRENT = "vocdoni/time/current";

const MAX_JOURNEY_MS = 1500;
const TRIES = 3;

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
  const { byDate, byStamp } = await client.clock();
  const refusal = `a call stamped ${describeSkew(seconds)} the time was refused`;
  if ((byDate ?? byStamp) === undefined)
    block(`${refusal}, but the server does not tell its time, so clock skew may be why`);
  fail(refusal, { expected: `acceptance within ${t.settings.windowSeconds} s`, actual: `${answer}` });
}

export const timeChecks: VocdoniCheck[] = [
  {
    id: CURRENT,
    requirement: "V-TIME-2",
    kind: "behaviour",
    title: "A timestamp that is current, or a moment old, is accepted",
    needs: [ACCEPTED],
    async run(client, t) {
      const { offset } = await client.clock();
      if (Math.abs(offset) > 1) {
        const skew = `the server's clock is ${describeSkew(offset)} ours`;
        t.reading("clock skew", `${skew}, so calls were stamped by its time`);
        const ours = await t.given("a call at our time", () => client.call({ seconds: -offset }));
        if (!ours.succeeded) block(`clock skew: ${skew}, and it refuses our time; set both clocks right`);
      }
      await expectAccepted(client, t, -Math.min(3, Math.max(0, t.settings.windowSeconds - MARGIN_SECONDS)));
    },
  },
  {
    id: "vocdoni/time/inside-window",
    requirement: "V-TIME-3",
    kind: "behaviour",
    title: "A timestamp inside the window is accepted, behind the clock and ahead of it",
    needs: [ACCEPTED, CURRENT],
    async run(client, t) {
      const seconds = t.settings.windowSeconds - MARGIN_SECONDS;
      if (seconds < 1) skip("the window is too narrow to aim inside it");
      await expectAccepted(client, t, -seconds);
      await expectAccepted(client, t, seconds);
    },
  },
  {
    id: "vocdoni/time/outside-window",
    requirement: "V-TIME-1",
    kind: "behaviour",
    title: "A timestamp outside the window is refused, behind the clock and ahead of it",
    needs: [UNSIGNED],
    async run(client, t) {
      const { windowSeconds } = t.settings;
      if (windowSeconds !== WINDOW_SECONDS) t.reading("time window", `${windowSeconds} s, by the settings`);
      const { byDate, byStamp } = await client.clock();
      // Where the server does not tell its time, an accepted call only shows that it is within a window of ours.
      const near =
        (byDate ?? byStamp) === undefined ? 2 * windowSeconds + MARGIN_SECONDS : windowSeconds + MARGIN_SECONDS;
      const calls = [-3600 - windowSeconds, 3600 + windowSeconds, -near, near].map((seconds) => [
        `a call stamped ${describeSkew(seconds)} the time`,
        () => stamped(client, seconds, false),
      ]);
      await client.refuses(Object.fromEntries(calls));
    },
  },
  {
    id: "vocdoni/time/required",
    requirement: "V-TIME-1",
    kind: "behaviour",
    title: "A signed request is refused when its timestamp is absent, or is no time in seconds",
    needs: [UNSIGNED],
    last: true,
    async run(client, t) {
      // The Go router has no window at all, which is one finding and not two.
      const stale = await t.given("a stale call", () => client.call({ seconds: -3600 - t.settings.windowSeconds }));
      if (stale.succeeded) skip("the server has no time window, which vocdoni/time/outside-window reports");
      const having = (timestamp: unknown) => () => client.call({ fields: { timestamp } });
      await client.refuses({
        "a signed call without a timestamp": having(undefined),
        "a timestamp of 0": having(0),
        "a timestamp that is null": having(null),
        "a timestamp that is a word": having("now"),
        "a timestamp in milliseconds": () => client.call({ signing: MILLISECONDS }),
      });
    },
  },
];
