import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readEnvelope } from "../../wire/vocdoni/envelope.ts";
import { encodeSignature } from "../../wire/vocdoni/keys.ts";
import { digestOf, signerOf, signText, verifyResponse } from "../../wire/vocdoni/signing.ts";
import { goStringify, stringify } from "../../wire/vocdoni/stringify.ts";
import { ROOT } from "../support/cli.ts";
import { reference } from "../support/servers.ts";
import { client, connect, gateway, known, post, RECORDED_KEYS, stranger } from "./support.ts";

const RECORDED_AT = 1797726205;
const VENDOR_SAMPLES = join(ROOT, "../shared/protocols/vocdoni/vendor-samples.json");

test("the keys have the recorded addresses", () => {
  expect([client, stranger, gateway].map(({ address }) => address)).toEqual(
    Object.values(known.keys).map(({ address }) => address),
  );
});

test.each(known.canonical)("$name is written, hashed and signed as dvote-js and Go do", ({ input, js, go }) => {
  const signedAs = (text, encoding) => {
    const digest = digestOf(Buffer.from(text));
    const signature = encodeSignature(client.sign(digest), encoding);
    return { text, byteLength: Buffer.byteLength(text), digest: `0x${digest.toString("hex")}`, signature };
  };
  expect(signedAs(goStringify(JSON.parse(input)), { withoutPrefix: true, zeroBasedV: true })).toEqual(go);
  if (!js.throws) expect(signedAs(stringify(JSON.parse(input)))).toEqual(js);
});

test.each(known.signatureEncodings.variants)("the encoding $name is judged as Go does", ({ signature, goRouter }) => {
  const signer = signerOf(Buffer.from(known.signatureEncodings.text), signature);
  expect(signer === client.address).toBe(goRouter === "accepts");
});

test("our encodings are the recorded ones", () => {
  const { text, variants } = known.signatureEncodings;
  const signature = client.sign(digestOf(Buffer.from(text)));
  const ours = [{}, { withoutPrefix: true }, { zeroBasedV: true }, { upperCase: true }, { highS: true }];
  expect(variants.map((each) => each.signature)).toEqual(
    expect.arrayContaining(ours.map((each) => encodeSignature(signature, each))),
  );
  expect(signText(Buffer.from(text), client)).toBe(variants[0].signature);
});

test("every recorded response verifies", () => {
  const bodies = [
    ...known.serverExchanges.map(({ response }) => response.body),
    ...known.clientExchanges.map((each) => each.responseBody),
  ];
  const answers = bodies
    .filter((body) => body?.startsWith("{"))
    .map((body) => readEnvelope(Buffer.from(body), "response"));
  expect(answers).toHaveLength(42);
  expect(new Set(answers.map((answer) => verifyResponse(answer, gateway.address)?.scheme))).toEqual(
    new Set(["keccak256 with the Ethereum prefix"]),
  );
});

test("the reference, with its clock set, accepts each SDK request that is meant to succeed, over both transports", async () => {
  const { url } = await reference("vocdoni", { config: { ...RECORDED_KEYS, clock: RECORDED_AT } });
  const { call } = await connect(url);
  for (const send of [(body) => post(url, body), call]) {
    const refused = [];
    for (const { client: sdk, name, requestBody } of known.clientExchanges) {
      if (!(await send(requestBody)).response.ok) refused.push(`${sdk} ${name}`);
    }
    // An unknown method, a key that is not whitelisted, and a later protocol.
    expect(refused).toEqual([
      "dvote-js 0.16.5 error-containing-ampersand",
      "dvote-js 1.0.3 addFile-stranger",
      "dvote-js 1.16.2 addFile",
    ]);
  }
});

test("the go-router variant decides each recorded call as the router did, and signs alike", async () => {
  const { url } = await reference("vocdoni", { variant: "go-router", config: { ...RECORDED_KEYS, clock: 1797726197 } });
  const answered = known.serverExchanges.filter(({ name, response }) => !response.noAnswer && !name.startsWith("open"));
  for (const { name, request, response } of answered) {
    const ours = await fetch(new URL(request.path, url), { method: request.method, body: request.body || undefined });
    const text = await ours.text();
    expect([name, ours.status, text.includes('"ok":true')]).toEqual([
      name,
      response.status,
      response.body.includes('"ok":true'),
    ]);
    if (["signed-addFile", "fetchFile", "ping"].includes(name)) expect(text).toBe(response.body);
  }
});

test.skipIf(!existsSync(VENDOR_SAMPLES))("the vendor's own signatures recover to their addresses", () => {
  const { upstreamVectors } = JSON.parse(readFileSync(VENDOR_SAMPLES, "utf8"));
  expect(upstreamVectors.map(({ text, signature }) => signerOf(Buffer.from(text), signature))).toEqual(
    upstreamVectors.map(({ address }) => address),
  );
});
