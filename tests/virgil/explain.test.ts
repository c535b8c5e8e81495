import { randomBytes, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { explainCapture } from "../../harness/capture/explain.ts";
import suite from "../../suites/virgil/index.ts";
import { agreementWithLeadingZero } from "../../suites/virgil/rare-values.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { withCardId } from "../../wire/virgil/key-files.ts";
import { misreadings, zerosDropped } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, isSignedBy, signRequest } from "../../wire/virgil/request.ts";
import { writePair, writeSignature } from "../../wire/virgil/signature.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { bytes, known, privateKey, publicKey, requestOf } from "./recordings.ts";
import { ownerOf } from "./targets.ts";

const [SERVICE_ID, CARD_ID] = [`a${randomUUID().slice(1)}`, randomUUID()];
const KEYS = { key: known.keys.p256.publicKeyPem, serviceKey: withCardId(SERVICE_ID, known.keys.p521.privateKeyPem) };
const PLAIN = Buffer.from(`{ "virgil_card_id" : "${CARD_ID}", "private_key" : "ab/d" }`);

const explained = async (file, keys) => (await explainCapture(suite, Buffer.from(file), keys))[0];

/** A raw store request, made with these steps. */
async function made(
  steps = AS_SPECIFIED,
  signature?,
  { id = SERVICE_ID, plain = PLAIN, requestId = randomUUID() } = {},
) {
  const service = { id, key: publicKey("p521") };
  const agreement = steps === zerosDropped ? agreementWithLeadingZero(service.key) : undefined;
  const body = steps.encodeBody(writeEnvelope(seal(plain, [service], { agreement, derivation: steps })));
  const request = { requestId, plain, body };
  const sign = () => signRequest(request, privateKey("p256"), steps);
  let header = signature ?? sign();
  // Some signatures read the same in either base64.
  while (steps.id?.startsWith("signature-") && isSignedBy(request, header, publicKey("p256"))) header = sign();
  const head = `POST /v3/private-key HTTP/1.1\r\nX-VIRGIL-REQUEST-ID: ${request.requestId}\r\nX-VIRGIL-REQUEST-SIGN: ${header}`;
  return Buffer.concat([Buffer.from(`${head}\r\nContent-Length: ${body.length}\r\n\r\n`), body]);
}

test.each(misreadings)("a request made with $id is diagnosed", async (slip) => {
  const { valid, misreading } = await explained(await made(slip), KEYS);
  expect([valid, misreading?.id]).toEqual([false, slip.id]);
});

test("a wrong key, or a random signature, gets no diagnosis", async () => {
  const number = () => BigInt(`0x${randomBytes(31).toString("hex")}`);
  const wellFormed = writeSignature({ hash: "sha384", bare: writePair({ r: number(), s: number() }) });
  for (const [file, keys] of [
    [await made(), { ...KEYS, key: known.keys.k256.publicKeyPem }],
    [await made(), { ...KEYS, key: known.keys.c25519.publicKeyPem }],
    [await made(), { ...KEYS, serviceKey: known.keys.service.privateKeyPem }],
    [await made(AS_SPECIFIED, toBase64(randomBytes(90))), KEYS],
    [await made(AS_SPECIFIED, toBase64(wellFormed)), KEYS],
  ]) {
    const { valid, misreading } = await explained(file, keys);
    expect([valid, misreading]).toEqual([false, undefined]);
  }
});

const recorded = known.http.flatMap((flow) =>
  flow.exchanges
    .filter(({ request, plaintext }) => plaintext || request.includes("REQUEST-SIGN"))
    .map((exchange) => ({ ...flow, ...exchange, path: requestOf(exchange).path })),
);

test.each(recorded)(
  "$path as $client sent it for $cardKey is valid",
  async ({ request, cardKey, serviceKey, serviceCardId }) => {
    const keys = {
      key: known.keys[cardKey].publicKeyPem,
      serviceKey: withCardId(serviceCardId, known.keys[serviceKey].privateKeyPem),
    };
    expect((await explained(request, keys)).valid).toBe(true);
  },
);

test("a grab's response in a capture is opened, or its mistake named", () => {
  const grab = known.http[0].exchanges[2];
  const explain = (body) =>
    suite.explain(
      { ...requestOf(grab), responseBody: Buffer.from(body) },
      { serviceKey: known.keys.service.privateKeyPem },
    );
  expect(explain(grab.response.body).notes.join()).toContain('The response holds {"private_key":"[redacted]"');
  expect(explain(`"${grab.response.body}"`)).toMatchObject({
    valid: false,
    author: "server",
    misreading: { id: "body-quoted" },
  });
  expect(explain(bytes(grab.response.body)).misreading.id).toBe("body-not-base64");
});

test("without the service's key, only a signature over the ciphertext is recognised", async () => {
  expect((await explained(await made(misreadings[0]), { key: KEYS.key })).misreading.id).toBe("ciphertext-signed");
  expect(await explained(await made(), { key: KEYS.key })).toMatchObject({
    valid: false,
    undecided: true,
    summary: expect.stringContaining("--service-key"),
  });
});

test("the command shows the bytes, the digest and the signer, and masks the key in a store", async () => {
  const [, store, , deletion] = known.http[0].exchanges;
  const cwd = scratch({
    "store.http": store.request,
    "delete.http": deletion.request,
    "service.pem": withCardId(known.http[0].serviceCardId, known.keys.service.privateKeyPem),
    "card.pem": known.keys[known.http[0].cardKey].publicKeyPem,
    "other.pem": known.keys.p384.publicKeyPem,
  });
  const run = (...args) => cli(["explain", "virgil", ...args, "--service-key", "service.pem"], { cwd });
  const { code, stdout } = await run("store.http", "--key", "card.pem");
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /a36690d0-f067-4ee3-b3f9-bba6e5a88e8c\{"private_key":"\[redacted\]".*sha384 [0-9a-f]{96}.*brainpoolP512r1/s,
  );
  expect((await run("delete.http", "--key", "other.pem")).code).toBe(1);
  for (const file of ["store.http", "delete.http"])
    expect(await run(file)).toMatchObject({ code: 2, stdout: expect.stringContaining("--key") });
});

test("a recipient id is wrong, or not verified, unless it is known to be the service's", async () => {
  const withoutId = { ...KEYS, serviceKey: known.keys.p521.privateKeyPem };
  for (const [id, keys, undecided] of [
    [randomUUID(), KEYS, false],
    [SERVICE_ID.toUpperCase(), KEYS, false],
    [CARD_ID, withoutId, false],
    ["private-keys", withoutId, false],
    [randomUUID(), { ...withoutId, serviceId: SERVICE_ID }, false],
  ]) {
    const summary = expect.stringContaining("recipient id");
    expect(await explained(await made(AS_SPECIFIED, undefined, { id }), keys)).toMatchObject({
      valid: false,
      undecided,
      summary,
    });
  }
  const { valid, notes } = await explained(await made(AS_SPECIFIED, undefined, { id: SERVICE_ID }), withoutId);
  expect([valid, notes.at(-1)]).toEqual([true, expect.stringContaining("--service-id")]);
});

test("a request id that the service refuses is not valid, though it is signed", async () => {
  expect((await explained(await made(AS_SPECIFIED, undefined, { requestId: "1" }), KEYS)).valid).toBe(false);
});

test.each([
  ['{"a":"\\u00e9"}', '{"a":"é"}', "json-unescaped"],
  ['{"a": "b\\/c"}', '{"a": "b/c"}', "json-unescaped"],
  ['{"a": "é"}', '{"a": "\\u00e9"}', "json-ascii-escaped"],
  ['{"a": "é"}', '{"a":"\\u00e9"}', "json-compacted-ascii"],
  ['{"a": "é"}', '{"a":"é"}', "json-compacted"],
  ['{"a":"b/c"}', '{"a":"b\\/c"}', "json-slashes-escaped"],
])("%s sent and %s signed is %s", async (sent, signed, id) => {
  const steps = { ...AS_SPECIFIED, signedBytes: ({ requestId }) => Buffer.from(requestId + signed) };
  const { misreading, signedInstead } = await explained(
    await made(steps, undefined, { plain: Buffer.from(sent) }),
    KEYS,
  );
  expect([misreading.id, signedInstead.toString().slice(36)]).toEqual([id, signed]);
});

test("the three endpoints and any signed request are judged, and nothing else", () => {
  const signs = (method, path, headers = {}) => suite.signs({ method, path, headers, body: Buffer.alloc(0) });
  expect([
    signs("POST", "/v3/private-key/actions/grab"),
    signs("POST", "/v3/virgil-card", { "x-virgil-request-sign": "" }),
  ]).toEqual([true, true]);
  expect([signs("OPTIONS", "/v3/private-key"), signs("POST", "/v1/verify")]).toEqual([false, false]);
});

test("what a default server records is explained with no flags, as the server judged it", async () => {
  const { config, cwd, printed } = await serve("virgil", "--record", "seen");
  const [target] = parse(readFileSync(config, "utf8")).targets;
  const [card, other] = target.settings.cards;
  const misaddressed = { ...target, settings: { ...target.settings, serviceCardId: randomUUID() } };
  await ownerOf(target, { ...card, privateKey: other.privateKey }).store();
  await ownerOf(target, card).store();
  await ownerOf(target, card).grab();
  await ownerOf(misaddressed, card).send("delete", {});
  await ownerOf(
    target,
    card,
    misreadings.find(({ id }) => id === "id-left-out"),
  ).send("delete", {});
  await printed(/refused .*\naccepted .*\naccepted .*\nrefused .*\nrefused .*0005/);
  for (const [at, [code, text]] of [
    [1, "The signature is not valid"],
    [0, "The signature is valid"],
    [0, "The envelope opens"],
    [1, "The recipient id is wrong"],
    [1, "id-left-out"],
  ].entries()) {
    const result = await cli(["explain", "virgil", `seen/000${at + 1}.http`], { cwd });
    expect(result).toMatchObject({ code, stdout: expect.stringContaining(text) });
  }
});
