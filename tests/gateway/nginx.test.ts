// Sound servers behind a real gateway. Nothing that the gateway does may become a finding.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { cli } from "../support/cli.ts";
import { idsWith, linesWith } from "../support/results.ts";
import { reference } from "../support/servers.ts";
import { HAS_NGINX, nginxBefore } from "./nginx.ts";

const RATE_LIMIT = {
  http: "limit_req_zone $binary_remote_addr zone=all:1m rate=50r/s;",
  location: "limit_req zone=all burst=10 nodelay;",
};
const CLIENT_CERTIFICATES = { tls: true, server: "ssl_client_certificate client.pem; ssl_verify_client on;" };

async function behindNginx(protocol, directives, serve = {}) {
  const { target } = await reference(protocol, serve);
  const { url, cwd } = await nginxBefore(target.url, directives);
  writeFileSync(join(cwd, "settings.json"), JSON.stringify({ targets: [{ protocol, ...target, url }] }));
  const run = async (...args) => {
    const outcome = await cli(["run", "--config", "settings.json", "--runs", "2", ...args], { cwd });
    return { ...outcome, result: outcome.report.targets[0] };
  };
  return { url, run };
}

function expectClean({ code, result }) {
  expect(linesWith(result, "fail", "warn", "error", "blocked")).toEqual([]);
  expect(code).toBe(0);
}

function expectNoVerdict({ code, result, stdout }, advice) {
  expect(linesWith(result, "fail", "warn", "error")).toEqual([]);
  expect(result.checks.filter(({ outcome, exchanges }) => outcome === "pass" && exchanges.length > 0)).toEqual([]);
  expect([code, stdout]).toEqual([3, expect.stringMatching(advice)]);
}

describe.skipIf(!HAS_NGINX)("behind nginx (skipped where there is none)", () => {
  test.each(BUILT_IN_NAMES.filter((name) => name !== "keytalk"))(
    "%s conforms through a plain gateway",
    async (name) => {
      const compressing = { location: "gzip on; gzip_types *; gzip_min_length 1; gzip_proxied any;" };
      expectClean(await (await behindNginx(name, compressing)).run());
    },
  );

  test("didery conforms through a rate limit that answers 503, and --rate is mentioned", async () => {
    const outcome = await (await behindNginx("didery", RATE_LIMIT)).run();
    expectClean(outcome);
    expect(outcome.stdout).toMatch(/NOTE.*--rate \d+/);
  });

  test.each([
    ["baoquan", "limit_req_status 403;"],
    ["vocdoni", "limit_req_status 429;"],
  ])("%s conforms through a rate limit with %s", async (name, status) => {
    expectClean(await (await behindNginx(name, { ...RATE_LIMIT, server: status })).run());
  });

  test("a bug is still found through the rate limit", async () => {
    const { run } = await behindNginx("didery", RATE_LIMIT, { fault: "revocation-trusts-signer" });
    const { result } = await run("--only", "revocation");
    expect(result.causes.map(({ impact }) => impact)).toEqual(["forgery"]);
  });

  test.each(["didery", "keytalk"])("%s conforms through TLS", async (name) => {
    const { run, url } = await behindNginx(name, { tls: true });
    const outcome = await run("--ca", "server.pem");
    expect(linesWith(outcome.result, "fail", "warn", "error")).toEqual([]);
    expect(idsWith(outcome.result, "pass").length).toBeGreaterThan(100);
    if (name === "didery") expectNoVerdict(await run(url.replace("https", "http")), /use https:\/\//);
  });

  test.each(["didery", "vocdoni", "baoquan", "virgil"])("%s names a missing client certificate", async (name) => {
    const { run } = await behindNginx(name, CLIENT_CERTIFICATES);
    expectNoVerdict(await run("--ca", "server.pem"), /No required SSL certificate.*--cert/);
    if (name === "didery") expectClean(await run("--ca", "server.pem", "--cert", "client.pem", "--key", "client.key"));
  });

  test("a WebSocket passes through, and is told about a client certificate", async () => {
    const { run, url } = await behindNginx("vocdoni", CLIENT_CERTIFICATES);
    const args = [url.replace("https", "wss"), "--ca", "server.pem"];
    expectNoVerdict(await run(...args), /--cert/);
    expectClean(await run(...args, "--cert", "client.pem", "--key", "client.key"));
  });

  test("a rule that requires User-Agent is met", async () => {
    const { run } = await behindNginx("didery", { location: 'if ($http_user_agent = "") { return 403; }' });
    expectClean(await run("--only", "rotation"));
  });

  test.each([
    ["a password", { location: 'auth_basic "staging"; auth_basic_user_file /dev/null;' }, /HTTP 401.*--header/],
    ["a list of addresses", { location: "deny all;" }, /HTTP 403.*gateway/],
    ["another site", { location: "return 404;" }, /HTTP 404.*base path/],
    ["a port for HTTP/2 only", { listen: "http2" }, /speaks only HTTP\/2/],
  ])("%s in the way gives exit 3 and advice", async (_, directives, advice) => {
    expectNoVerdict(await (await behindNginx("didery", directives)).run(), advice);
  });

  test("a verb that the gateway forbids blocks its checks, and the others get their verdicts", async () => {
    const { run } = await behindNginx("didery", { location: "limit_except GET POST PUT { deny all; }" });
    const { code, result } = await run("--only", "deletion/accepted", "--only", "rotation/accepted");
    expect([code, idsWith(result, "pass"), linesWith(result, "blocked", "fail")]).toEqual([
      3,
      ["didery/rotation/accepted"],
      [expect.stringContaining("a gateway answered in the application's place: HTTP 403")],
    ]);
  });
});
