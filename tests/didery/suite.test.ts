import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { holdsForEveryProtocol } from "../support/every-protocol.ts";
import { idsWith, linesWith } from "../support/results.ts";
import { inFrontOf, reference } from "../support/servers.ts";

holdsForEveryProtocol("didery", { faults: 30 });

const stored = (url) =>
  Promise.all(["history", "blob"].map(async (name) => (await (await fetch(`${url}/${name}`)).json()).data));

test.each([undefined, "types-unchecked", "url-ignored", "rotation-trusts-signer", "deletion-wants-vk", "any-did"])(
  "a run leaves no record behind (fault: %s)",
  async (fault) => {
    const { url } = await reference("didery", { fault });
    await runSuite("didery", { url, runs: 3 });
    const [histories, blobs] = await stored(url);
    // A record whose id or keys are no keys at all cannot be deleted by anyone.
    const isOwned = (record) =>
      /^did:dad:/.test(record.id) &&
      typeof record.id === "string" &&
      (record.blob !== undefined || typeof record.signers?.[record.signer] === "string");
    expect(
      [...histories.map(([entry]) => entry.history), ...blobs.map((entry) => entry.otp_data)].filter(isOwned),
    ).toEqual([]);
    if (!fault) expect([histories, blobs]).toEqual([[], []]);
  },
);

test.each(["json-sorted", "json-compacted", "no-revocation", "history-never-removed", "tags-swapped"])(
  "the fault %s gives one cause",
  async (fault) => {
    const result = await runSuite("didery", { url: (await reference("didery", { fault })).url, runs: 2 });
    expect(result.causes).toMatchObject([{ impact: "rejection" }]);
  },
);

test("a server that wants vk in a deletion gets one finding", async () => {
  const { url } = await reference("didery", { fault: "deletion-wants-vk" });
  expect(idsWith(await runSuite("didery", { url, runs: 2 }), "fail", "warn")).toEqual(["didery/deletion/plain-body"]);
});

test("a record is found in a list that is paged by ten among other people's", async () => {
  const { url } = await reference("didery", { variant: "upstream" });
  const keepsEverything = await inFrontOf(url, (request, response, forward) =>
    request.method === "DELETE" ? response.end() : forward(),
  );
  await runSuite("didery", { url: keepsEverything.url, only: ["signature/any-layout", "blob/any-content"], runs: 200 });
  const result = await runSuite("didery", { url, only: ["GET-2"] });
  expect(idsWith(result, "pass")).toEqual([
    "didery/list/histories",
    "didery/list/blobs",
    "didery/list/revoked-histories",
  ]);
});

test("a list with more pages than are worth reading is skipped, and not held against the server", async () => {
  const { url } = await reference("didery", { variant: "upstream" });
  const endless = await inFrontOf(url, (request, response, forward) => {
    if (request.method !== "GET" || !/^\/blob(\?|$)/.test(request.url)) return forward();
    const data = Array.from({ length: 10 }, (_, at) => ({ otp_data: { id: `${request.url} ${at}` } }));
    response.end(JSON.stringify({ data }));
  });
  const result = await runSuite("didery", { url: endless.url, only: ["list/blobs"] });
  expect(linesWith(result, "skip").filter((line) => line.includes("30 pages"))).toHaveLength(1);
});

test.each(["/api/v1", "/api/v1/"])("the base path %s is kept", async (base) => {
  const { url } = await reference("didery");
  const proxy = await inFrontOf(url, (request, response, forward) =>
    request.url.startsWith("/api/v1/") ? forward({ path: request.url.slice(7) }) : response.writeHead(404).end(),
  );
  const result = await runSuite("didery", { url: proxy.url + base, runs: 1 });
  expect(linesWith(result, "fail", "blocked", "warn")).toEqual([]);
});

test("a default run is short enough for a server that takes 125 ms a request", async () => {
  const result = await runSuite("didery", { url: (await reference("didery", { variant: "upstream" })).url, seed: 1 });
  expect(result.requests).toBeLessThan(1660);
});

test("a server that dies of the first field of a wrong type has had its verdict on every MUST", async () => {
  const { url } = await reference("didery", { variant: "upstream" });
  const proxy = await inFrontOf(url, (request, _, forward) =>
    /"(id|changed|signers?|blob)":(null|true|false)|^null$/.test(request.body.toString()) ? proxy.stop() : forward(),
  );
  const result = await runSuite("didery", { url: proxy.url, runs: 1, recoveryMs: 100 });
  expect(idsWith(result, "fail")).toHaveLength(1);
  expect(result.checks.filter(({ level, outcome }) => level === "MUST" && outcome !== "pass")).toEqual([]);
});
