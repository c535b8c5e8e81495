import { createPrivateKey, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { explainCapture } from "../../harness/capture/explain.ts";
import { strangerKey, withBytes } from "../../suites/baoquan/forgeries.ts";
import suite from "../../suites/baoquan/index.ts";
import { Payloads } from "../../suites/baoquan/payloads.ts";
import known from "../../vectors/baoquan/known-answers.json" with { type: "json" };
import { ENCODINGS, fieldsIn, readBody, writeBody } from "../../wire/baoquan/body.ts";
import { toGbk } from "../../wire/baoquan/gbk.ts";
import { misreadings } from "../../wire/baoquan/misreadings.ts";
import { AS_SPECIFIED } from "../../wire/baoquan/signature.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { accessKey, attestation, certificatePem, keys, post, rawHttp, serverWithKeys, signed } from "./support.ts";

const BASE = "http://api.example/gateway";
// A payload that every mistake changes, each in its own way.
const TELLING = ' {"z": "é 测 a/b <c=d> % \\u00fc \\/",\r\n "a": [1,\n2]} ';
const explain = async (file) => (await explainCapture(suite, Buffer.from(file), { key: certificatePem }))[0];
const fieldsOf = ({ headers, body }) => fieldsIn(readBody({ contentType: headers["Content-Type"], bytes: body }));

test.each(misreadings)("a request made with the mistake $id, in any of its forms, is diagnosed", async (slip) => {
  for (const form of [slip, ...(slip.id === "fields-reordered" ? slip.kin.slice(-3) : slip.kin)]) {
    for (const encoding of ["multipart", "urlencoded", "json-string"]) {
      const request = signed(BASE, { payload: TELLING, encoding }, { ...slip, ...form });
      const explanation = await explain(rawHttp(request));
      expect(explanation).toMatchObject({ valid: false, misreading: { id: slip.id }, signedInstead: request.signed });
    }
  }
});

test("GBK is written as iconv writes it, with ? for what it lacks", () => {
  expect(toGbk("a测试ü😀").toString("hex")).toBe("61b2e2cad4a8b93f");
});

test("a wrong key or random bytes get no diagnosis", async () => {
  const wrongKey = { key: createPrivateKey(keys.rsa2048.privateKeyPem) };
  const sameSize = { key: await strangerKey(1024) };
  for (const slip of [undefined, ...misreadings]) {
    for (const forged of [wrongKey, sameSize, withBytes(({ length }) => randomBytes(length))]) {
      const request = signed(BASE, { payload: TELLING, ...forged }, slip);
      expect(await explain(rawHttp(request))).toMatchObject({ valid: false, misreading: undefined });
    }
  }
});

const EDITS = {
  untouched: (text) => text,
  "to LF": (text) => text.replaceAll("\r\n", "\n"),
  "to LF, with one more at the end": (text) => `${text.replaceAll("\r\n", "\n")}\n`,
  "to LF, without Content-Length": (text) => text.replaceAll("\r\n", "\n").replace(/Content-Length.*\n/, ""),
  "to CRLF": (text) => text.replace(/\r?\n/g, "\r\n"),
  "to UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
};

test.each(Object.keys(EDITS))("a file whose line ends are %s is valid in every encoding", async (edit) => {
  const payloads = ['{"a": "测"}', '{"a":\n1}', '{\n"a": 1\n}', JSON.stringify({ a: [1, 2] }, null, 2)];
  for (const encoding of ENCODINGS) {
    for (const payload of payloads) {
      const file = EDITS[edit](rawHttp(signed(BASE, { payload, encoding })).toString());
      expect([encoding, payload, (await explain(file)).valid]).toEqual([encoding, payload, true]);
    }
  }
});

test("recorded uploads stay valid, and are not blamed, after an editor changed their line ends", async () => {
  for (const { path, headers, bodyBase64 } of known.requests.filter(
    ({ key, files }) => key === "rsa1024" && files.length,
  )) {
    const text = rawHttp({
      method: "POST",
      url: BASE + path,
      headers,
      body: Buffer.from(bodyBase64, "base64"),
    }).toString();
    for (const edit of Object.values(EDITS)) {
      const { valid, notes } = await explain(edit(text));
      expect([valid, notes.filter((note) => note.includes("checksum"))]).toEqual([true, []]);
    }
  }
});

test.each(["-F", "--form-string", "--data-urlencode"])("a curl command with %s is read", async (option) => {
  const fields = Object.entries(fieldsOf(signed(BASE, { payload: '{"a": "测 b+c&d"}' })));
  const lines = [`curl ${BASE}/api/v1/attestations`, ...fields.map(([name, value]) => `${option} '${name}=${value}'`)];
  for (const lineEnd of ["\n", "\r\n"])
    expect((await explain(lines.join(` \\${lineEnd}  `) + lineEnd)).valid).toBe(true);
});

test("curl's plain -d is caught turning + into a space, and noted for mislabelling JSON", async () => {
  const pairs = Object.entries(fieldsOf(signed(BASE))).map(([name, value]) => `-d '${name}=${value}'`);
  expect((await explain(`curl ${BASE}/api/v1/attestations ${pairs.join(" ")}`)).misreading.id).toBe("plus-as-space");
  const { notes } = await explain(`curl ${BASE}/api/v1/attestations -d '${signed(BASE, { encoding: "json" }).body}'`);
  expect(notes[0]).toMatch(/^The body is json, but/);
});

test.each(ENCODINGS)("a bare %s body is read, and its API found", async (encoding) => {
  const { body } = signed(BASE, { encoding, path: "/api/v2/factoids" });
  expect(await explain(body)).toMatchObject({
    valid: true,
    notes: expect.arrayContaining([expect.stringContaining("/api/v2/factoids")]),
  });
});

test("an old tonce and a changed file are noted, and leave the signature valid", async () => {
  const { payload, uploads } = new Payloads().withFiles([[Buffer.from("a")]]);
  const request = signed(BASE, { payload, uploads: [{ ...uploads[0], value: Buffer.from("b") }], tonce: "1464594744" });
  expect(await explain(rawHttp(request))).toMatchObject({
    valid: true,
    notes: [
      expect.stringMatching(/2016-05-30T07:52:24Z, \d+ s ago/),
      expect.stringContaining("does not match its signed checksum"),
    ],
  });
});

test("the command exits 0, 1, 2 or 3", async () => {
  const sha1 = misreadings.find(({ id }) => id === "sha1");
  const cwd = scratch({
    "cert.pem": certificatePem,
    good: rawHttp(signed(BASE)),
    bad: rawHttp(signed(BASE, {}, sha1)),
    other: "a=b",
  });
  const run = (...args) => cli(["explain", "baoquan", ...args], { cwd });
  expect(await run("good", "--key", "cert.pem")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("POST/api/v1/attestationsSc"),
  });
  expect(await run("bad", "--key", "cert.pem")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("sha1: the client"),
  });
  expect(await run("good")).toMatchObject({ code: 2, stdout: expect.stringContaining("--key") });
  expect(await run("other", "--key", "cert.pem")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("none of the fields"),
  });
});

test("serve takes keys and a clock, logs the rule and the mistake, and keeps the mistake out of its answer", async () => {
  const config = `keys: [{ accessKey: ${accessKey}, certificate: cert.pem }]\nclock: 2016-05-30T07:52:24Z\n`;
  const { url, printed } = await serve(
    "baoquan",
    "--config",
    join(scratch({ "cert.pem": certificatePem, "c.yaml": config }), "c.yaml"),
  );
  const call = { tonce: "1464594744", requestId: "r1", signatureShape: undefined, payload: attestation() };
  expect((await post(url, call)).status).toBe(200);
  expect(
    await post(
      url,
      call,
      misreadings.find(({ id }) => id === "base64-unpadded"),
    ),
  ).toEqual({
    status: 500,
    request_id: "r1",
    message: "The signature does not verify.",
    timestamp: 1464594744000,
  });
  await post(url, { ...call, tonce: "1464594744000" });
  await printed(/refused POST \/api\/v1\/attestations: B-SIG-5: .*base64-unpadded.*\n.*B-TIME-1: .*tonce-milliseconds/);
});

test.each([
  ['{"a": "é"}', '{"a": "\\u00e9"}', "json-unescaped"],
  ['{"a":"é"}', '{"a":"\\u00e9"}', "json-unescaped"],
  ['{\n  "a": "😀"\n}', '{\n  "a": "\\uD83D\\uDE00"\n}', "json-unescaped"],
  ['{"a":"é/\\\\u00e9"}', '{"a":"\\u00e9\\/\\\\u00e9"}', "json-unescaped"],
  ['{"a": "\\u00e9"}', '{"a": "é"}', "json-escaped"],
  ['{"a":"\\u00e9"}', '{"a":"é"}', "json-escaped"],
  ['{"a":"\\u00E9"}', '{"a":"\\u00e9"}', "json-escaped"],
  ['{"a":"\\u00e9 b"}', '{"a": "\\u00e9 b"}', "json-compacted"],
  ['{"a": "é"}', '{"a":"é"}', "json-python"],
])("%j signed and %j sent is %s", async (text, payload, id) => {
  const request = signed(BASE, { payload }, { ...AS_SPECIFIED, payload: () => text });
  const { misreading, signedInstead } = await explain(rawHttp(request));
  expect([misreading.id, signedInstead]).toEqual([id, request.signed]);
  expect(misreading.slip.includes("spaces")).toBe(!id.endsWith("escaped"));
});

const editing = (encoding, edit) => ({ write: (fields) => edit(writeBody(encoding, fields)) });
const withText = (edit) => (body) => ({ ...body, bytes: Buffer.from(edit(body.bytes.toString()), "latin1") });

test.each([
  ["another encoding", { payload: attestation({ a: "é" }), ...editing("multipart", withText(String)) }],
  [
    "LF between",
    editing(
      "multipart",
      withText((text) => text.replaceAll("\r\n", "\n")),
    ),
  ],
  [
    "repeated",
    editing(
      "urlencoded",
      withText((text) => `${text}&payload=1`),
    ),
  ],
  ["Content-Type", editing("json", (body) => ({ ...body, contentType: "text/plain" }))],
  ["not POST", { verb: "PUT" }],
])("a right signature in a request that the server refuses is not valid: %s", async (reason, changes) => {
  const request = signed((await serverWithKeys()).url, changes);
  expect((await fetch(request.url, request)).ok).toBe(false);
  expect(await explain(rawHttp(request))).toMatchObject({ valid: false, summary: expect.stringContaining(reason) });
});

test.each([
  ["POST", "/gateway/api/v1/attestations?a=b", "", true],
  ["POST", "/api/v3/other", "", true],
  ["POST", "/api/v1/factoids", "\x1f\x8b", true],
  ["POST", "/rewritten", "tonce=1", true],
  ["", "", '{"access_key":"a"}', true],
  ["", "", '{"request_id":"a","data":{}}', false],
  ["POST", "/api/v1/login", "user=a", false],
  ["OPTIONS", "/api/v1/attestations", "", false],
  ["GET", "/favicon.ico", "", false],
])("whether %s %s with the body %j is signed: %s", (method, path, body, isSigned) => {
  expect(suite.signs({ method, path, headers: {}, body: Buffer.from(body) })).toBe(isSigned);
});

test("what a default server records is explained with no flags, under each account's own key", async () => {
  const cwd = scratch();
  const { url, config, printed } = await serve("baoquan", "--record", cwd);
  const [{ settings }] = parse(readFileSync(config, "utf8")).targets;
  const first = { accessKey: settings.accessKey, key: createPrivateKey(settings.privateKey) };
  await post(url, first);
  await post(url, { accessKey: settings.secondAccessKey, key: createPrivateKey(settings.secondPrivateKey) });
  await post(
    url,
    first,
    misreadings.find(({ id }) => id === "sha1"),
  );
  await post(url, { ...first, ...editing("json", (body) => ({ ...body, contentType: "text/plain" })) });
  await post(url);
  await printed(/accepted.*\n.*accepted.*\n.*refused.*sha1.*\n.*refused.*\n.*refused.*B-KEY-2/);
  const outcomes = [
    [0, "is valid"],
    [0, "is valid"],
    [1, "sha1"],
    [1, "Content-Type"],
    [2, "--key"],
  ];
  for (const [at, [code, text]] of outcomes.entries()) {
    const result = await cli(["explain", "baoquan", `000${at + 1}.http`], { cwd });
    expect(result).toMatchObject({ code, stdout: expect.stringContaining(text) });
  }
});
