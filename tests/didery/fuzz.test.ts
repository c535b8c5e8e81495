import fc from "fast-check";
import { expect, test } from "vitest";
import { Refusal } from "../../reference-impl/didery/refusal.ts";
import { rules } from "../../reference-impl/didery/rules.ts";
import { Didery } from "../../reference-impl/didery/service.ts";
import { Identity } from "../../suites/didery/identity.ts";
import { keyPair } from "../../wire/didery/keys.ts";
import {
  formatSignatureHeader,
  parseSignatureHeader,
  splitSignatureHeader,
} from "../../wire/didery/signature-header.ts";
import { formatStamp, instantOf } from "../../wire/didery/stamp.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";

test("a Signature header is read back as it was written", () => {
  const tags = fc.array(fc.tuple(fc.stringMatching(/^[a-z]{1,8}$/), fc.stringMatching(/^[\w=-]{0,90}$/)));
  fc.assert(
    fc.property(tags, fc.constantFrom(";", "; "), (written, separator) => {
      expect(splitSignatureHeader(formatSignatureHeader(written, separator) + separator)).toEqual(written);
    }),
    fuzzing,
  );
});

test("a damaged Signature header gives only tags that stand in it", () => {
  fc.assert(
    fc.property(damaged('name="EdDSA"; signer="AA=="; rotation="BB==";'), (bytes) => {
      const header = bytes.toString("latin1");
      for (const [, value] of parseSignatureHeader(header)) expect(header).toContain(`"${value}"`);
    }),
    fuzzing,
  );
});

test("a stamp is the instant that Date makes of it", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: -720, max: 840 }), (seconds, offset) => {
      const stamp = formatStamp(seconds, offset, "250");
      expect([instantOf(stamp), Date.parse(stamp)]).toEqual([
        BigInt(seconds) * 10n ** 9n + 250_000_000n,
        seconds * 1000 + 250,
      ]);
    }),
    fuzzing,
  );
  expect(["2001-02-30T00:00:00Z", "2001-01-01T25:00:00Z", "yesterday", 5].map(instantOf)).toEqual(
    Array(4).fill(undefined),
  );
});

const deliver = (didery, { method, path, headers, body }) =>
  didery.answer({ method, path, query: "", headers: { signature: headers.Signature }, body }).catch((error) => error);

test("the reference answers or refuses any signed body, and never throws", async () => {
  const writes = ["inception", "rotation", "revocation", "deletion", "blobAddition", "blobUpdate", "blobDeletion"];
  const fields = fc.dictionary(
    fc.constantFrom("id", "changed", "signer", "signers", "blob", "__proto__"),
    fc.jsonValue(),
    { maxKeys: 2 },
  );
  const didery = new Didery(rules, { maxRecords: 1e6, maxStoredBytes: 1e9 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...writes), fields, async (write, changed) => {
      const owner = new Identity(keyPair);
      for (const first of [owner.inception(), owner.blobAddition()]) await deliver(didery, first.request());
      const answer = await deliver(didery, owner[write]().with(changed).request());
      expect(answer.status).toBeLessThan(500);
    }),
    fuzzing,
  );
});

test("the reference refuses a record beyond its limit, and takes one again after a deletion", async () => {
  const didery = new Didery(rules, { maxRecords: 1, maxStoredBytes: 1e6 });
  const [first, second] = [new Identity(keyPair), new Identity(keyPair)];
  const answers = [];
  for (const write of [first.inception(), second.inception(), first.deletion(), second.inception()])
    answers.push(await deliver(didery, write.request()));
  expect(answers.map((answer) => answer.status)).toEqual([200, 409, 200, 200]);
  expect(answers[1]).toBeInstanceOf(Refusal);
});
