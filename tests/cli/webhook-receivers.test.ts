// The example suite against receivers that are not its own reference, and know the scheme v1 only.
import { createHmac } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { ROOT } from "../support/cli.ts";
import { idsWith } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";

const KEY = Buffer.from("a key for this test only");

function isGenuine({ headers, body }) {
  const { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": list = "" } = headers;
  const entry = `v1,${createHmac("sha256", KEY).update(`${id}.${timestamp}.${body}`).digest("base64")}`;
  return Math.abs(Date.now() / 1000 - timestamp) < 300 && list.split(" ").includes(entry);
}

const answering = (statusFor) => httpServer((request, response) => response.writeHead(statusFor(request)).end());

const runAt = ({ url }, settings) =>
  runSuite(join(ROOT, "examples/standard-webhooks"), {
    url,
    runs: 1,
    recoveryMs: 0,
    settings: { secret: `whsec_${KEY.toString("base64")}`, ...settings },
  });

test("a receiver that lets any v1a entry through fails", async () => {
  const receiver = await answering((request) =>
    isGenuine(request) || request.headers["webhook-signature"]?.startsWith("v1a,") ? 204 : 401,
  );
  expect(idsWith(await runAt(receiver), "fail")).toEqual(["standard-webhooks/v1/forged"]);
});

test("a receiver that verifies nothing and ignores the time has two causes, both forgeries", async () => {
  const receiver = await answering(() => 204);
  const { causes } = await runAt(receiver);
  expect(causes.map(({ impact, checks }) => [impact, checks[0]])).toEqual([
    ["forgery", "standard-webhooks/v1/forged"],
    ["forgery", "standard-webhooks/v1/stale"],
  ]);
});

test("a gateway's 504 is no refusal", async () => {
  const result = await runAt(await answering((request) => (isGenuine(request) ? 204 : 504)));
  expect(idsWith(result, "fail")).toContain("standard-webhooks/v1/forged");
  expect(result.causes.map(({ impact }) => impact)).toEqual(["outage"]);
});

test("a receiver that refuses unknown members is not failed, and conforms once freeText names a known one", async () => {
  const receiver = await answering((request) =>
    !isGenuine(request) ? 401 : JSON.parse(request.body).note ? 422 : 204,
  );
  expect((await runAt(receiver)).verdict).toBe("incomplete");
  expect((await runAt(receiver, { freeText: "data.id" })).verdict).toBe("conforms");
});

test("a receiver that a missing header ends gets that finding", async () => {
  const receiver = await httpServer((request, response) =>
    "webhook-signature" in request.headers ? response.writeHead(isGenuine(request) ? 204 : 401).end() : receiver.stop(),
  );
  expect(idsWith(await runAt(receiver), "fail")).toEqual(["standard-webhooks/v1/missing-header"]);
});
