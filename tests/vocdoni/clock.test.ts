// Working by the server's time must neither invent a finding nor hide one.
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { chooseOffset, MARGIN_SECONDS } from "../../suites/vocdoni/clock.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { inFrontOf, reference } from "../support/servers.ts";
import { run, socketInFrontOf } from "./support.ts";

const CLOCK_CHECKS = { only: ["auth/accepted", "time", "signed-response/timestamp"] };

const FRONTS = {
  HTTP: (url) => ({ url }),
  WebSocket: (url) => ({ url: url.replace("http", "ws") }),
  "WebSocket without a Date": (url) => socketInFrontOf(url),
  "a proxy whose Date is right": (url) =>
    inFrontOf(url, (_, __, forward) => forward({ headers: { date: new Date().toUTCString() } })),
};

test.each(
  Object.keys(FRONTS).flatMap((front) => [
    [front, 600],
    [front, -40],
  ]),
)("over %s, a clock that is %i s off is named, and nothing is found", async (front, clockOffsetSeconds) => {
  const { target } = await reference("vocdoni", { config: { clockOffsetSeconds } });
  const result = await runSuite("vocdoni", { ...target, url: (await FRONTS[front](target.url)).url, ...CLOCK_CHECKS });
  expect(linesWith(result, "fail", "warn", "error")).toEqual([]);
  expect(result.verdict).toBe("incomplete");
  expect(checkIn(result, "vocdoni/time/current").message).toMatch(
    clockOffsetSeconds > 0 ? /clock is \d+ s ahead of ours/ : /clock is \d+ s behind ours/,
  );
  expect(idsWith(result, "pass")).toContain("vocdoni/time/outside-window");
});

test.each([7, -7])("a clock that is %i s off, inside the window, conforms", async (clockOffsetSeconds) => {
  const result = await run({ config: { clockOffsetSeconds } }, { only: ["time/inside-window", "time/outside-window"] });
  expect(idsWith(result, "pass")).toHaveLength(2);
});

test.each([3, 4, 8])("a response's timestamp that lags by %i s is not taken for the server's clock", async (lag) => {
  const { target } = await reference("vocdoni");
  const change = (body) => body.toString().replace(/(?<="timestamp":)\d+/, (stamp) => stamp - lag);
  const { url } = await inFrontOf(target.url, (_, __, forward) => forward({ change }));
  const result = await runSuite("vocdoni", { ...target, url, only: ["time"] });
  expect(linesWith(result, "fail", "warn", "error")).toEqual([]);
});

test("a skewed clock hides no mistake, and is found where responses have no timestamp", async () => {
  const config = { clockOffsetSeconds: 600 };
  const slipped = await run({ config, fault: "sha3-256" }, CLOCK_CHECKS);
  expect(checkIn(slipped, "vocdoni/auth/accepted").finding.misreading.id).toBe("sha3-256");
  expect(linesWith(await run({ config, variant: "minimal" }, CLOCK_CHECKS), "fail", "warn")).toEqual([]);
});

test("however far a stamp lags, the clock that judges calls lies within the doubt", async () => {
  for (const skew of [0, 600]) {
    const acceptsAt = async (offset) => Math.abs(offset - skew) <= 10;
    for (let lag = -12; lag <= 12; lag++) {
      const { offset, doubt } = await chooseOffset({ byDate: skew, byStamp: skew - lag }, 10, acceptsAt);
      expect(Math.abs(offset - skew)).toBeLessThanOrEqual(Math.max(1, doubt));
      expect(doubt).toBeLessThanOrEqual(MARGIN_SECONDS);
    }
  }
});

test("a server with no window is not sent the nonsense that it stamps", async () => {
  expect(await chooseOffset({ byStamp: -1.8e9 }, 10, async () => true)).toEqual({ offset: 0, doubt: 0 });
});

test.each([
  [10, "pass"],
  [20, "warn"],
])("a window of %i s is judged even where the server tells no time", async (windowSeconds, outcome) => {
  const { target } = await reference("vocdoni", { variant: "minimal", config: { windowSeconds } });
  const { url } = await socketInFrontOf(target.url);
  const settings = { privateKey: target.settings.privateKey };
  const result = await runSuite("vocdoni", { url, settings, only: ["time/outside-window"] });
  expect(checkIn(result, "vocdoni/time/outside-window").outcome).toBe(outcome);
});
