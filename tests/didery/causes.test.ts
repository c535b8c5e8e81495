// Whole runs against servers that are broken as real ones are.
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import suite from "../../suites/didery/index.ts";
import { atDistance } from "../../tools/distance.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { inFrontOf, reference } from "../support/servers.ts";

const run = (url, options = {}) => runSuite("didery", { url, runs: 2, seed: 1, ...options });
const leads = ({ causes }) => causes.map(({ impact, checks }) => `${impact} ${checks[0]}`);
const stored = (url) =>
  Promise.all(["history", "blob"].map(async (name) => (await (await fetch(`${url}/${name}`)).json()).data));

/** The reference behind a proxy. `rewrite` may give another status, and another body, for each answer. */
async function rewriting(rewrite, serve = {}) {
  const backend = await reference("didery", serve);
  const { url } = await inFrontOf(backend.url, (request, response, forward) => {
    const writeHead = response.writeHead.bind(response);
    response.writeHead = (status, headers) => writeHead(rewrite(status, request)?.status ?? status, headers);
    return forward({ change: (body, status) => rewrite(status, request)?.body ?? body });
  });
  return { url, backend: backend.url };
}

async function dyingOn(isFatal, { comesBack = false, ...serve } = {}) {
  const proxy = await inFrontOf((await reference("didery", serve)).url, (request, _, forward) => {
    if (!isFatal(request)) return forward();
    proxy.stop();
    if (comesBack) setTimeout(proxy.resume, 200);
  });
  return proxy.url;
}

const everyRefusal = (status) => (status >= 400 && status < 500 ? { status: 422 } : undefined);
const only422 = (statuses) => (status) => (statuses.includes(status) ? { status: 422 } : undefined);

test("a public record that passes for a deletion is a forgery, and earns a warning", async () => {
  const result = await run((await reference("didery", { variant: "upstream" })).url);
  expect(idsWith(result, "warn", "fail", "blocked")).toEqual(["didery/deletion/replayed-write"]);
  expect(leads(result)).toEqual(["forgery didery/deletion/replayed-write"]);
});

test.each([
  ["400", only422([400])],
  ["400, 401 and 409", only422([400, 401, 409])],
  ["every 4xx", everyRefusal],
])("422 in the place of %s is one cause, and blocks nothing", async (_, rewrite) => {
  const { url, backend } = await rewriting(rewrite);
  const result = await run(url);
  expect(result.causes).toMatchObject([{ impact: "form", title: expect.stringContaining("422") }]);
  expect([...linesWith(result, "blocked", "error"), ...result.notes]).toEqual([]);
  expect(await stored(backend)).toEqual([[], []]);
});

test.each([
  ["revocation-trusts-signer", "didery/revocation/appended-keys-sign"],
  ["last-byte-ignored", "didery/signature/tampered/inception"],
])("422 everywhere does not hide the forgery %s", async (fault, id) => {
  const result = await run((await rewriting(everyRefusal, { fault })).url);
  expect(leads(result)).toEqual([`forgery ${id}`, expect.stringMatching(/^form /)]);
});

test("a server that asks for vk with 422 is still given it, and cleaned", async () => {
  const { url, backend } = await rewriting(everyRefusal, { fault: "deletion-wants-vk" });
  expect(leads(await run(url))).toEqual(["rejection didery/deletion/plain-body", expect.stringMatching(/^form /)]);
  expect(await stored(backend)).toEqual([[], []]);
});

test("the trials of fractions and of text beyond ASCII take 422 for a refusal", async () => {
  const whole = await rewriting(everyRefusal, { variant: "examples-to-the-letter" });
  expect(linesWith(await run(whole.url, { only: ["replay"] }), "fail", "blocked")).toEqual([]);
  const strict = await rewriting(everyRefusal, { variant: "strict" });
  const result = await run(strict.url, { only: ["signature/non-ascii"] });
  expect(checkIn(result, "didery/signature/non-ascii").message).toContain("limits the characters");
});

test.each([{ status: 200, body: "[]" }, { status: 200, body: "{}" }, { status: 422 }, { status: 500 }])(
  "reads of unknown records that get %j are one matter of form",
  async (answer) => {
    const { url } = await rewriting((status, { method }) => (method === "GET" && status === 404 ? answer : undefined));
    const result = await run(url);
    expect(result.causes).toMatchObject([{ impact: "form" }]);
    expect(idsWith(result, "blocked").length).toBeLessThanOrEqual(1);
    expect(result.notes).toEqual([]);
  },
);

test("another success status fails the checks of answers, and blocks nothing", async () => {
  const { url } = await rewriting((status, { method }) =>
    method !== "GET" && status === 200 ? { status: 202 } : undefined,
  );
  const result = await run(url);
  expect(result.causes).toMatchObject([{ impact: "form", title: expect.stringContaining("202") }]);
  expect(idsWith(result, "fail")).toEqual(
    expect.arrayContaining(["didery/answer/inception", "didery/answer/deletion"]),
  );
  expect(linesWith(result, "blocked")).toEqual([]);
});

const nullBody = ({ body }) => String(body) === "null";
const mistyped = ({ body }) => /"(id|changed|signers?|blob)":(null|true|false)/.test(body);
const undecodable = ({ headers }) => /="not\*a\*signature!"/.test(headers.signature);
const nullKey = ({ body }) => /,null[,\]]/.test(body);
const otherFirstKey = ({ method, url, body }) => {
  const [, id, first] = /^\{"id":"did:dad:([^"]+)".*"signers":\["([^"]+)"/.exec(body) ?? [];
  return method === "PUT" && url.endsWith(id) && first !== id;
};

test.each([
  ["a changed first key", otherFirstKey],
  ["a null body or a mistyped field", (request) => nullBody(request) || mistyped(request)],
  ["an undecodable signature", undecodable],
])("both of upstream's forgeries are found before it dies for good of %s", async (_, isFatal) => {
  const url = await dyingOn(isFatal, { variant: "upstream", fault: "revocation-trusts-signer" });
  expect(leads(await run(url, { recoveryMs: 100 }))).toEqual([
    "forgery didery/revocation/appended-keys-sign",
    "forgery didery/deletion/replayed-write",
    expect.stringMatching(/^outage /),
  ]);
});

test.each([
  ["a changed first key", otherFirstKey],
  ["an undecodable signature", undecodable],
])("so they are at a distance, where it dies of %s among other requests", async (_, isFatal) => {
  const near = await dyingOn(isFatal, { variant: "upstream", fault: "revocation-trusts-signer" });
  const result = await atDistance(
    near,
    () => 30,
    (url) => run(url, { recoveryMs: 100 }),
  );
  expect(leads(result)).toEqual([
    "forgery didery/revocation/appended-keys-sign",
    "forgery didery/deletion/replayed-write",
    expect.stringMatching(/^outage /),
  ]);
});

test("the plain forgeries are judged before any null key is sent", async () => {
  const result = await run(await dyingOn(nullKey, { fault: "rotation-keeps-only-first-key" }), { recoveryMs: 100 });
  expect(leads(result)).toEqual([
    "forgery didery/rotation/takeover-behind-first-key",
    "outage didery/revocation/accepted",
  ]);
  const plain =
    /(wrong-key|missing|other-bytes)\/(?!revocation)|(?<!revocation\/)strangers-request|replayed|deletion\/retired-key/;
  expect(idsWith(result, "blocked").filter((id) => plain.test(id))).toEqual([]);
});

test("all that a stranger could do is judged before a key holder rewrites a list", async () => {
  const order = [];
  const onResult = ({ id }) => order.push(id);
  await run((await reference("didery")).url, { onResult });
  const later = order.slice(order.indexOf("didery/rotation/stored-keys-changed"));
  expect(later.length).toBeGreaterThan(1);
  expect(suite.checks.filter(({ id, impact }) => impact === "forgery" && later.includes(id))).toEqual([]);
});

test.each([
  ["null bodies", [nullBody], ["*/not-an-object"], [7]],
  ["undecodable signatures", [undecodable], ["signature/malformed"], [7]],
  [
    "null bodies and mistyped fields",
    [nullBody, mistyped],
    ["*/not-an-object", "*/wrong-id", "*/ill-formed-*"],
    [7, 7],
  ],
])("crashes on %s are one cause for each kind of input, without a log", async (_, kinds, only, sizes) => {
  const url = await dyingOn((request) => kinds.some((isFatal) => isFatal(request)), { comesBack: true });
  const { causes } = await run(url, { only });
  expect(causes.map(({ impact, checks }) => [impact, checks.length])).toEqual(sizes.map((size) => ["outage", size]));
});

test("crashes on null keys are one cause, whatever the check that sends one is about", async () => {
  const result = await run(await dyingOn(nullKey, { comesBack: true }));
  expect(leads(result)).toEqual(["outage didery/revocation/accepted"]);
});

test("no check passes on a server that hangs up in the place of a refusal", async () => {
  const backend = await reference("didery");
  const { url } = await inFrontOf(backend.url, (_, response, forward) =>
    forward({ change: (body, status) => (status >= 400 && status !== 404 && response.destroy() ? "" : body) }),
  );
  const only = ["addressing", "*/race", "*/wrong-key/*", "model", "vector/forged-inceptions", "error/wrong-signature"];
  expect(idsWith(await run(url, { only }), "pass", "error")).toEqual([]);
});

test("a record that the server will not delete is listed by its DID", async () => {
  const { url } = await reference("didery");
  const proxy = await inFrontOf(url, (request, response, forward) =>
    request.method === "DELETE" ? response.writeHead(422).end() : forward(),
  );
  const result = await run(proxy.url, { only: ["read/stored"] });
  const [[[{ history }]]] = await stored(url);
  expect(result.leftBehind).toEqual([`history/${history.id}`]);
});
