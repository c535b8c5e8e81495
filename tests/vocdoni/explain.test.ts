import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { explain, signs } from "../../suites/vocdoni/explain.ts";
import { loadAccount } from "../../wire/vocdoni/keys.ts";
import { misreadings } from "../../wire/vocdoni/misreadings.ts";
import { AS_SPECIFIED } from "../../wire/vocdoni/signing.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { reference } from "../support/servers.ts";
import {
  addFile,
  callWithSlip,
  client,
  connect,
  gateway,
  known,
  post,
  RECORDED_KEYS,
  signedCall,
  stranger,
} from "./support.ts";

const explained = (body, key = client.address) =>
  explain({ method: "POST", path: "/", headers: {}, body: Buffer.from(body) }, { key });
const slipNamed = (id) => misreadings.find((slip) => slip.id === id);

/** These leave the signature itself valid. */
const HARMLESS = ["v-0-1", "no-0x", "no-0x-and-v-0-1", "milliseconds"];

test.each(misreadings)("a call with the mistake $id is diagnosed", (slip) => {
  expect(explained(callWithSlip(slip))).toMatchObject({
    valid: HARMLESS.includes(slip.id),
    misreading: { id: slip.id },
  });
});

test.each(misreadings.flatMap((slip) => (slip.kin ?? []).map((form) => ({ ...slip, ...form }))))(
  "so is another form of $id",
  (slip) => expect(explained(callWithSlip(slip)).misreading.id).toBe(slip.id),
);

test.each([27, 28])("a v of %i that is wrong or left off is diagnosed", (v) => {
  const calls = Array.from({ length: 16 }, (_, at) => signedCall(addFile({ timestamp: at })));
  const call = calls.find((each) => each.endsWith(`${v.toString(16)}"}`));
  const ending = (end) => explained(`${call.slice(0, -4)}${end}"}`);
  expect(ending((55 - v).toString(16))).toMatchObject({ valid: false, misreading: { id: "v-wrong" } });
  expect(ending("")).toMatchObject({ valid: false, misreading: { id: "v-missing" } });
});

test("the reference logs each mistake for which it refuses a call", async () => {
  const logged = [];
  const { url } = await reference("vocdoni", {
    config: RECORDED_KEYS,
    onRefusal: (refusal) => logged.push(refusal.misreading()?.id),
  });
  for (const slip of [...misreadings, AS_SPECIFIED]) await post(url, callWithSlip(slip));
  await post(url, callWithSlip(slipNamed("sha256"), stranger));
  const accepted = ["keys-unsorted", "v-0-1", "no-0x", "no-0x-and-v-0-1"];
  expect(logged).toEqual([...misreadings.map(({ id }) => id).filter((id) => !accepted.includes(id)), undefined]);
});

test("a wrong key or random bytes get no diagnosis", () => {
  const random = (seed) => `0x${createHash("sha512").update(seed).digest("hex")}`;
  const bodies = [
    ...[AS_SPECIFIED, ...["v-0-1", "milliseconds", "sha3-256"].map(slipNamed)].map((slip) =>
      callWithSlip(slip, stranger),
    ),
    ...["1b", "1c", "00", "01", "ff", ""].map((v) => callWithSlip({ ...AS_SPECIFIED, encode: () => random(v) + v })),
    signedCall(addFile(), { account: stranger }),
  ];
  for (const body of bodies) expect(explained(body)).toMatchObject({ valid: false, misreading: undefined });
});

test("fields signed in one order and sent in another are diagnosed", () => {
  const request = addFile();
  const signing = { ...AS_SPECIFIED, text: () => Buffer.from(JSON.stringify(request)) };
  expect(explained(signedCall(request, { signing })).misreading.id).toBe("keys-unsorted");
});

test("a wrong hash is diagnosed where the keys are unsorted too", () => {
  const signing = { ...slipNamed("no-prefix"), text: ({ sent }) => sent };
  expect(explained(callWithSlip(signing)).misreading.id).toBe("no-prefix");
});

test("each signed call in the recordings is valid, but for those made wrong on purpose", () => {
  const calls = [
    ...known.serverExchanges.map(({ name, request }) => [name, request.body]),
    ...known.clientExchanges.map((each) => [`${each.client} ${each.name}`, each.requestBody]),
  ].filter(([, body]) => /"signature":"0x\w{130}"/.test(body));
  const invalid = calls.map(([name, body]) => [name, explained(body)]).filter(([, { valid }]) => !valid);
  expect(calls.length).toBeGreaterThan(20);
  expect(Object.fromEntries(invalid.map(([name, { misreading }]) => [name, misreading?.id ?? "none"]))).toEqual({
    "not-whitelisted": "none",
    "tampered-after-signing": "none",
    "unsorted-wire-wire-signature": "keys-unsorted",
    "dvote-js 1.0.3 addFile-stranger": "none",
    "dvote-js 1.16.2 addFile": "vocdoni-signed-message",
  });
});

test("a call in a legacy code page is refused with that cause", () => {
  expect(() => explained(Buffer.from(signedCall(addFile({ name: "é" })), "latin1"))).toThrow(/not UTF-8/);
});

test("a response is explained too", () => {
  const { body } = known.serverExchanges[0].response;
  expect(explained(body, gateway.address)).toMatchObject({ valid: true, author: "server", signer: gateway.address });
  expect(explained(body.replace("r-1", "r-2"), gateway.address).valid).toBe(false);
});

test("the command shows bytes, digest, signer and age, and needs --key", async () => {
  const { text, digest, signature } = known.canonical.find(({ name }) => name === "plain-request").js;
  const body = `{"id":"1","request":${text},"signature":"${signature}"}`;
  const input = `POST /dvote HTTP/1.1\r\nHost: localhost\r\n\r\n${body}`;
  const run = (...args) => cli(["explain", "vocdoni", "-", ...args], { input });
  const { code, stdout } = await run("--key", known.keys.client.publicKey);
  expect(code).toBe(0);
  for (const part of [`89${text}`, digest.slice(2), client.address, "outside the window"])
    expect(stdout).toContain(part);
  expect((await run("--key", stranger.address)).code).toBe(1);
  expect(await run()).toMatchObject({ code: 2, stdout: expect.stringContaining(client.address) });
});

test("serve logs a refusal with its rule, and keeps the rule off the wire", async () => {
  const { url, printed } = await serve("vocdoni");
  const { response } = await post(url, signedCall(addFile()));
  await printed(/refused addFile \(id a-1\): V-AUTH-3/);
  expect(Object.keys(response)).toEqual(["message", "ok", "request", "timestamp"]);
});

test("signMessage(hashMessage(text)) is named", () => {
  const body = readFileSync(new URL("hashed-twice.txt", import.meta.url));
  expect(explained(body, "0x761013b9cBa83896a31bF29869ee6Ef94b5fd27B")).toMatchObject({
    valid: false,
    misreading: { id: "hashed-twice", slip: expect.stringContaining("signMessage(hashMessage(text))") },
  });
});

test.each([
  ['{"method": "m", "name": "é🙂"}', '{"method": "m", "name": "\\u00e9\\ud83d\\ude42"}', "escapes-differ"],
  ['{"method": "m", "name": "\\u00e9"}', '{"method": "m", "name": "é"}', "escapes-differ"],
  ['{"method":"m","name":"\\u00e9"}', '{"method":"m","name":"é"}', "json-ascii-escapes"],
  ['{"method": "m", "name": "\\u00e9"}', '{"method":"m","name":"\\u00e9"}', "json-python-spacing"],
  ['{"method":"m","name":"é"}', '{"method":"m","name":"\\u00e9"}', "in its escapes"],
])("%s signed and %s sent is put down to the real difference", (signed, text, named) => {
  const signing = { ...AS_SPECIFIED, text: () => Buffer.from(signed) };
  const { misreading, notes } = explained(signedCall(undefined, { signing, text }));
  expect(misreading?.id ?? notes[0]).toContain(named);
});

test.each([
  [true, "POST", signedCall(addFile())],
  [true, "POST", signedCall(addFile()).slice(0, -9)],
  [true, "POST", ""],
  [true, "", known.serverExchanges[0].response.body],
  [false, "POST", '{"id":"1","request":{"method":"getInfo","timestamp":1},"signature":""}'],
  [false, "POST", '{"event":"click"}'],
  [false, "GET", ""],
])("signs gives %s for %s %s", (expected, method, body) => {
  expect(signs({ method, path: "/", headers: {}, body: Buffer.from(body) })).toBe(expected);
});

test("serve logs and records calls over both transports, and explain reads them with no flags", async () => {
  const folder = join(scratch({}), "calls");
  const { url, config, printed } = await serve("vocdoni", "--record", folder);
  const account = loadAccount(parse(readFileSync(config, "utf8")).targets[0].settings.privateKey, "privateKey");
  const calls = [signedCall(addFile(), { account }), callWithSlip(slipNamed("sha256"), account)];
  const socket = await connect(url);
  for (const body of calls) await post(url, body);
  for (const body of calls) await socket.call(body);
  await printed(/accepted POST .*\nrefused addFile .*\(sha256\).*\naccepted WS .*\nrefused addFile .*\(sha256\).*0004/);
  for (const at of [1, 2, 3, 4]) {
    const { code, stdout } = await cli(["explain", "vocdoni", join(folder, `000${at}.http`)]);
    expect([code, stdout.includes("sha256: the client")]).toEqual(at % 2 ? [0, false] : [1, true]);
  }
});

test("a recording names the whitelisted address that made the call", async () => {
  const named = [];
  const config = { whitelist: [client.address, stranger.address] };
  const { url } = await reference("vocdoni", { config, onHandled: ({ keys }) => named.push(keys.key) });
  for (const slip of [AS_SPECIFIED, slipNamed("sha256")]) await post(url, callWithSlip(slip));
  expect(named).toEqual([client.address, client.address]);
});
