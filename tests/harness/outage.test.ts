import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { inFrontOf, reference } from "../support/servers.ts";

const hasSignerOne = (request) =>
  request.method === "POST" && request.body.includes('"signer":1,') && request.body.toString().split('="').length === 5;
const isCutShort = (request) =>
  request.method === "PUT" && request.url.startsWith("/blob") && request.body.at(-1) === 0x22;

async function dyingOn(isFatal, { comesBack = false, answersFirst = false } = {}) {
  const { url } = await reference("didery");
  const proxy = await inFrontOf(url, async (request, response, forward) => {
    if (!isFatal(request)) return forward();
    if (answersFirst) await new Promise((sent) => response.writeHead(500).end(sent));
    proxy.stop();
    if (comesBack) setTimeout(proxy.resume, 300);
  });
  return { url: proxy.url, backend: url };
}

test.each([false, true])(
  "a request that ends the target fails its check, and the rest are blocked (answered first: %s)",
  async (answersFirst) => {
    const { url } = await dyingOn(hasSignerOne, { answersFirst });
    const result = await runSuite("didery", { url, recoveryMs: 300, runs: 1 });
    expect(idsWith(result, "fail", "warn", "error")).toEqual(["didery/inception/signer-not-zero"]);
    expect(checkIn(result, "didery/inception/signer-not-zero")).toMatchObject({
      message: "the target stopped answering after an inception with signer 1 (POST /history)",
      finding: { crash: true },
    });
    expect(result.checks.at(-1)).toMatchObject({ outcome: "blocked", blockedBy: "didery/inception/signer-not-zero" });
    expect(result.verdict).toBe("violates");
  },
);

test("a crash fails even a check of a SHOULD, and a target that comes back gets all other verdicts and is cleaned", async () => {
  const { url, backend } = await dyingOn(isCutShort, { comesBack: true });
  const result = await runSuite("didery", { url, runs: 1 });
  expect(idsWith(result, "fail", "warn", "error", "blocked")).toEqual(["didery/validation/blob-update/not-an-object"]);
  expect(result.verdict).toBe("violates");
  expect(await (await fetch(`${backend}/blob`)).json()).toEqual({ data: [] });
});

test("a valid request that ends the target is told apart from those that overlapped with it", async () => {
  const { url } = await dyingOn((request) => request.headers.signature?.startsWith('scheme="Ed25519"'), {
    comesBack: true,
  });
  // Under some seeds the generated headers have the fatal tag too.
  const result = await runSuite("didery", { url, runs: 1, concurrency: 8, skip: ["signature/any-header-form"] });
  expect(idsWith(result, "fail", "warn", "error")).toEqual([
    "didery/signature/scheme-tag",
    "didery/signature/scheme-tag/blob",
  ]);
  expect(result.causes).toHaveLength(1);
});

test("a connection that the server has dropped unannounced gives no finding and no write sent twice", async () => {
  const { url } = await reference("didery");
  const writes = [];
  const used = new WeakSet();
  const proxy = await inFrontOf(url, (request, response, forward) => {
    if (request.method === "POST") writes.push(request.body.toString());
    if (used.has(request.socket)) return response.destroy();
    used.add(request.socket);
    return forward();
  });
  const result = await runSuite("didery", { url: proxy.url, only: ["answer"] });
  expect([...linesWith(result, "fail", "warn", "error", "blocked"), ...result.notes]).toEqual([]);
  expect(new Set(writes).size).toBe(writes.length);
});

test("a living target that always drops one invalid request breaks that check's rule", async () => {
  const { url } = await reference("didery");
  const proxy = await inFrontOf(url, (request, response, forward) =>
    hasSignerOne(request) ? response.destroy() : forward(),
  );
  const result = await runSuite("didery", { url: proxy.url, only: ["inception"] });
  expect(linesWith(result, "fail", "blocked")).toEqual([
    expect.stringMatching(/^didery\/inception\/signer-not-zero: .* went unanswered twice/),
  ]);
});
