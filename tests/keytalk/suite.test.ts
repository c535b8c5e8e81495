import { expect, test } from "vitest";
import { runAgainstReference } from "../../harness/selftest/selftest.ts";
import { runSuite } from "../../library/index.ts";
import server from "../../reference-impl/keytalk/index.ts";
import suite from "../../suites/keytalk/index.ts";
import { scratch } from "../support/cli.ts";
import { holdsForEveryProtocol } from "../support/every-protocol.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, reference } from "../support/servers.ts";
import { appliance } from "./support.ts";

holdsForEveryProtocol("keytalk", { faults: 35, sample: 3, offline: /^keytalk\/rccd\// });

const LOGIN = ["hello/answered", "handshake/accepted", "authentication/accepted", "authentication/method"];
/** With one version, which makes a run a good deal cheaper. */
const ORDINARY = {
  versions: ["2.3.0"],
  services: [
    {
      name: "S",
      delaySeconds: 0,
      accounts: [
        { user: "a", password: "password-a" },
        { user: "b", password: "password-b", disposable: true },
      ],
    },
  ],
};

async function run(serve, options = {}, settings = {}) {
  const { target } = await reference("keytalk", serve);
  return runSuite("keytalk", { ...target, runs: 2, ...options, settings: { ...target.settings, ...settings } });
}

test("all four versions are tested, whether the settings claim them or hello does", async () => {
  for (const versions of [["2.0", "2.1", "2.2", "2.3.0"], undefined]) {
    const result = await run({}, { only: ["hello/version-confirmed", "cert/p12"] }, { versions });
    expect(checkIn(result, "keytalk/hello/version-confirmed").readings[0].taken).toBe("2.0.0, 2.1.0, 2.2.0, 2.3.0");
    const asked = checkIn(result, "keytalk/cert/p12").exchanges.map(
      (exchange) => JSON.stringify(exchange).match(/rcdp\/([\d.]+)\/cert/)?.[1],
    );
    expect(asked.filter(Boolean)).toEqual(["2.0.0", "2.1.0", "2.2.0", "2.3.0"]);
  }
});

test("a version that is claimed and not spoken does not conform", async () => {
  const result = await run(
    { config: { versions: ["2.0.0", "2.1.0"] } },
    { only: ["hello", "csr"] },
    { versions: ["2.3.0"] },
  );
  expect(result.verdict).toBe("incomplete");
  expect(idsWith(result, "warn")).toEqual(["keytalk/hello/version-confirmed"]);
});

test("a missing kind of account blocks where the server or the settings show the need, and else is skipped", async () => {
  const only = ["authentication/locked", "credentials/wrong-pin", "multi-phase/challenge"];
  const outcomes = async (config, service, more) => {
    const accounts = [{ service: "S", user: "b", password: "password-b", disposable: true, ...more }];
    const result = await run({ config }, { only }, { service, accounts, notApplicable: [] });
    expect(linesWith(result, "blocked")[0]).toMatch(/list locked in "notApplicable"/);
    return only.map((id) => checkIn(result, `keytalk/${id}`).outcome);
  };
  const withPin = { services: [...ORDINARY.services, { name: "P", credentials: ["USERID", "PIN"] }] };
  expect(await outcomes(withPin, "S")).toEqual(["blocked", "skip", "skip"]);
  expect(await outcomes(withPin, "P")).toEqual(["blocked", "blocked", "skip"]);
  expect(await outcomes(withPin, "S", { pin: "1234" })).toEqual(["blocked", "blocked", "skip"]);
});

test.each([
  ["any-password", "spare"],
  ["any-first-phase", "token"],
])("notApplicable cannot wave away the fault %s, where %s is the only account", async (fault, name) => {
  const { target } = await reference("keytalk", { fault });
  const accounts = target.settings.accounts.filter(({ user }) => user === name);
  const settings = { ...target.settings, accounts, notApplicable: ["password", "multi-phase"] };
  const result = await runSuite("keytalk", { ...target, settings, only: ["credentials/wrong-password"] });
  expect(result.verdict).toBe("violates");
});

test("a missing HWSIG is tried in a later service, where the first does not ask for one", async () => {
  const [service] = ORDINARY.services;
  const services = [{ ...service, name: "PLAIN", credentials: ["USERID", "PASSWD"] }, service];
  const result = await run(
    { fault: "hwsig-optional", config: { ...ORDINARY, services } },
    { only: ["credentials/missing"] },
  );
  expect(linesWith(result, "fail")).toEqual([expect.stringContaining("without HWSIG was accepted")]);
});

test("a change of password does not pass where the account cannot even log in", async () => {
  const accounts = [{ service: "S", user: "b", password: "mistyped", disposable: true }];
  const result = await run({ config: ORDINARY }, { only: ["password/changed"] }, { accounts });
  expect(checkIn(result, "keytalk/password/changed").outcome).toBe("blocked");
});

test.each([
  ["--allow-disruptive", { allowDisruptive: false }, (account) => account],
  ["disposable: true", {}, (account) => ({ ...account, disposable: false })],
])("without %s no real account is sent a wrong credential", async (missing, options, change) => {
  const refusals = [];
  const { target } = await reference("keytalk", { config: ORDINARY, onRefusal: ({ reason }) => refusals.push(reason) });
  const settings = { ...target.settings, accounts: target.settings.accounts.map(change) };
  const result = await runSuite("keytalk", { ...target, ...options, settings, runs: 2 });
  expect(result.verdict).toBe("incomplete");
  expect(checkIn(result, "keytalk/credentials/wrong-password").message).toContain(missing);
  expect(refusals.filter((reason) => /is wrong|old-password|HWSIG/.test(reason))).toEqual([]);
});

test("a mistyped password is sent once, and gives one finding", async () => {
  const refusals = [];
  const serve = { onRefusal: ({ reason }) => refusals.push(reason) };
  const result = await run(
    serve,
    {},
    { accounts: [{ service: "TEST_PASSWORD", user: "tester", password: "mistyped" }] },
  );
  expect(idsWith(result, "fail", "warn", "error")).toEqual(["keytalk/authentication/accepted"]);
  expect(refusals.filter((reason) => reason === "PASSWD is wrong")).toHaveLength(1);
});

test("with only a URL, what needs no account is tested and the rest names its setting", async () => {
  const { url, target } = await reference("keytalk");
  const result = await runSuite("keytalk", { url, tls: target.tls, runs: 2 });
  expect(result.verdict).toBe("incomplete");
  expect(idsWith(result, "fail", "warn", "error")).toEqual([]);
  expect(idsWith(result, "pass")).toEqual(
    expect.arrayContaining(["keytalk/handshake/far-off", "keytalk/cookie/handshake"]),
  );
  expect(
    linesWith(result, "blocked").filter((line) => !/needs the setting "(service|accounts|httpUrl)"/.test(line)),
  ).toEqual([]);
});

test.each([undefined, "old-password-unchecked", "changed-though-refused", "change-by-get-only", "cookie-optional"])(
  "a run leaves the disposable account's password as it was (fault: %s)",
  async (fault) => {
    const { target, handshaken } = await appliance({ fault, config: { ...ORDINARY, versions: ["2.2.0", "2.3.0"] } });
    const result = await runSuite("keytalk", { ...target, only: ["password", "cookie/change-password"] });
    expect(result.notes).toEqual([]);
    expect(await (await handshaken()).logIn({ service: "S", USERID: "b", PASSWD: "password-b" })).toMatchObject({
      "auth-status": "OK",
    });
  },
);

test("a delay longer than maxWaitSeconds blocks, and is not waited out", async () => {
  const config = { services: [{ ...ORDINARY.services[0], delaySeconds: 3600 }] };
  const result = await run({ config }, { only: ["credentials/wrong-password"] }, { maxWaitSeconds: 5 });
  expect(linesWith(result, "blocked")).toEqual([expect.stringContaining("maxWaitSeconds")]);
});

test("an unused download expires, where the settings opt in to the wait", async () => {
  expect(idsWith(await run({ config: { downloadSeconds: 3 } }, { only: ["OOB-3"] }), "pass")).toEqual([
    "keytalk/download/expires",
  ]);
});

test("a server with no licence left blocks the certificate checks", async () => {
  const result = await run({ config: { maxUsers: 0 } }, { only: ["cert"] });
  expect(idsWith(result, "pass", "fail")).toEqual([]);
  expect(checkIn(result, "keytalk/cert/issued").message).toContain("1004");
});

test("a download URL on another host is not fetched, even one that the settings name", async () => {
  let fetches = 0;
  const elsewhere = await httpServer((_, response) => response.end(String(++fetches)));
  const { url } = await httpServer((request, response) => {
    const action = /\/([a-z-]+)(\?|$)/.exec(request.url)[1];
    const template = `http://$(KEYTALK_SVR_HOST)@localhost:${elsewhere.port}/cert`;
    const body = {
      status: action === "authentication" ? "auth-result" : action,
      version: "2.3.0",
      "auth-status": "OK",
      "cert-url-templ": template,
    };
    response.writeHead(200, { "set-cookie": `keytalkcookie=${"a".repeat(32)}` }).end(JSON.stringify(body));
  });
  const settings = { httpUrl: `http://localhost:${elsewhere.port}`, accounts: [{ service: "S", user: "a" }] };
  const result = await runSuite("keytalk", { url, settings, only: ["download/pem"] });
  expect(linesWith(result, "fail")).toEqual([expect.stringContaining("on another host")]);
  expect(fetches).toBe(0);
});

test.each(["pem-key-in-clear", "whole-cookie"])(
  "a report holds no password, cookie or key (fault: %s)",
  async (fault) => {
    const text = JSON.stringify(
      await run({ fault, config: ORDINARY }, { only: [...LOGIN, "cert/pem", "credentials", "password"] }),
    );
    expect(text).toContain("keytalkcookie=[redacted]");
    expect(text).not.toMatch(/password-[ab]|keytalkcookie=[0-9a-f]{20}|PRIVATE KEY-----\\+nMII/);
  },
);

test("a user's recording is replayed with the settings' account", async () => {
  const step = (path, expect = "accepted") => ({ request: { method: "GET", path: `/rcdp/2.1.0/${path}` }, expect });
  const opening = [step("hello"), step("handshake?caller-utc=2019-01-01T10:00:00.12345Z")];
  const login = "authentication?service=OLD&USERID=someone&PASSWD=x&PIN=1";
  const vectors = [
    { id: "good", steps: [...opening, step(login), step("cert?format=PEM"), step("eoc")] },
    { id: "refusals", steps: [...opening, step(login, "refused"), step("cert?format=PEM", "refused")] },
    { id: "untrue", steps: [...opening, step("last-messages")] },
    { id: "foreign", steps: [{ request: { method: "GET", path: "/favicon.ico" }, expect: "accepted" }] },
  ].map((vector) => ({ ...vector, id: `mine/${vector.id}`, title: vector.id, requirement: "SES-4" }));
  const folder = scratch({
    "mine.json": JSON.stringify({ formatVersion: 1, protocol: "keytalk", source: "a test", vectors }),
  });
  const result = await run({}, { vectors: [folder], only: ["vector/mine"] });
  expect(vectors.map(({ id }) => checkIn(result, `keytalk/vector/${id}`).outcome)).toEqual([
    "pass",
    "pass",
    "fail",
    "blocked",
  ]);
});

test.each([
  ["one-session-per-user", 2, 1, "ends the first session"],
  ["one-session-per-user", 3, 16, "ends the first session"],
  ["second-login-refused", 4, 16, "is refused while the first session lives"],
  [undefined, 5, 16, "leaves the first session open"],
])(
  "a second login is read rightly (variant: %s, seed %i, concurrency %i)",
  async (variant, seed, concurrency, taken) => {
    const result = await run({ variant, config: ORDINARY }, { seed, concurrency, runs: 10 });
    expect([...linesWith(result, "fail", "warn", "blocked", "error"), ...result.notes]).toEqual([]);
    expect(checkIn(result, "keytalk/authentication/accepted").readings).toEqual([
      { topic: "A user's second login", taken },
    ]);
    expect(checkIn(result, "keytalk/download/two-at-once").outcome).toBe("pass");
  },
);

test("a filtered run bears with one session per user too, and skips what takes two", async () => {
  const accounts = [{ service: "S", user: "a", password: "password-a" }];
  const serve = { variant: "one-session-per-user", config: ORDINARY };
  const result = await run(serve, { only: ["download", "phases/early-csr"], concurrency: 16 }, { accounts });
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(checkIn(result, "keytalk/download/two-at-once").outcome).toBe("skip");
  expect(result.leftBehind).toEqual(["certificates issued to a"]);
});

test("a near miss of a mistyped password is not called a forgery", async () => {
  const accounts = [
    { service: "S", user: "a", password: "password-a" },
    { service: "S", user: "b", password: "password-a", disposable: true },
  ];
  const result = await run({ config: ORDINARY }, { only: ["credentials", "suspension"] }, { accounts });
  expect(idsWith(result, "pass", "fail", "warn", "error")).toEqual([]);
});

/** Against the reference server with some rules replaced. */
async function runWith(change, only) {
  const rules = { ...server.rules, ...change(server.rules) };
  return runAgainstReference(suite, { ...server, rules }, { config: ORDINARY }, { only });
}

test("a CSR for another name is no forgery where the certificate has the caller's own", async () => {
  const { causes } = await runWith(
    (sound) => ({
      requireConforming() {},
      order: (subject, ...rest) => sound.order({ ...subject, cn: "a" }, ...rest),
    }),
    ["csr/other-subject"],
  );
  expect(causes.map(({ impact }) => impact)).toEqual(["leniency"]);
});

test("an account that the run's own failures lock blocks later checks, and fails none", async () => {
  const result = await runWith(
    () => ({
      failed(_, user) {
        if (user) user.state = "locked";
        return { status: "auth-result", "auth-status": "LOCKED" };
      },
    }),
    ["credentials", "authentication/every-account"],
  );
  expect(idsWith(result, "fail", "warn")).toEqual([]);
  expect(checkIn(result, "keytalk/credentials/wrong-password").outcome).toBe("blocked");
  expect(linesWith(result, "blocked").join("\n")).toContain("locked after the failed logins");
});

test("a server that hangs up in place of refusing passes no refusal", async () => {
  const { url } = await httpServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
    const status = pathname.split("/").at(-1);
    const isValid = status !== "handshake" || (request.headers.cookie && searchParams.has("caller-utc"));
    if (!isValid || pathname.includes("2.99")) return request.socket.destroy();
    response.writeHead(200, { "set-cookie": `keytalkcookie=${"a".repeat(32)}` });
    response.end(JSON.stringify({ status, version: "2.3.0" }));
  });
  const only = ["handshake/no-time", "cookie/handshake", "hello/unknown-version"];
  const result = await runSuite("keytalk", { url, only });
  expect(only.map((id) => checkIn(result, `keytalk/${id}`).finding?.impact)).toEqual(["outage", "outage", "outage"]);
});
