import { verify } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { PLUS_AND_SLASH } from "../../suites/baoquan/call.ts";
import { cli } from "../support/cli.ts";
import { holdsForEveryProtocol } from "../support/every-protocol.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, inFrontOf, reference } from "../support/servers.ts";
import { account, certificatePem, keys, serverWithKeys } from "./support.ts";

holdsForEveryProtocol("baoquan", { faults: 20 });

const FIRST = "baoquan/signature/accepted";
const run = (url, settings = {}, options = {}) =>
  runSuite("baoquan", { url, settings: { ...account, ...settings }, runs: 1, ...options });
const problems = (result) => linesWith(result, "fail", "warn", "blocked", "error");

/** The specification and nothing else, written without our wire. `answer` gets the cause of a refusal, if any. */
function bareServer(answer, { verifies = true, signedText = (text) => text, read = (signature) => signature } = {}) {
  let count = 0;
  return httpServer(async ({ method, url, headers, body }, response) => {
    const form = await new Response(body, { headers }).formData().catch(() => new FormData());
    const [id, access, tonce, payload, signature] = ["request_id", "access_key", "tonce", "payload", "signature"].map(
      (name) => String(form.get(name) ?? ""),
    );
    const text = Buffer.from(signedText(method + url + id + access + tonce + payload));
    const isGenuine = !verifies || verify("sha256", text, certificatePem, Buffer.from(read(signature), "base64"));
    const cause = access !== account.accessKey ? 1 : signature === "" ? 2 : isGenuine ? 0 : 3;
    const [status, content] = answer(cause, { id, tonce, count: ++count });
    response.writeHead(status).end(typeof content === "string" ? content : JSON.stringify(content));
  });
}

const SHAPES = {
  "bare statuses": (cause) => [cause ? 403 : 200, ""],
  "a message and a time in both": (cause) => [
    cause ? 500 : 200,
    { message: cause ? "no" : "ok", timestamp: Date.now() },
  ],
  "a success that counts its errors": (cause) => [cause ? 401 : 202, { errors: [], message: "0 failed" }],
  "a false flag": (cause, { count }) => [200, { success: !cause, serial: count }],
  "0 for success": (cause, { id }) => [200, { code: cause * 1001, msg: ["好", "密钥", "缺少", "签名"][cause], id }],
  "1 for success": (cause, { tonce }) => [200, cause ? { code: -cause, data: null } : { code: 1, data: { tonce } }],
  "the vendor's error under 200": (cause, { id, count }) => [
    200,
    cause
      ? { request_id: id, message: `cause ${cause}`, timestamp: Date.now() }
      : { request_id: id, data: { no: `N${count}` } },
  ],
  "a reason only in refusals": (cause, { id }) => [200, cause ? { id, why: cause } : { id }],
  "a nested verdict": (cause) => [200, { head: { state: cause ? `E${cause}` : "S" }, elapsed: cause ? 0 : 1 }],
  "true or false": (cause) => [200, cause === 0],
  "nothing for success": (cause) => [200, ["", "who?", "unsigned", "nope"][cause]],
  XML: (cause, { count }) => [
    200,
    `<answer><serial>${count}</serial><state>${cause ? `E${cause}` : "done"}</state></answer>`,
  ],
  "a status for signatures and a code for the rest": (cause) => [cause === 3 ? 401 : 200, { code: cause }],
};

const VERIFYING = [FIRST, "signature/corrupted"];
/** Between them they draw every kind of answer that a bare server has. */
const EVERY_ANSWER = [
  ...VERIFYING,
  "signature/missing",
  "key/no-account",
  "key/unknown",
  "payload/as-sent",
  "verified/json",
  "verified/factoids",
];

test.each(Object.keys(SHAPES))("answering with %s, a server conforms exactly if it verifies", async (shape) => {
  const conforming = await run((await bareServer(SHAPES[shape])).url, {}, { only: EVERY_ANSWER });
  expect([conforming.verdict, ...problems(conforming)]).toEqual(["conforms"]);
  const careless = await run((await bareServer(SHAPES[shape], { verifies: false })).url, {}, { only: VERIFYING });
  expect(idsWith(careless, "fail")).toEqual(["baoquan/signature/corrupted"]);
});

test("refusalPattern replaces what a run would learn", async () => {
  const { url } = await bareServer((cause) => [200, { ok: true, time: cause ? "never" : "now" }]);
  expect((await run(url, {}, { only: VERIFYING })).verdict).toBe("violates");
  expect(problems(await run(url, { refusalPattern: "never" }, { only: EVERY_ANSWER }))).toEqual([]);
});

test("the specification's sample, which has no unique_id and no factoids, will do as the payload", async () => {
  const { url } = await bareServer(SHAPES["bare statuses"]);
  const result = await run(url, { payload: { template_id: "2hSWTZ4oqVEJKAmK2RiyT4" } });
  // This server does not look at the time.
  expect(idsWith(result, "fail", "warn", "blocked", "error")).toEqual(["baoquan/tonce/outside"]);
});

test("with only a URL, errors are tested, the rest is blocked by name, and the exit code is 3", async () => {
  const { code, report } = await cli(["run", "baoquan", (await reference("baoquan")).url]);
  const [result] = report.targets;
  expect(code).toBe(3);
  expect(idsWith(result, "pass")).toEqual(
    expect.arrayContaining(["baoquan/error/envelope", "baoquan/status/wrong-verb"]),
  );
  expect(idsWith(result, "fail", "warn", "error", "skip")).toEqual([]);
  expect(linesWith(result, "blocked").filter((line) => !line.includes('"accessKey" and "privateKey"'))).toEqual([]);
});

test("with only a URL, a server that serves a stranger is caught", async () => {
  const { url } = await reference("baoquan", { fault: "unknown-key-unverified" });
  expect(idsWith(await runSuite("baoquan", { url }), "fail")).toEqual(["baoquan/key/no-account"]);
});

test.each([
  ["stale-tonce", { tonceWindow: 300 }, "tonce/outside"],
  ["stale-tonce", { vendorApi: true }, "tonce/outside"],
  ["attestation-id", { vendorApi: true }, "attestation/created"],
  ["error-in-seconds", { vendorApi: true }, "error/envelope"],
  ["no-multipart", { vendorApi: true }, "form/multipart"],
])("the vendor's rule behind %s fails a server only under %o", async (fault, claim, check) => {
  const only = [FIRST, check];
  const { url } = await serverWithKeys({}, { fault });
  expect((await run(url, {}, { only })).verdict).toBe("conforms");
  expect((await run(url, claim, { only })).verdict).toBe("violates");
});

test.each(["unverified", "sha1", "json-compacted", "latin-1", "signature-optional", "path-hard-coded", "default-key"])(
  "the fault %s gives one cause",
  async (fault) => {
    const { target } = await reference("baoquan", { fault });
    expect((await runSuite("baoquan", { ...target, runs: 1 })).causes).toHaveLength(1);
  },
);

test.each([
  { clockOffset: -86_400, header: undefined, told: /^8640\d|^8639\d/ },
  { clockOffset: 290, header: undefined, told: /^2[89]\d s ahead of ours/ },
  { clockOffset: -200, header: 0, told: /^(19|20)\d s behind ours/ },
  { clockOffset: 0, header: 200, told: /^none$/ },
])("a clock off by $clockOffset s, with a Date header off by $header s, is told and not blamed", async (skew) => {
  const { url } = await serverWithKeys({ clockOffset: skew.clockOffset });
  const date = () =>
    skew.header === undefined ? {} : { date: new Date(Date.now() + skew.header * 1000).toUTCString() };
  const proxy = await inFrontOf(url, (_, __, forward) => forward({ headers: date() }));
  const result = await run(proxy.url, { vendorApi: true }, { only: [FIRST, "tonce"] });
  expect(problems(result)).toEqual([]);
  expect(checkIn(result, FIRST).readings.find(({ topic }) => /clock/.test(topic))?.taken ?? "none").toMatch(skew.told);
});

test("a mistake is still named where the clock is skewed, or where every status is 200", async () => {
  for (const variant of ["clock-ahead", "v3-envelope"]) {
    const { url } = await serverWithKeys({}, { variant, fault: "pss" });
    expect(checkIn(await run(url, {}, { only: [FIRST] }), FIRST).finding.misreading.id).toBe("pss");
  }
});

test.each([
  ["signature-url-encoded", { read: (signature) => new URLSearchParams(`s=${signature}`).get("s") }],
  ["path-name-only", { signedText: (text) => text.replace("/api/v1/", "") }],
  ["line-ends-changed", { signedText: (text) => text.replace(/\r?\n/g, "\r\n") }],
])("the mistake %s is named in a form that the reference does not plant", async (slip, options) => {
  const { url } = await bareServer(SHAPES["bare statuses"], options);
  const { checks } = await run(url, {}, { only: [FIRST, "payload/line-ends"] });
  expect(checks.flatMap(({ finding }) => (finding ? [finding.misreading?.id] : []))).toEqual([slip]);
});

test("a server that takes each tonce once is blocked for that reason, and not given a mistake", async () => {
  const used = new Set();
  const { url } = await bareServer((cause, { tonce }) => [cause || used.size === used.add(tonce).size ? 403 : 200, ""]);
  expect(checkIn(await run(url, {}, { only: [FIRST] }), FIRST)).toMatchObject({
    outcome: "blocked",
    message: expect.stringContaining("each tonce only once"),
  });
});

test("an account that runs out of quota or is locked fails nothing", async () => {
  const { url } = await bareServer((cause, { count }) => [cause || count > 12 ? 403 : 200, ""]);
  const result = await run(url, {}, { only: [FIRST, "signature/any-request-id", "payload/*"], runs: 20 });
  expect(linesWith(result, "fail")).toEqual([]);
  expect(linesWith(result, "blocked").join()).toContain("may be locked");
});

test("a wrong key gets hints and no diagnosis", async () => {
  const result = await run((await serverWithKeys()).url, { privateKey: keys.rsa2048.privateKeyPem });
  const { finding } = checkIn(result, FIRST);
  expect(idsWith(result, "fail", "pass")).toEqual([FIRST]);
  expect(finding.misreading).toBeUndefined();
  expect(finding.hints.join(" ")).toContain("may not be registered");
});

test("a server with its own template blocks the default payload, and conforms with the user's", async () => {
  const { url } = await serverWithKeys();
  const picky = await inFrontOf(url, (request, response, forward) => {
    const hasOtherTemplate = request.body.includes("2hSWTZ4oqVEJKAmK2RiyT4");
    if (!hasOtherTemplate) return forward();
    return fetch(url + request.url, {
      method: "POST",
      body: request.body,
      headers: { "content-type": request.headers["content-type"] },
    }).then(({ ok, status }) => response.writeHead(ok ? 400 : status).end());
  });
  expect(checkIn(await run(picky.url), FIRST)).toMatchObject({
    outcome: "blocked",
    message: expect.stringContaining('set "payload"'),
  });
  const factoids = [{ unique_id: "x", type: "loan", data: { phone: "0123", memo: "" } }];
  const payload = { unique_id: "x", template_id: "mine", identities: { ID: "1" }, factoids };
  expect(problems(await run(picky.url, { payload, textField: "factoids.0.data.memo", vendorApi: true }))).toEqual([]);
});

test.each(["/", "/api/v1", "/api/v1/attestations/"])("a URL that ends in %s finds the API", async (end) => {
  expect((await run((await serverWithKeys()).url + end, {}, { only: [FIRST] })).verdict).toBe("conforms");
});

test("signedPath fixes a server that signs its prefix", async () => {
  const { url } = await serverWithKeys({}, { fault: "path-with-prefix" });
  expect(problems(await run(url, { signedPath: "/gateway/api/v1/attestations", vendorApi: true }))).toEqual([]);
});

test.each(["urlencoded", "json", "json-string"])("the reference conforms in %s form, under v2", async (encoding) => {
  const result = await run((await serverWithKeys()).url, { encoding, apiVersion: "v2", vendorApi: true });
  expect(problems(result)).toEqual([]);
  expect(checkIn(result, FIRST).readings).toContainEqual({ topic: "Form of the body", taken: encoding });
});

test("a default run is modest, and its report holds no private key", async () => {
  const { target } = await reference("baoquan");
  const result = await runSuite("baoquan", { ...target, seed: 1 });
  expect(result.requests).toBeLessThan(680);
  expect(JSON.stringify(result)).not.toContain(target.settings.privateKey.split("\n")[3]);
});

test("a plain request's signature has + and /, and no shape that a check of its own looks for", () => {
  const signatures = ["Qa+b/c==", "Qa/b+c==", "Qa+bc===", "Qa++b/c=", "Qa+b//c=", "AB+b/c=="];
  expect(signatures.filter((each) => PLUS_AND_SLASH.test(each))).toEqual(["Qa+b/c==", "Qa/b+c=="]);
});

test.each([
  ['{"request_id":null,"message":"Forbidden","timestamp":1}', "pass"],
  ['{"message":"The signature is forbidden"}', "pass"],
  ["", "pass"],
  ['{"message":"Forbidden"}', "blocked"],
  ["RBAC: access denied", "blocked"],
  ["<html><h1>Sorry</h1></html>", "blocked"],
])("a 403 that says %j gives %s", async (text, outcome) => {
  const { url } = await bareServer((cause) => (cause === 2 ? [403, text] : [cause ? 401 : 200, ""]));
  const result = await run(url, {}, { only: [FIRST, "signature/missing"] });
  expect(checkIn(result, "baoquan/signature/missing").outcome).toBe(outcome);
});
