// Headers, proxies, TLS and rate: the options that hold for all of a target's traffic.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { runSuite } from "../../library/index.ts";
import { selfSigned } from "../support/certificates.ts";
import { cli } from "../support/cli.ts";
import { idsWith } from "../support/results.ts";
import { httpServer, inFrontOf, listening, reference } from "../support/servers.ts";

const ONE_CHECK = ["--only", "rotation/accepted"];

function pipeTo(socket, port) {
  const onward = connect(port, "127.0.0.1").on("error", () => socket.destroy());
  socket
    .on("error", () => onward.destroy())
    .pipe(onward)
    .pipe(socket);
}

async function behindTls(options = {}) {
  const cwd = selfSigned("server", "client");
  const [cert, key, ca] = ["server.pem", "server.key", "client.pem"].map((name) => readFileSync(join(cwd, name)));
  const { port } = new URL((await reference("didery")).url);
  const front = await listening(
    createTlsServer({ cert, key, ca, ...options }, (socket) => pipeTo(socket, port)),
    "https",
  );
  return { ...front, cwd, run: (args, env) => cli(["run", "didery", front.url, ...ONE_CHECK, ...args], { cwd, env }) };
}

test("an untrusted certificate gives exit 3 and names the flags, either of which fixes it", async () => {
  const { run } = await behindTls();
  const { code, stdout } = await run([]);
  expect(code).toBe(3);
  expect(stdout).toMatch(/certificate is not trusted \(self.signed certificate.*--ca.*--insecure/);
  expect([(await run(["--ca", "server.pem"])).code, (await run(["--insecure"])).code]).toEqual([0, 0]);
});

test("--cert and --key present a client certificate", async () => {
  const { run } = await behindTls({ requestCert: true });
  expect(await run(["--insecure"])).toMatchObject({ code: 3, stdout: expect.stringContaining("--cert") });
  expect((await run(["--insecure", "--cert", "client.pem", "--key", "client.key"])).code).toBe(0);
  expect((await run(["--cert", "client.pem", "--key", "server.key"])).stderr).toContain("does not belong");
});

test("a client key may be encrypted, or in PKCS#12 with its certificate", async () => {
  const { run, cwd } = await behindTls({ requestCert: true });
  execFileSync("openssl", "pkey -in client.key -aes256 -passout pass:open -out locked.key".split(" "), { cwd });
  execFileSync("openssl", "pkcs12 -export -in client.pem -inkey client.key -passout pass:open -out c.p12".split(" "), {
    cwd,
  });
  for (const files of [["client.pem", "--key", "locked.key"], ["c.p12"]]) {
    expect((await run(["--insecure", "--cert", ...files, "--passphrase", "open"])).code).toBe(0);
    expect((await run(["--insecure", "--cert", ...files])).stderr).toContain("no passphrase is set");
  }
});

test("--ca adds to NODE_EXTRA_CA_CERTS", async () => {
  const { run } = await behindTls();
  expect((await run(["--ca", "client.pem"], { NODE_EXTRA_CA_CERTS: "server.pem" })).code).toBe(0);
});

test("--ca and --insecure hold for a proxy that speaks TLS", async () => {
  const { run, port, cwd } = await behindTls();
  const [cert, key] = ["server.pem", "server.key"].map((name) => readFileSync(join(cwd, name)));
  const proxy = createHttpsServer({ cert, key }).on("connect", (_, socket) => {
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeTo(socket, port);
  });
  const env = { HTTPS_PROXY: (await listening(proxy, "https")).url };
  const codes = [];
  for (const args of [[], ["--ca", "server.pem"], ["--insecure"]]) codes.push((await run(args, env)).code);
  expect(codes).toEqual([3, 0, 0]);
});

test("HTTPS_PROXY is tunnelled through, with --ca still in force", async () => {
  const { run, port } = await behindTls();
  const tunnels = [];
  const proxy = createServer().on("connect", (request, socket) => {
    tunnels.push(request.url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeTo(socket, port);
  });
  expect((await run(["--ca", "server.pem"], { HTTPS_PROXY: (await listening(proxy)).url })).code).toBe(0);
  expect(new Set(tunnels)).toEqual(new Set([`127.0.0.1:${port}`]));
});

test("HTTP_PROXY carries every request, unless NO_PROXY names the host", async () => {
  const { url } = await reference("didery");
  let proxied = 0;
  const proxy = await inFrontOf(url, (request, _, forward) => {
    proxied++;
    return forward({ path: request.url.replace(url, "") });
  });
  const { code, report } = await cli(["run", "didery", url, ...ONE_CHECK], {
    env: { http_proxy: `127.0.0.1:${proxy.port}` },
  });
  expect([code, proxied]).toEqual([0, report.targets[0].requests]);
  proxied = 0;
  const direct = await cli(["run", "didery", url, ...ONE_CHECK], {
    env: { HTTP_PROXY: proxy.url, NO_PROXY: "127.0.0.1" },
  });
  expect([direct.code, proxied]).toEqual([0, 0]);
});

test("a proxy that wants a password is named as the cause, and is no bug of the suite", async () => {
  const { url } = await reference("didery");
  const proxy = await httpServer((_, response) => response.writeHead(407).end());
  const { code, stdout } = await cli(["run", "didery", url, ...ONE_CHECK], { env: { HTTP_PROXY: proxy.url } });
  expect([code, stdout]).toEqual([3, expect.stringMatching(/unreachable: the proxy answered 407.*HTTP_PROXY/)]);
});

test("a plain WebSocket is tunnelled through HTTP_PROXY", async () => {
  const { url, target } = await reference("vocdoni");
  const proxy = createServer((_, response) => response.writeHead(400).end()).on("connect", (_, socket) => {
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeTo(socket, new URL(url).port);
  });
  vi.stubEnv("http_proxy", (await listening(proxy)).url).stubEnv("no_proxy", "");
  onTestFinished(vi.unstubAllEnvs);
  const stop = new AbortController();
  const options = { ...target, url: url.replace("http", "ws"), signal: stop.signal, onResult: () => stop.abort() };
  expect(idsWith(await runSuite("vocdoni", options), "pass")).not.toEqual([]);
});

test("--header goes with every request, and --rate spaces them out", async () => {
  const seen = [];
  const proxy = await inFrontOf((await reference("didery")).url, (request, _, forward) => {
    seen.push(request.headers["x-tenant"]);
    return forward();
  });
  const { report } = await cli(["run", "didery", proxy.url, ...ONE_CHECK, "-H", "X-Tenant: a: b", "--rate", "10"]);
  expect(new Set(seen)).toEqual(new Set(["a: b"]));
  expect(report.targets[0].durationMs).toBeGreaterThanOrEqual((seen.length - 1) * 99);
});

test("a secret stays hidden in every output, however the target echoes it, and across a cut", async () => {
  const secret = 'hunter2/"<&>+hunter2';
  let answers = 0;
  const { url } = await httpServer((request, response) => {
    const sent = request.headers.authorization.replace("Bearer ", "");
    const inBase64 = ["", "a", "ab"].map((lead) => Buffer.from(`${lead}${sent}!`).toString("base64"));
    const echoes = JSON.stringify([sent, encodeURIComponent(sent), JSON.stringify(sent), ...inBase64]);
    response.writeHead(400, { "x-echo": sent }).end(answers++ % 2 ? echoes : "x".repeat(16 * 1024 - 8) + sent);
  });
  const { stdout, cwd, code } = await cli(["run", "didery", url, "-H", `Authorization: Bearer ${secret}`]);
  const folder = join(cwd, "conformance-report");
  const everything = stdout + readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
  expect([code, everything.includes("[redacted]")]).toEqual([1, true]);
  expect(everything).not.toMatch(/hunter|aHVudGVy|dW50ZXIy|bnRlcjI/);
});
