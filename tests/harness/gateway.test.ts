// Things in front of a sound server that nginx cannot play. tests/gateway has the real one.
import { readFileSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { deflateRawSync, gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { proxyFor, readProxies } from "../../harness/settings/proxies.ts";
import { runSuite } from "../../library/index.ts";
import { curlLine } from "../../reports/shell.ts";
import { selfSigned } from "../support/certificates.ts";
import { cli, shell } from "../support/cli.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, inFrontOf, listening, reference } from "../support/servers.ts";

const before = async (intercept, options = {}) => {
  const { url } = await inFrontOf((await reference("didery")).url, intercept);
  return runSuite("didery", { url, only: ["inception", "read"], runs: 1, ...options });
};
const findings = (result) => linesWith(result, "fail", "warn", "error");
const hasSignerOne = ({ method, body }) => method === "POST" && body.includes('"signer":1,');

test.each([
  ["an API gateway's JSON", 401, { "content-type": "application/json" }, '{"message":"No API key found"}', /--header/],
  ["a login page", 200, { "content-type": "text/html" }, "<html><title>Sign in</title></html>", /"Sign in"/],
  ["a TLS port's plain text", 400, {}, "Client sent an HTTP request to an HTTPS server.", /use https:\/\//],
  ["a CDN's word that the origin is down", 521, {}, "", /521/],
  ["a page for maintenance", 503, {}, "<h1>Back soon</h1>", /503/],
])("%s in answer to everything gives no finding and no pass", async (_, status, headers, body, advice) => {
  const result = await before((_, response) => response.writeHead(status, headers).end(body));
  expect([result.verdict, findings(result), idsWith(result, "pass")]).toEqual(["incomplete", [], []]);
  expect(linesWith(result, "blocked")[0]).toMatch(advice);
});

test("the application's own refusal of everything is a finding", async () => {
  const result = await before((_, response) => response.writeHead(403).end('{"title":"Forbidden"}'));
  expect([result.verdict, idsWith(result, "pass")]).toEqual(["violates", []]);
});

test("a firewall's refusal of a forgery is not the server's", async () => {
  const result = await before((request, response, forward) =>
    hasSignerOne(request) ? response.writeHead(403).end("Request blocked") : forward(),
  );
  expect([findings(result), checkIn(result, "didery/inception/signer-not-zero").outcome]).toEqual([[], "blocked"]);
});

test.each([502, 503])("a request that always draws a %i while its neighbours succeed is a finding", async (status) => {
  const result = await before((request, response, forward) =>
    hasSignerOne(request) ? response.writeHead(status).end() : forward(),
  );
  expect(result.causes).toMatchObject([{ impact: "outage", checks: ["didery/inception/signer-not-zero"] }]);
  expect(result.notes).toEqual([]);
});

test.each([
  ["a deployment", 502, () => true],
  ["a quota", 503, () => true],
  ["a quota on writes", 503, ({ method }) => method === "POST"],
])("%s that shuts us out for a while gives no finding", async (_, status, isCovered) => {
  let [seen, reopensAt] = [0, 0];
  const result = await before((request, response, forward) => {
    if (isCovered(request) && ++seen === 12) reopensAt = performance.now() + 3000;
    return isCovered(request) && performance.now() < reopensAt ? response.writeHead(status).end() : forward();
  });
  expect([findings(result), result.verdict]).toEqual([[], "conforms"]);
});

test("a quota that is not renewed in time ends the run without a finding", async () => {
  let left = 30;
  const result = await before((_, response, forward) => (left-- > 0 ? forward() : response.writeHead(503).end()), {
    recoveryMs: 0,
  });
  expect([findings(result), result.verdict]).toEqual([[], "incomplete"]);
  expect(linesWith(result, "blocked").at(-1)).toContain("--rate");
});

test.each([
  ["deflate", deflateRawSync, "conforms"],
  ["gzip, gzip", (body) => gzipSync(gzipSync(body)), "conforms"],
  ["utf-8", (body) => body, "conforms"],
  ["compress", (body) => Buffer.concat([Buffer.of(0x1f, 0x9d), body]), "incomplete"],
  ["gzip", (body) => gzipSync(body).subarray(0, 20), "incomplete"],
])("answers encoded as %s are read, or else block", async (coding, change, verdict) => {
  const result = await before((_, __, forward) => forward({ headers: { "content-encoding": coding }, change }));
  expect([findings(result), result.verdict]).toEqual([[], verdict]);
});

test("interim answers are read past, even in pieces", async () => {
  const result = await before(async ({ socket }, _, forward) => {
    socket.setNoDelay().write("HTTP/1.1 1");
    await sleep(2);
    socket.write("00 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n");
    return forward();
  });
  expect([findings(result), result.verdict]).toEqual([[], "conforms"]);
});

test("a TLS port that speaks only HTTP/2 is named as that", async () => {
  const folder = selfSigned("server");
  const [cert, key] = ["server.pem", "server.key"].map((name) => readFileSync(join(folder, name)));
  const { url } = await listening(createSecureServer({ cert, key }), "https");
  const result = await runSuite("didery", { url, tls: { insecure: true } });
  expect([result.verdict, result.checks[0].message]).toEqual(["incomplete", expect.stringContaining("only HTTP/2")]);
});

test("a proxy that answers 403 is named", async () => {
  const [{ url }, proxy] = [
    await reference("didery"),
    await httpServer((_, response) => response.writeHead(403).end()),
  ];
  const { code, stdout } = await cli(["run", "didery", url], { env: { HTTP_PROXY: proxy.url } });
  expect([code, stdout]).toEqual([
    3,
    expect.stringContaining(`HTTP_PROXY sends requests through the proxy 127.0.0.1:${proxy.port}`),
  ]);
});

test("a % in a proxy's password is sent as it stands", async () => {
  const { url } = await reference("didery");
  const seen = new Set();
  const proxy = await inFrontOf(url, (request, _, forward) => {
    seen.add(atob(request.headers["proxy-authorization"].slice(6)));
    return forward({ path: request.url.replace(url, "") });
  });
  const env = { HTTP_PROXY: proxy.url.replace("//", "//me:50%off%21@") };
  expect([(await cli(["run", "didery", url, "--only", "read"], { env })).code, ...seen]).toEqual([0, "me:50%off!"]);
});

test.each([
  ["127.0.0.0/8", "http://127.9.9.9", false],
  ["127.0.0.0/24", "http://127.9.9.9", true],
  ["::1", "http://[::1]:8080", false],
  ["[::1]:8080", "http://[::1]:8081", true],
  ["fd00::/8, a.test", "http://[fd12::1]", false],
  [".a.test b.test", "https://A.test.", false],
  ["a.test", "http://x.a.test", false],
  ["a.test", "http://xa.test", true],
  ["*.a.test:443", "wss://x.a.test", false],
  ["0.1", "http://127.0.0.1", true],
  ["*", "http://a.test", false],
])("with NO_PROXY=%s beside an empty no_proxy, %s goes through the proxy: %s", (list, url, isProxied) => {
  vi.stubEnv("http_proxy", "proxy.test:1").stubEnv("no_proxy", "").stubEnv("NO_PROXY", list);
  onTestFinished(vi.unstubAllEnvs);
  expect(proxyFor(readProxies(), new URL(url)) !== undefined).toBe(isProxied);
});

test("Retry-After in asctime form is GMT in any zone", async () => {
  let requests = 0;
  const headers = { date: "Mon, 01 Jan 2024 00:00:00 GMT", "retry-after": "Mon Jan  1 00:00:01 2024" };
  const proxy = await inFrontOf((await reference("didery")).url, (_, response, forward) =>
    ++requests === 2 ? response.writeHead(429, headers).end() : forward(),
  );
  const { code } = await cli(["run", "didery", proxy.url, "--only", "read"], { env: { TZ: "America/New_York" } });
  expect(code).toBe(0);
});

test.each([429, 503])("Retry-After on a %i to a WebSocket handshake is obeyed", async (status) => {
  const { url } = await httpServer((_, response) => response.writeHead(status, { "retry-after": "3600" }).end());
  const result = await runSuite("vocdoni", { url: url.replace("http", "ws") });
  expect(linesWith(result, "blocked").join()).toContain("asks for a wait of 3600 s");
});

test.each(["POST", "HEAD"])("the curl line of a %s sends the headers that we sent", async (method) => {
  const seen = [];
  const { url } = await httpServer(({ method: used, headers: { connection, ...headers } }, response) => {
    if (used === method) seen.push(headers);
    response.writeHead(200, { "content-length": 2 }).end("ok");
  });
  const check = { id: "tiny/a", requirement: "R", kind: "behaviour", title: "A", run: (_, t) => t.http({ method }) };
  const requirements = [{ id: "R", level: "MUST", section: "All", rule: "A rule." }];
  const suite = { name: "tiny", title: "Tiny", requirements, checks: [check], client: () => ({}) };
  const [exchange] = (await runSuite({ suite }, { url })).checks[0].exchanges;
  expect((await shell(curlLine(exchange))).code).toBe(0);
  expect(seen).toEqual([expect.objectContaining({ "user-agent": "sigconform" }), seen[0]]);
});
