// A signature that is missing, wrong or of another algorithm.
import { constants, randomBytes } from "node:crypto";
import { fc } from "../../../harness/index.ts";
import { writeBody } from "../../../wire/baoquan/body.ts";
import { type Call, newId } from "../call.ts";
import { copyOf } from "../client.ts";
import { CORRUPTED, DIGEST_INFO, flipped, signedWith, withBlock, withBytes, withSignature } from "../forgeries.ts";
import { type BaoquanCheck, UNVERIFIED, WORKS } from "../kit.ts";

const MALFORMED = "baoquan/signature/malformed";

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

export const verifyingCheck: BaoquanCheck = {
  id: WORKS.verifying,
  requirement: "B-SIG-5",
  kind: "behaviour",
  title: "A request with one bit of its signature changed is refused",
  impact: "forgery",
  needs: [WORKS.signing],
  run: (client) => client.refuses({ "with one bit of its signature changed": CORRUPTED }),
};

export const forgeryChecks: BaoquanCheck[] = [
  {
    id: "baoquan/signature/any-bit",
    requirement: "B-SIG-5",
    kind: "property",
    title: "Every bit of the signature counts",
    impact: "forgery",
    explainedBy: [WORKS.verifying],
    needs: [WORKS.signing],
    run: (client, t) =>
      t.forAll(
        fc.nat(4095),
        (bit) => client.refuses({ "with one bit of its signature changed": withBytes((bytes) => flipped(bytes, bit)) }),
        { weight: 0.25, examples: [7, 4088] },
      ),
  },
  {
    id: WORKS.presence,
    requirement: "B-SIG-5",
    kind: "behaviour",
    title: "A request without a signature, or with an empty one, is refused",
    impact: "forgery",
    flaw: "signature-optional",
    explainedBy: [WORKS.verifying],
    needs: [WORKS.signing],
    run: (client) =>
      client.refuses({ "without a signature": withSignature(undefined), "with an empty signature": withSignature("") }),
  },
  {
    id: WORKS.afterAcceptance,
    requirement: "B-SIG-5",
    kind: "behaviour",
    title: "A payload that was accepted once is refused under a wrong signature",
    impact: "forgery",
    explainedBy: [WORKS.verifying],
    needs: [WORKS.signing],
    run(client) {
      const { payload } = client.call();
      const altered = { "that repeats an accepted payload under a wrong signature": CORRUPTED };
      return client.refuses(altered, { base: () => ({ payload }), twinFirst: true });
    },
  },
  {
    id: WORKS.repetition,
    requirement: "B-SIG-5",
    kind: "behaviour",
    title: "A wrong signature is refused on the very values that were just accepted, and when it is sent again",
    impact: "forgery",
    explainedBy: [WORKS.verifying, WORKS.afterAcceptance],
    needs: [WORKS.signing],
    async run(client) {
      const copy = { ...copyOf(await client.given("a valid request")), ...CORRUPTED };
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
    id: "baoquan/algorithm/others",
    requirement: "B-SIG-2",
    kind: "behaviour",
    title: "A signature with another hash, or with PSS, is refused",
    impact: "leniency",
    explainedBy: UNVERIFIED,
    needs: [WORKS.signing],
    run: (client) =>
      client.refuses({
        "signed with SHA-1": signedWith({ hash: "sha1" }),
        "signed with PSS": signedWith({ padding: constants.RSA_PKCS1_PSS_PADDING }),
        "signed with MD5": signedWith({ hash: "md5" }),
        "signed with SHA-384": signedWith({ hash: "sha384" }),
        "signed with SHA-512": signedWith({ hash: "sha512" }),
      }),
  },
  {
    id: "baoquan/algorithm/padding",
    requirement: "B-SIG-2",
    kind: "behaviour",
    title: "A signature whose PKCS#1 block is not exactly right is refused",
    impact: "leniency",
    explainedBy: UNVERIFIED,
    needs: [WORKS.signing],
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
    id: MALFORMED,
    requirement: "B-SIG-5",
    kind: "behaviour",
    title: "A signature of the wrong length or alphabet is refused",
    impact: "forgery",
    flaw: "malformed-signature",
    explainedBy: [WORKS.verifying],
    needs: [WORKS.signing],
    last: true,
    run: (client) =>
      client.refuses({
        "whose signature lacks its last byte": withBytes((bytes) => bytes.subarray(0, -1)),
        "whose signature is cut to 16 bytes": withBytes((bytes) => bytes.subarray(0, 16)),
        "whose signature has three bytes more": withBytes((bytes) => Buffer.concat([bytes, Buffer.of(1, 2, 3)])),
        "whose signature is random bytes": withBytes((bytes) => randomBytes(bytes.length)),
        "whose signature is all zeros": withBytes((bytes) => Buffer.alloc(bytes.length)),
        "whose signature is larger than the modulus": withBytes((bytes) => Buffer.alloc(bytes.length, 0xff)),
        "whose signature is not Base64": withSignature("!not*base64!"),
        "whose signature is only padding": withSignature("===="),
        "whose signature is a space": withSignature(" "),
        "whose signature is the word null": withSignature("null"),
      }),
  },
  {
    id: "baoquan/signature/json-types",
    requirement: "B-SIG-5",
    kind: "behaviour",
    title: "A JSON body whose signature is not a string is refused",
    impact: "forgery",
    explainedBy: [WORKS.verifying, MALFORMED, "unverified-json"],
    needs: [WORKS.signing],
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
