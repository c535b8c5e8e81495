import { createHash, createPrivateKey } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import suite from "../../suites/baoquan/index.ts";
import known from "../../vectors/baoquan/known-answers.json" with { type: "json" };
import { fieldsIn, readBody, rewriteBody, uploadsIn } from "../../wire/baoquan/body.ts";
import { messageOf, sign, signedBytes } from "../../wire/baoquan/signature.ts";
import { scratch } from "../support/cli.ts";
import { checkIn } from "../support/results.ts";
import { account, keys, serverWithKeys } from "./support.ts";

const bodyOf = ({ headers, bodyBase64 }) => ({
  contentType: headers["Content-Type"],
  bytes: Buffer.from(bodyBase64, "base64"),
});
const signatureOf = (message, name) => sign(message, createPrivateKey(keys[name].privateKeyPem));

test.each(known.signatures)("our signature for $name is Java's", (vector) => {
  const message = messageOf({ verb: "POST", path: vector.path }, vector);
  expect(signedBytes(message).toString()).toBe(vector.signedText);
  expect(signatureOf(message, vector.key)).toBe(vector.signature);
});

test.each(known.requests)("$name is read, signed and written as the SDK did", (recorded) => {
  const body = bodyOf(recorded);
  const entries = readBody(body);
  const files = uploadsIn(entries).map(({ name, filename, value }) => ({
    field: name,
    filename,
    size: value.length,
    sha256: createHash("sha256").update(value).digest("hex"),
  }));
  expect([fieldsIn(entries), files]).toEqual([recorded.fields, recorded.files]);
  expect(signatureOf(messageOf({ verb: "POST", path: recorded.path }, recorded.fields), recorded.key)).toBe(
    recorded.fields.signature,
  );
  expect(rewriteBody(body, recorded.fields)).toEqual(body);
});

test.each(known.requests)("$name is valid under explain", ({ method, path, key, ...recorded }) => {
  const { contentType, bytes } = bodyOf(recorded);
  const captured = { method, path, headers: { "content-type": contentType }, body: bytes };
  expect(suite.explain(captured, { key: keys[key].certificatePem })).toMatchObject({
    valid: true,
    notes: [expect.stringContaining("The tonce is 2026-12-20T00:24")],
  });
});

test.each([
  [0, 200],
  [299, 200],
  [302, 400],
])(
  "with its clock set %i s after the recording, the reference answers every SDK request with %i",
  async (later, status) => {
    const { url } = await serverWithKeys({
      clock: Number(known.requests[0].fields.tonce) + later,
      placeholders: ["N1"],
    });
    for (const recorded of known.requests) {
      const { contentType, bytes } = bodyOf(recorded);
      const response = await fetch(url + recorded.path, {
        method: "POST",
        headers: { "content-type": contentType },
        body: bytes,
      });
      // The Java SDK fails on any member that it does not know.
      const members = status === 200 ? ["request_id", "data"] : ["request_id", "message", "timestamp"];
      expect([recorded.name, response.status, Object.keys(await response.json())]).toEqual([
        recorded.name,
        status,
        members,
      ]);
    }
  },
);

test("a user's recording is replayed, whatever it holds", async () => {
  const recorded = known.requests.find(({ name }) => name === "php-create-ascii");
  const request = {
    method: "POST",
    path: `/prefix${recorded.path}?x`,
    headers: recorded.headers,
    bodyBase64: recorded.bodyBase64,
  };
  const { fields } = recorded;
  const json = `{\n "request_id": "a", "access_key": "b", "tonce": 1,\n "payload": ${fields.payload},\n "signature": "c"\n}`;
  const steps = {
    good: { request, expect: "accepted", statuses: [200] },
    json: {
      request: { ...request, headers: { "content-type": "application/json" }, bodyBase64: btoa(json) },
      expect: "accepted",
    },
    forged: { request, expect: "refused", statuses: [500] },
    stranger: { request, expect: "refused", statuses: [400], data: { keep: ["access_key"] } },
    junk: { request: { method: "POST", path: "/api/v1/attestations", body: "?" }, expect: "refused" },
    unreadable: { request: { method: "POST", path: "", body: "?" }, expect: "accepted" },
    mistaken: { request, expect: "refused", data: { keep: [] } },
  };
  const vectors = Object.entries(steps).map(([id, step]) => ({
    id: `mine/${id}`,
    title: id,
    requirement: "B-SIG-1",
    steps: [step],
  }));
  const folder = scratch({
    "v.json": JSON.stringify({ formatVersion: 1, protocol: "baoquan", source: "me", vectors }),
  });
  const { url } = await serverWithKeys({
    keys: [{ accessKey: account.accessKey, certificate: keys.rsa1024.certificatePem }],
  });
  const result = await runSuite("baoquan", {
    url,
    settings: account,
    vectors: [join(folder, "v.json")],
    only: ["vector/mine"],
  });
  const outcomes = Object.keys(steps).map((id) => checkIn(result, `baoquan/vector/mine/${id}`).outcome);
  expect(outcomes).toEqual(["pass", "pass", "pass", "pass", "pass", "blocked", "fail"]);
});
