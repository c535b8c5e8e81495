// What is under way at once, near and far.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { expectStatus, fc } from "../../harness/index.ts";
import { Overlap } from "../../harness/transport/overlap.ts";
import { runSuite } from "../../library/index.ts";
import { checkIn, linesWith } from "../support/results.ts";
import { httpServer, inFrontOf, reference } from "../support/servers.ts";

test("against a near server an invalid request never overlaps with another, while valid ones do", async () => {
  const { url } = await reference("didery");
  let underWay = 0;
  const most = { valid: 0, invalid: 0 };
  const proxy = await inFrontOf(url, async (request, _, forward) => {
    const kind = request.method !== "GET" && !request.headers.signature ? "invalid" : "valid";
    underWay++;
    if (request.method !== "GET") await sleep(5);
    most[kind] = Math.max(most[kind], underWay--);
    await forward();
  });
  await runSuite("didery", { url: proxy.url, only: ["signature/missing", "answer"], concurrency: 3 });
  expect(most).toEqual({ valid: 3, invalid: 1 });
});

/** A server 30 ms away. `onRequest` sees each request as it arrives there, and returns true to leave it unanswered. */
async function distant(onRequest, fault) {
  const { url } = await reference("didery", { fault });
  const proxy = await inFrontOf(url, async (request, _, forward) => {
    await sleep(30);
    if (!onRequest(request, proxy)) await forward();
  });
  return proxy.url;
}

const hasNullBody = ({ body }) => `${body}` === "null";
const SOME = { only: ["*/appended-keys-sign", "*/not-an-object", "inception"], runs: 1 };

test("against a distant server invalid requests overlap, and a crash is still put down to its request", async () => {
  const causesAt = async (concurrency) => {
    const url = await distant((request, proxy) => {
      if (!hasNullBody(request) || !request.url.startsWith("/blob/")) return false;
      proxy.stop();
      return setTimeout(proxy.resume, 100);
    }, "revocation-trusts-signer");
    const { causes, notes } = await runSuite("didery", { url, ...SOME, concurrency });
    return { causes, overlapped: notes.some((note) => note.includes("came back")) };
  };
  const [serial, chosen] = [await causesAt(1), await causesAt(undefined)];
  expect(serial.causes.map(({ impact }) => impact)).toEqual(["forgery", "outage"]);
  expect([chosen, serial.overlapped]).toEqual([{ causes: serial.causes, overlapped: true }, false]);
});

test("a distant server that stays dead has had its forgeries found, and no single request is blamed", async () => {
  const url = await distant((request, proxy) => hasNullBody(request) && !proxy.stop(), "revocation-trusts-signer");
  const result = await runSuite("didery", { url, ...SOME, recoveryMs: 0 });
  expect(result.causes.map(({ impact }) => impact)).toEqual(["forgery", "outage"]);
  const { message, finding } = checkIn(result, result.causes[1].checks[0]);
  expect(message).toMatch(/while \d+ requests were under way/);
  expect(finding.hints.join("\n")).toMatch(/Under way: .* is null/);
});

test("a rate limiter in front of a distant server gives no finding", async () => {
  let [underWay, refused] = [0, 0];
  const proxy = await inFrontOf((await reference("didery")).url, async (_, response, forward) => {
    if (underWay >= 6 && ++refused) return response.writeHead(429, { "retry-after": "0.1" }).end();
    underWay++;
    await sleep(30);
    underWay--;
    await forward();
  });
  const result = await runSuite("didery", { url: proxy.url, only: ["answer", "signature/missing"] });
  expect(refused).toBeGreaterThan(0);
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
});

test("a distant server that fails under load gets no finding for it, and one that fails by itself does", async () => {
  let [underWay, failed] = [0, 0];
  const proxy = await inFrontOf((await reference("didery")).url, async (request, response, forward) => {
    const isOverloaded = ++underWay > 6 && request.method !== "DELETE" && ++failed;
    await sleep(30);
    underWay--;
    if (isOverloaded || (request.method === "PUT" && request.url.startsWith("/blob") && !request.headers.signature))
      return response.writeHead(500).end('{"title":"Database is locked"}');
    await forward();
  });
  const result = await runSuite("didery", { url: proxy.url, only: ["answer", "signature/missing"] });
  expect(failed).toBeGreaterThan(0);
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([
    expect.stringMatching(/^didery\/signature\/missing\/blob-update: .*500/),
  ]);
});

test("the number of checks follows what the target shows", () => {
  const after = (answers, fixed) => {
    const overlap = new Overlap(fixed);
    for (const [count, ms, { bytes = 0, overlapped = false } = {}] of answers)
      for (let seen = 0; seen < count; seen++) overlap.see({ durationMs: ms, idleMs: ms, bytes, overlapped });
    return [overlap.isOptimistic, overlap.checks];
  };
  const queued = [99, 400, { overlapped: true }];
  expect(after([[99, 1]])).toEqual([false, 4]);
  expect(after([[1, 1], [5, 50], queued])).toEqual([false, 4]);
  expect(
    after([
      [1, 1],
      [99, 50],
    ]),
  ).toEqual([true, 32]);
  expect(after([[99, 50], queued])).toEqual([true, 4]);
  expect(
    after([
      [99, 50],
      [1, 50, { bytes: 7e6 }],
    ]),
  ).toEqual([true, 1]);
  expect(
    after([
      [1, 50, { bytes: 7e6 }],
      [99, 50],
    ]),
  ).toEqual([true, 32]);
  expect(after([[99, 50]], 1)).toEqual([true, 1]);
});

/** Runs one check against a distant server that answers /N with the status N, the later the lower that is. */
async function runCheck(run, concurrency, onRequest = () => {}) {
  const seen = { underWay: 0, most: 0, paths: [] };
  const { url } = await httpServer(async ({ url: path }, response) => {
    const status = Number(path.split("/")[1]) || 200;
    seen.paths.push(path);
    seen.most = Math.max(seen.most, ++seen.underWay);
    await sleep(10 + (700 - status) / 10);
    seen.underWay--;
    if (!onRequest(path, response)) response.writeHead(status).end();
  });
  const suite = {
    name: "steps",
    title: "Steps",
    requirements: [{ id: "R", level: "MUST", section: "1", rule: "A rule." }],
    client: (t) => (path) => t.http({ method: "GET", path: `/${path}` }),
    checks: [{ id: "steps/check", requirement: "R", kind: "behaviour", title: "A check", run }],
  };
  const { checks } = await runSuite({ suite }, { url, concurrency, seed: 1 });
  const [{ outcome, message, finding, exchanges, also = [] }] = checks;
  const sent = exchanges.flatMap(({ role, request }) =>
    role === "cleanup" ? [] : `${role} ${new URL(request.url).pathname}`,
  );
  const messages = [message, ...also.map((each) => each.message)];
  return { ...seen, result: { outcome, messages, sent, counterexample: finding?.counterexample } };
}

async function bothWays(run) {
  const [serial, overlapped] = [await runCheck(run, 1), await runCheck(run)];
  expect([serial.most, overlapped.most > 1]).toEqual([1, true]);
  expect(overlapped.result).toEqual(serial.result);
  return overlapped;
}

test("steps that overlap end as the first in order, keep their own roles, and are all cleaned up", async () => {
  const { result, paths } = await bothWays((get, t) =>
    t.each([200, 401, 404], async (status) => {
      t.cleanup(() => get(`200/removed/${status}`));
      await t.given("a record", () => get(`200/made/${status}`));
      expectStatus(await get(status), 200, `step ${status}`);
    }),
  );
  expect(result.messages).toEqual([expect.stringContaining("step 401")]);
  expect(result.sent).toEqual(["setup /200/made/200", "check /200", "setup /200/made/401", "check /401"]);
  expect(paths.filter((path) => path.includes("removed"))).toHaveLength(3);
});

test("each altered request that is accepted is found, though they overlap", async () => {
  const { result } = await bothWays((get, t) =>
    t.refuses({
      altered: Object.fromEntries([401, 201, 403, 202].map((status) => [`request ${status}`, () => get(status)])),
      independent: true,
      twin: () => get(200),
      accepted: (reply) => reply.ok,
    }),
  );
  expect(result.messages.join()).toMatch(/request 201 was accepted.*request 202 was accepted/);
});

test("a property whose cases overlap shrinks to the same counterexample", async () => {
  const holds = (get) => async (value) => expectStatus(await get(value < 6 ? 200 : 400), 200, "a case");
  const { result } = await bothWays((get, t) =>
    t.forAll(fc.nat(9), holds(get), { independent: true, examples: [0, 1] }),
  );
  expect(result.counterexample.value).toBe(6);
});

test("a request that is always dropped is found among steps that overlap", async () => {
  const { result } = await runCheck(
    (get, t) => t.each([401, 402, 403], (status) => t.provoke(() => get(`401/first`).then(() => get(status)))),
    undefined,
    (path, response) => path === "/403" && response.destroy(),
  );
  expect(result).toMatchObject({
    outcome: "fail",
    messages: [expect.stringContaining("GET /403 went unanswered twice")],
  });
});
