// Silence is not a refusal, and nor is a closed connection.
import { expect, test } from "vitest";
import { planChecks } from "../../harness/plan/plan.ts";
import { runSuite } from "../../library/index.ts";
import suite from "../../suites/vocdoni/index.ts";
import { checkIn, linesWith } from "../support/results.ts";
import { httpServer, reference } from "../support/servers.ts";
import { run, socketInFrontOf } from "./support.ts";

const AT_A_TIME = 12;

const isError = (answer) => !JSON.parse(answer).response.ok;

/** Fronts for a reference server. `onError` gets a function that ends the connection, and no error is passed on. */
const FRONTS = {
  HTTP: (url, onError) =>
    httpServer(async ({ body }, response) => {
      const answer = await (await fetch(url, { method: "POST", body })).text();
      if (isError(answer)) onError(() => response.destroy());
      else response.end(answer);
    }),
  WebSocket: (url, onError) =>
    socketInFrontOf(url, (answer, socket) => (isError(answer) ? onError(() => socket.close()) : socket.send(answer))),
};

// Each check gets its own run and front: a whole run would stop after a few waits, and hide who sent what.
test.each(Object.keys(FRONTS).flatMap((front) => ["stays silent", "hangs up"].map((how) => [front, how])))(
  "over %s, where the server %s in place of every error, no check that drew one passes",
  async (front, how) => {
    const { target } = await reference("vocdoni");
    const settings = { ...target.settings, pingPath: undefined };
    const drew = {};
    const tryCheck = async (id) => {
      let hasDrawn = false;
      const { url } = await FRONTS[front](target.url, (hangUp) => {
        hasDrawn = true;
        if (how === "hangs up") hangUp();
      });
      const result = await runSuite("vocdoni", { url, settings, only: [id], runs: 1, timeoutMs: 3000 });
      expect(result.causes.filter(({ title }) => /^(A WebSocket message|POST)/.test(title))).toEqual([]);
      if (hasDrawn) drew[id] = checkIn(result, id).outcome;
    };
    // The search for a leading zero would hold up the others.
    const ids = planChecks(suite).flatMap(({ id }) => (id === "vocdoni/auth/leading-zero" ? [] : id));
    const worker = async () => {
      while (ids.length > 0) await tryCheck(ids.shift());
    };
    await Promise.all(Array.from({ length: AT_A_TIME }, worker));

    expect(Object.entries(drew).filter(([, outcome]) => ["pass", "error"].includes(outcome))).toEqual([]);
    expect(Object.keys(drew).length).toBeGreaterThan(30);
    expect(drew).toMatchObject({
      "vocdoni/auth/stranger": "fail",
      "vocdoni/vector/client-stranger": "fail",
      "vocdoni/error/shape": "fail",
      "vocdoni/error/incomplete-request": "warn",
      "vocdoni/auth/wrong-type": "skip",
    });
  },
);

test.each(["go-router", "go-router-websocket"])("what %s drops is neither a pass nor a finding", async (variant) => {
  const only = ["auth/wrong-type", "error/incomplete-request"];
  const result = await run({ variant }, { only });
  expect(linesWith(result, "pass", "fail", "warn", "blocked", "error")).toEqual([]);
  for (const id of only) expect(checkIn(result, `vocdoni/${id}`).message).toMatch(/^no refusal was seen/);
});
