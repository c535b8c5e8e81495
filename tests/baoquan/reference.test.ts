import { createPrivateKey } from "node:crypto";
import { expect, test } from "vitest";
import { checksumOf } from "../../wire/baoquan/attachments.ts";
import { writeBody } from "../../wire/baoquan/body.ts";
import { attestation, keys, post, serverWithKeys } from "./support.ts";

const reading = (ano, fields = null) => ({ path: "/api/v1/attestation", payload: JSON.stringify({ ano, fields }) });
const adding = (ano, more = {}) => ({ path: "/api/v1/factoids", payload: attestation({ ano, ...more }) });

test("the window is 300 s each way, edges included", async () => {
  const { url } = await serverWithKeys({ clock: 10_000 });
  const statuses = [9699, 9700, 10_300, 10_301].map(async (tonce) => (await post(url, { tonce: `${tonce}` })).status);
  expect(await Promise.all(statuses)).toEqual([400, 200, 200, 400]);
});

test("a payload object is verified over its text as sent", async () => {
  const { url } = await serverWithKeys();
  const payload = JSON.stringify(JSON.parse(attestation({ note: '}"测\\' })), null, 2);
  expect((await post(url, { encoding: "json", payload })).status).toBe(200);
  const forge = () => ({ payload: JSON.stringify(JSON.parse(payload)) });
  expect((await post(url, { encoding: "json", payload, forge })).status).toBe(500);
});

test("an account sees neither the numbers nor the unique_ids of another", async () => {
  const { url } = await serverWithKeys();
  const other = { accessKey: keys.rsa2048.accessKey, key: createPrivateKey(keys.rsa2048.privateKeyPem) };
  const payload = attestation();
  const { no } = (await post(url, { payload })).data;
  expect((await post(url, { ...other, ...reading(no) })).status).toBe(400);
  expect((await post(url, { ...other, payload })).data.no).not.toBe(no);
});

test("checksums are shown bare and by factoid, also if sent as objects or in a list, and fields chooses what is shown", async () => {
  const { url } = await serverWithKeys();
  const uploads = [{ name: "attachments[0][]", filename: "a.pdf", value: Buffer.from("a") }];
  const sealed = { checksum: checksumOf(uploads[0].value), sign: {} };
  const { no } = (
    await post(url, { uploads, payload: attestation({ completed: false, attachments: { 0: [sealed] } }) })
  ).data;
  const factoids = [{ unique_id: "later", type: "user", data: {} }];
  await post(url, { uploads, ...adding(no, { factoids, attachments: [[sealed.checksum]] }) });
  const { data } = await post(url, reading(no, ["attachments"]));
  expect(data).toMatchObject({
    no,
    completed: true,
    factoids: null,
    attachments: { 0: [sealed.checksum], 1: [sealed.checksum] },
  });
});

test("of racing completions exactly one wins", async () => {
  const { url } = await serverWithKeys();
  const { no } = (await post(url, { payload: attestation({ completed: false }) })).data;
  const answers = await Promise.all([1, 2, 3, 4].map(() => post(url, adding(no))));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400, 400]);
});

test("each limit is refused with its documented status, and the server goes on", async () => {
  const { url } = await serverWithKeys({ maxBodyBytes: 20_000, maxRecords: 2, maxStoredBytes: 2000 });
  const deep = attestation().replace('"sigconform"', "[".repeat(300) + "]".repeat(300));
  const write = (fields) => writeBody("urlencoded", [...fields, ...Array(300).fill(["a", "b"])]);
  const calls = [
    [413, { payload: attestation({ a: "x".repeat(20_000) }) }],
    [400, { payload: deep }],
    [400, { payload: deep, encoding: "json" }],
    [400, { write }],
    [400, { requestId: "x".repeat(65) }],
    [409, { payload: attestation({ a: "x".repeat(2000) }) }],
    [200, {}],
    [200, {}],
    [409, {}],
  ];
  for (const [status, call] of calls) {
    const error = status === 200 ? {} : { timestamp: expect.any(Number) };
    expect(await post(url, call)).toMatchObject({ status, ...error });
  }
});

test("reads may share a request_id, and only an exact replay of one is refused", async () => {
  const { url } = await serverWithKeys({ clock: 10_000 });
  const call = { requestId: "same", signatureShape: undefined, tonce: "10000" };
  const { no } = (await post(url, call)).data;
  const read = async (changes = {}) => (await post(url, { ...call, ...reading(no), ...changes })).status;
  const others = [await read(), await read({ tonce: "10001" }), await read(reading(no, ["factoids"]))];
  expect([...others, await read(), await read({ encoding: "urlencoded" })]).toEqual([200, 200, 200, 400, 400]);
});
