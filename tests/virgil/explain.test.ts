import { randomBytes, randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { explainCapture } from "../../harness/capture/explain.ts";
import suite from "../../suites/virgil/index.ts";
import { agreementWithLeadingZero } from "../../suites/virgil/rare-values.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { misreadings, zerosDropped } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, isSignedBy, signRequest } from "../../wire/virgil/request.ts";
import { writePair, writeSignature } from "../../wire/virgil/signature.ts";
import { cli, scratch } from "../support/cli.ts";
import { bytes, known, privateKey, publicKey, requestOf } from "./recordings.ts";

const KEYS = { key: known.keys.p256.publicKeyPem, serviceKey: known.keys.p521.privateKeyPem };
const PLAIN = Buffer.from(`{ "virgil_card_id" : "${randomUUID()}", "private_key" : "ab/d" }`);

const explained = async (file, keys) => (await explainCapture(suite, Buffer.from(file), keys))[0];

/** A raw store request, made with these steps. */
async function made(steps = AS_SPECIFIED, signature?) {
  const service = { id: randomUUID(), key: publicKey("p521") };
  const agreement = steps === zerosDropped ? agreementWithLeadingZero(service.key) : undefined;
  const body = steps.encodeBody(writeEnvelope(seal(PLAIN, [service], { agreement, derivation: steps })));
  const request = { requestId: randomUUID(), plain: PLAIN, body };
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

test.each(recorded)("$path as $client sent it for $cardKey is valid", async ({ request, cardKey, serviceKey }) => {
  const keys = { key: known.keys[cardKey].publicKeyPem, serviceKey: known.keys[serviceKey].privateKeyPem };
  expect((await explained(request, keys)).valid).toBe(true);
});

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
  await expect(explained(await made(), { key: KEYS.key })).rejects.toThrow("--service-key");
});

test("the command shows the bytes, the digest and the signer, takes the key from a store, and masks it", async () => {
  const [, store, , deletion] = known.http[0].exchanges;
  const cwd = scratch({
    "store.http": store.request,
    "delete.http": deletion.request,
    "service.pem": known.keys.service.privateKeyPem,
    "other.pem": known.keys.p384.publicKeyPem,
  });
  const run = (...args) => cli(["explain", "virgil", ...args, "--service-key", "service.pem"], { cwd });
  const { code, stdout } = await run("store.http");
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /a36690d0-f067-4ee3-b3f9-bba6e5a88e8c\{"private_key":"\[redacted\]".*sha384 [0-9a-f]{96}.*brainpoolP512r1/s,
  );
  expect((await run("delete.http", "--key", "other.pem")).code).toBe(1);
  expect(await run("delete.http")).toMatchObject({ code: 2, stderr: expect.stringContaining("--key") });
});
