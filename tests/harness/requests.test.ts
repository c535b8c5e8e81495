// What a suite can do with a request's exact form.

import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { curlLine } from "../../reports/shell.ts";
import { listening } from "../support/servers.ts";

async function sending(request) {
  const seen = {};
  const server = await listening(
    createServer(async (incoming, response) => {
      const pieces = await incoming.toArray();
      if (incoming.method === "POST") Object.assign(seen, { url: incoming.url, raw: incoming.rawHeaders, pieces });
      response.setHeader("content-encoding", "gzip").end(gzipSync("text"));
    }),
  );
  const run = async (_, t) => Object.assign(seen, { sent: t.asSent(request), reply: await t.http(request) });
  const requirements = [{ id: "R", level: "MUST", section: "All", rule: "A rule." }];
  const checks = [{ id: "tiny/a", requirement: "R", kind: "behaviour", title: "A", run }];
  const suite = { name: "tiny", title: "Tiny", requirements, checks, client: () => ({}) };
  const result = await runSuite(
    { suite },
    { url: `${server.url}/base?u=1`, headers: { "X-User": "mine", "X-A": "gone" } },
  );
  return { ...seen, exchange: result.checks[0].exchanges[0] };
}

test("asSent gives the URL and the header lines that arrive, a repeated one included", async () => {
  const headerLines = [
    ["X-A", "1"],
    ["X-A", "2, 3"],
  ];
  const { url, raw, sent, exchange } = await sending({ method: "POST", path: "/x?q=2", headerLines });
  const arrived = raw.flatMap((name, at) =>
    at % 2 || /^(connection|content-length)$/i.test(name) ? [] : `${name.toLowerCase()}: ${raw[at + 1]}`,
  );
  expect(sent.headerLines.map(([name, value]) => `${name.toLowerCase()}: ${value}`)).toEqual(arrived);
  expect(arrived).toEqual(expect.arrayContaining(["x-user: mine", "x-a: 1", "x-a: 2, 3"]));
  expect([url, sent.url.endsWith(url), arrived.includes("x-a: gone")]).toEqual(["/base/x?q=2&u=1", true, false]);
  expect(curlLine(exchange)).toContain("-H 'X-A: 1' -H 'X-A: 2, 3'");
});

test("a body can be split inside a character, and keeps its length", async () => {
  const { pieces, raw } = await sending({ method: "POST", body: "aéb", splitAt: [2] });
  expect([pieces.map((piece) => piece.toString("hex")), raw.join().toLowerCase()]).toEqual([
    ["61c3", "a962"],
    expect.stringContaining("content-length,4"),
  ]);
});

test("a reply has its bytes before decoding too", async () => {
  const { reply } = await sending({ method: "POST" });
  expect([reply.text, reply.rawBody]).toEqual(["text", gzipSync("text")]);
});
