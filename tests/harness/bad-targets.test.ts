// Each of these ends with a true message and without the outcome `error`. None is timed: ending at all is the test.
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, inFrontOf, reference, tcpServer } from "../support/servers.ts";

const zeros = Buffer.alloc(64 * 1024 * 1024);
const bombs = {
  gzip: gzipSync(zeros),
  br: brotliCompressSync(zeros, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }),
};

function every(response, ms, chunk) {
  const timer = setInterval(() => response.write(chunk), ms);
  response.on("close", () => clearInterval(timer));
}

function flood(_, response) {
  const pour = () => {
    while (response.write(zeros.subarray(0, 65536)));
  };
  response.on("drain", pour);
  pour();
}

const BEHAVIOURS = {
  hangs: [() => {}, /no complete answer came within/, 150],
  trickles: [(_, response) => every(response, 20, " "), /no complete answer came within/, 150],
  resets: [(request) => request.socket.resetAndDestroy(), /connection was closed/],
  "streams without end": [flood, /larger than the 8 MiB/],
  "sends a gzip bomb": [
    (_, response) => response.setHeader("content-encoding", "gzip").end(bombs.gzip),
    /once decompressed/,
  ],
  "sends a Brotli bomb": [
    (_, response) => response.setHeader("content-encoding", "br").end(bombs.br),
    /once decompressed/,
  ],
  "sends endless headers": [
    (request) => every(request.socket, 1, `HTTP/1.1 200 OK\r\nX: ${"x".repeat(20_000)}`),
    /not valid HTTP/,
  ],
  "speaks something else": [(request) => request.socket.end("SSH-2.0-OpenSSH_9.2\r\n"), /not valid HTTP/],
  "always answers 429": [
    (_, response) => response.writeHead(429, { "retry-after": "0" }).end(),
    /answers 429 every time.*--rate/,
  ],
  "asks for an hour's wait": [
    (_, response) => response.writeHead(429, { "retry-after": "3600" }).end(),
    /wait of 3600 s/,
  ],
  "is a gateway with nothing behind it": [(_, response) => response.writeHead(502).end(), /502/],
};

test.each(Object.keys(BEHAVIOURS))("a target that %s is incomplete, and says why", async (name) => {
  const [handle, reason, timeoutMs] = BEHAVIOURS[name];
  const result = await runSuite("didery", { url: (await httpServer(handle)).url, timeoutMs });
  expect(result.verdict).toBe("incomplete");
  expect(idsWith(result, "blocked")).toHaveLength(result.checks.length);
  expect(result.checks[0].message).toMatch(reason);
});

test.each(Object.keys(BEHAVIOURS))(
  "a target that %s in mid-run does not conform, and is no bug of ours",
  async (name) => {
    const [handle, , timeoutMs] = BEHAVIOURS[name];
    let left = 60;
    const proxy = await inFrontOf((await reference("didery")).url, (request, response, forward) =>
      left-- > 0 ? forward() : handle(request, response),
    );
    const result = await runSuite("didery", { url: proxy.url, timeoutMs: timeoutMs && 1000, recoveryMs: 0 });
    expect(result.verdict).not.toBe("conforms");
    expect(linesWith(result, "error", "warn")).toEqual([]);
    expect(idsWith(result, "fail").length).toBeLessThanOrEqual(1);
  },
);

test("after a few timeouts in a row the run stops, though the target still answers reads", async () => {
  let writes = 0;
  const proxy = await inFrontOf((await reference("didery")).url, (request, _, forward) =>
    request.method === "GET" ? forward() : writes++,
  );
  const result = await runSuite("didery", { url: proxy.url, timeoutMs: 500, only: ["answer"], concurrency: 1 });
  expect(writes).toBe(3);
  expect(idsWith(result, "fail", "pass", "error")).toEqual([]);
  expect(linesWith(result, "blocked").at(-1)).toMatch(/stopped after 3 stalled requests in a row/);
});

test("a redirect is named and not followed", async () => {
  let followed = 0;
  const elsewhere = await tcpServer(() => followed++);
  const { url } = await httpServer((_, response) => response.writeHead(308, { location: elsewhere.url }).end());
  const result = await runSuite("didery", { url });
  expect([result.verdict, followed]).toEqual(["incomplete", 0]);
  expect(result.checks[0].message).toContain(`redirects (308) to ${elsewhere.url}`);
});

test.each([
  ["seconds", { "retry-after": "1" }],
  ["a fraction", { "retry-after": "0.99" }],
  [
    "a date by its own clock",
    { date: "Mon, 01 Jan 2024 00:00:00 GMT", "retry-after": "Mon, 01 Jan 2024 00:00:01 GMT" },
  ],
])("a 429 is waited out for as long as Retry-After asks in %s, and costs no verdict", async (_, headers) => {
  const times = [];
  const proxy = await inFrontOf((await reference("didery")).url, (_, response, forward) =>
    times.push(performance.now()) === 2 ? response.writeHead(429, headers).end() : forward(),
  );
  const result = await runSuite("didery", { url: proxy.url, only: ["inception/accepted"] });
  expect(result.verdict).toBe("conforms");
  expect(times[2] - times[1]).toBeGreaterThan(950);
});

test("a long answer is judged whole, and is recorded cut with its true length", async () => {
  const length = 200_000;
  const proxy = await inFrontOf((await reference("didery")).url, (_, __, forward) =>
    forward({ change: (body) => `${body}`.padStart(length) }),
  );
  const result = await runSuite("didery", { url: proxy.url, only: ["rotation/accepted"] });
  expect(result.verdict).toBe("conforms");
  const { exchanges } = checkIn(result, "didery/rotation/accepted");
  expect(exchanges.length).toBeGreaterThan(2);
  expect(new Set(exchanges.map(({ response }) => response.body.cutFrom))).toEqual(new Set([length]));
});

test("a server that compresses unasked is read", async () => {
  const proxy = await inFrontOf((await reference("didery")).url, (_, __, forward) =>
    forward({ headers: { "content-encoding": "gzip" }, change: (body) => gzipSync(body) }),
  );
  expect((await runSuite("didery", { url: proxy.url, only: ["answer"] })).verdict).toBe("conforms");
});
