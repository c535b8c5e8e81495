// Receivers that share no code with the suite.
import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { linesWith } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";

const secret = "a secret for this test";
const PAGE = "<!doctype html>\n<html lang=en>\n<title>Refused</title>\n<h1>Refused</h1>";

/** The scheme of the example in docs/webhooks.md. */
const settings = {
  secret,
  header: "Acme-Signature",
  signed: "{timestamp}|{body}",
  hash: "sha512",
  encoding: "base64",
  prefix: "s=",
  timestampPrefix: "t=",
};

function isGenuine({ headers, body }, key = secret) {
  const [, timestamp, signature] = /^t=(\d+),s=(.*)$/.exec(headers["acme-signature"] ?? "") ?? [];
  const expected = createHmac("sha512", key).update(`${timestamp}|`).update(body).digest("base64");
  return signature === expected && Math.abs(Date.now() / 1000 - timestamp) < 300;
}

async function run(answer, more = {}, name = "hmac-webhooks") {
  const { url } = await httpServer((request, response) => {
    const [status, body] = answer(request);
    response.writeHead(status).end(body);
  });
  return runSuite(name, { url, runs: 2, settings: { ...settings, ...more } });
}

const causesOf = ({ causes }) => causes.map(({ impact, title }) => `${impact}: ${title}`);

test.each([400, 401, 403])("a receiver that refuses with a page and %i conforms", async (status) => {
  const result = await run((request) => (isGenuine(request) ? [200] : [status, PAGE]));
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
});

test("an unset secret is the one cause, also behind error pages", async () => {
  const result = await run((request) => (isGenuine(request, "") ? [200] : [403, PAGE]));
  expect(causesOf(result)).toEqual(["forgery: An event signed with an empty secret was accepted"]);
});

test("a page for every request is the receiver's refusal, and not a gateway's", async () => {
  expect(causesOf(await run(() => [403, PAGE]))).toEqual([
    "rejection: An event with a valid signature was not accepted",
  ]);
});

test("a missing header that skips the check is found although no valid event is accepted", async () => {
  const [first] = causesOf(await run(({ headers }) => [headers["acme-signature"] ? 401 : 200]));
  expect(first).toMatch(/^forgery: An event without its signature/);
});

test("a receiver that answers 200 to everything conforms once its sign of refusal is named", async () => {
  const answer = (request) => [200, isGenuine(request) ? "ok" : "ignored"];
  expect(causesOf(await run(answer))[0]).toBe("forgery: An event signed by a stranger was answered with 200");
  expect((await run(answer, { refusedWhen: "ignored" })).verdict).toBe("conforms");
});

test.each([404, 401, 500])("a receiver that refuses everything with %i passes nothing", async (status) => {
  expect(linesWith(await run(() => [status]), "pass", "error")).toEqual([]);
});

test.each([
  [{ signed: "{timestamp}" }, /must hold \{body\}/],
  [{ signed: "{nonce}{body}" }, /\{nonce\}/],
  [{ signed: "{id}{body}" }, /idHeader/],
  [{ secretEncoding: "hex" }, /secret must be hex/],
  [{ refusedWhen: "(" }, /regular expression/],
])("the settings %j are an error", (more, message) => expect(run(() => [200], more)).rejects.toThrow(message));
