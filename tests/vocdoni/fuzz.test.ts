import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../harness/index.ts";
import { explain } from "../../suites/vocdoni/explain.ts";
import { agreedText, nestedJson } from "../../suites/vocdoni/generators.ts";
import { hasSortedKeys, readEnvelope } from "../../wire/vocdoni/envelope.ts";
import {
  decodeSignature,
  encodeSignature,
  loadAccount,
  loadAddress,
  recover,
  recoverer,
} from "../../wire/vocdoni/keys.ts";
import { goStringify, stringify } from "../../wire/vocdoni/stringify.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";
import { reference } from "../support/servers.ts";
import { client, connect, known, RECORDED_KEYS } from "./support.ts";

const calls = damaged(...known.clientExchanges.map(({ requestBody }) => requestBody));
const fewer = (share) => ({ ...fuzzing, numRuns: Math.ceil(fuzzing.numRuns * share) });

function orUsageError(step) {
  try {
    step();
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
  }
}

test("a request's bytes are found whatever lies around and inside it", () => {
  const json = fc
    .tuple(fc.jsonValue({ stringUnit: "binary" }), fc.nat(2))
    .map(([value, indent]) => JSON.stringify(value, null, indent));
  const name = fc.constantFrom('"request"', '"\\u0072equest"');
  fc.assert(
    fc.property(json, json, name, (text, other, key) => {
      const body = `\ufeff { "request":${other},"a":"\\"request\\":\\\\", ${key} :\t${text}\r\n,"z":{"request":${other}} }`;
      expect(readEnvelope(Buffer.from(body), "request").sent.toString()).toBe(text);
    }),
    fuzzing,
  );
});

test("in a damaged call, the bytes found are those of the request that is parsed", () => {
  fc.assert(
    fc.property(calls, (body) => {
      const envelope = readEnvelope(body, "request");
      if (envelope?.payload !== undefined) expect(JSON.parse(envelope.sent)).toEqual(envelope.payload);
    }),
    fuzzing,
  );
});

test("both writers keep the value, and count as sorted", () => {
  fc.assert(
    fc.property(fc.json({ stringUnit: "binary" }), fc.constantFrom(stringify, goStringify), (json, write) => {
      const envelope = readEnvelope(Buffer.from(`{"request":${write(JSON.parse(json))}}`), "request");
      expect(stringify(envelope.payload)).toBe(stringify(JSON.parse(json)));
      expect(hasSortedKeys(envelope)).toBe(true);
    }),
    fuzzing,
  );
});

test("Go and JavaScript agree on all that the suite generates", () => {
  fc.assert(
    fc.property(fc.oneof(agreedText, nestedJson), (value) => void expect(goStringify(value)).toBe(stringify(value))),
    fuzzing,
  );
});

test("a damaged signature is either no signature or the one that it spells", () => {
  const { variants } = known.signatureEncodings;
  fc.assert(
    fc.property(damaged(...variants.map(({ signature }) => signature)), (bytes) => {
      const signature = decodeSignature(bytes.toString());
      if (signature) expect(bytes.toString().toLowerCase()).toContain(encodeSignature(signature).slice(2, -2));
    }),
    fuzzing,
  );
});

test("a damaged key gives a usage error at worst", () => {
  fc.assert(
    fc.property(
      damaged(...Object.values(known.keys.client)),
      fc.constantFrom(loadAccount, loadAddress),
      (bytes, load) => orUsageError(() => load(bytes.toString(), "key")),
    ),
    fuzzing,
  );
});

test("explain takes a damaged call", () => {
  fc.assert(
    fc.property(calls, (body) =>
      orUsageError(() => explain({ method: "", path: "", headers: {}, body }, { key: client.address })),
    ),
    fewer(0.1),
  );
});

test("the reference answers every damaged call with an envelope", async () => {
  const { url } = await reference("vocdoni", { config: { ...RECORDED_KEYS, clock: 1797726205 } });
  const { call } = await connect(url);
  await fc.assert(
    fc.asyncProperty(calls, async (body) => void expect(typeof (await call(body)).response.ok).toBe("boolean")),
    fuzzing,
  );
});

test("recovering many digests under one signature gives what the library does for each", () => {
  const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map((each) => Buffer.from(each));
  fc.assert(
    fc.property(bytes(64), fc.constantFrom(27, 28), bytes(32), (rs, v, digest) => {
      const signature = Buffer.concat([rs, Buffer.of(v)]);
      expect(recoverer(signature)(digest)).toBe(recover(digest, signature));
    }),
    { ...fuzzing, numRuns: fuzzing.numRuns / 5 },
  );
});
