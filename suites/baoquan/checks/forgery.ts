// Wrong signatures that the catalogue does not make.
import { fc } from "../../../harness/index.ts";
import { writeBody } from "../../../wire/baoquan/body.ts";
import { type Call, newId } from "../call.ts";
import { copyOf } from "../client.ts";
import { BOTH_WRONG, DIGEST_INFO, flipped, withBlock, withBytes, withSignature } from "../forgeries.ts";
import { type BaoquanCheck, UNVERIFIED, WORKS } from "../kit.ts";

/** A JSON body whose signature is this JSON text. */
function withJsonSignature(value: string): Partial<Call> {
  return {
    ...withSignature("?"),
    write(fields, encoding) {
      const body = writeBody(encoding === "json" ? "json" : "json-string", fields);
      return { ...body, bytes: Buffer.from(body.bytes.toString().replace(/"\?"}$/, `${value}}`)) };
    },
  };
}

/** What follows from verifying nothing is put down to this check, so that lesser mistakes stay causes of their own. */
export const verifyingCheck: BaoquanCheck = {
  id: WORKS.anyVerifying,
  requirement: "B-SIG-5",
  title: "Signatures are verified at all",
  impact: "forgery",
  run: (client) => client.refuses({ "with any wrong signature": BOTH_WRONG }),
};

export const forgeryChecks: BaoquanCheck[] = [
  {
    id: "baoquan/signature/any-bit",
    requirement: "B-SIG-5",
    kind: "property",
    title: "Every bit of the signature counts",
    impact: "forgery",
    explainedBy: [WORKS.verifying],
    run: (client, t) =>
      t.forAll(
        fc.nat(4095),
        (bit) => client.refuses({ "with one bit of its signature changed": withBytes((bytes) => flipped(bytes, bit)) }),
        { independent: true, weight: 0.25, examples: [7, 4088] },
      ),
  },
  {
    id: WORKS.afterAcceptance,
    requirement: "B-SIG-5",
    title: "A payload that was accepted once is refused under a wrong signature",
    impact: "forgery",
    explainedBy: [WORKS.anyVerifying],
    async run(client) {
      const { payload } = client.call();
      const altered = { "that repeats an accepted payload under a wrong signature": await client.wrongSignature() };
      return client.refuses(altered, { base: () => ({ payload }), twinFirst: true });
    },
  },
  {
    id: WORKS.repetition,
    requirement: "B-SIG-5",
    title: "A wrong signature is refused on the very values that were just accepted, and when it is sent again",
    impact: "forgery",
    explainedBy: [WORKS.anyVerifying, WORKS.afterAcceptance],
    async run(client) {
      const copy = { ...copyOf(await client.given("a valid request")), ...(await client.wrongSignature()) };
      // A server may refuse the copy for its used request_id alone.
      const fresh = { ...copy, requestId: newId(), payload: client.call().payload };
      await client.refuses(
        {
          "that copies an accepted one but for its signature": copy,
          "that was refused a moment ago": copy,
          "with new values and a wrong signature": fresh,
          "whose wrong signature was refused a moment ago": fresh,
        },
        { inSequence: true },
      );
    },
  },
  {
    id: "baoquan/algorithm/padding",
    requirement: "B-SIG-2",
    title: "A signature whose PKCS#1 block is not exactly right is refused",
    impact: "leniency",
    explainedBy: UNVERIFIED,
    run: (client) =>
      client.refuses({
        "whose signed digest differs in its last bit": withBlock((digest) => [DIGEST_INFO, flipped(digest, 248)]),
        "whose signed block does not name its hash": withBlock((digest) => [digest]),
        "whose signed block has bytes after the digest": withBlock((digest) => [
          DIGEST_INFO,
          digest,
          Buffer.alloc(8, 1),
        ]),
        "whose signed block is not filled with 0xff": withBlock((digest) => [DIGEST_INFO, digest], 0x5a),
      }),
  },
  {
    id: `${WORKS.wellFormed}/stand-ins`,
    requirement: "B-SIG-5",
    title: "A stub, a blank or a number that is too large is refused as a signature",
    impact: "forgery",
    flaw: "malformed-signature",
    explainedBy: [WORKS.verifying],
    last: true,
    run: (client) =>
      client.refuses({
        "whose signature is cut to 16 bytes": withBytes((bytes) => bytes.subarray(0, 16)),
        "whose signature is larger than the modulus": withBytes((bytes) => Buffer.alloc(bytes.length, 0xff)),
        "whose signature is only padding": withSignature("===="),
        "whose signature is a space": withSignature(" "),
        "whose signature is the word null": withSignature("null"),
      }),
  },
  {
    id: "baoquan/signature/json-types",
    requirement: "B-SIG-5",
    title: "A JSON body whose signature is not a string is refused",
    impact: "forgery",
    explainedBy: [WORKS.verifying, WORKS.wellFormed, "unverified-json"],
    last: true,
    run: (client) =>
      client.refuses(
        Object.fromEntries(
          ["null", "true", "0", "[]", "{}"].map((value) => [
            `in JSON whose signature is ${value}`,
            withJsonSignature(value),
          ]),
        ),
      ),
  },
];
