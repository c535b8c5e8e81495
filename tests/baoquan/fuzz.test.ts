import { createPublicKey } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../harness/index.ts";
import { Reply } from "../../harness/model/reply.ts";
import { rules } from "../../reference-impl/baoquan/rules.ts";
import { Baoquan } from "../../reference-impl/baoquan/service.ts";
import { byDifference, byLooks, byStatus } from "../../suites/baoquan/answers.ts";
import suite from "../../suites/baoquan/index.ts";
import { Payloads } from "../../suites/baoquan/payloads.ts";
import { ENCODINGS, fieldsIn, readBody, rewriteBody, uploadsIn, writeBody } from "../../wire/baoquan/body.ts";
import { FIELD_NAMES } from "../../wire/baoquan/signature.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";
import { accessKey, attestation, certificatePem, key, signed } from "./support.ts";

const text = fc.string({ unit: "binary" });
const fields = fc
  .record({ request_id: text, access_key: text, tonce: text, payload: fc.json(), signature: text })
  .filter(({ payload }) => /^[{[]/.test(payload));
const URL_OF_API = "http://api.example";

function answerTo(contentType, body, path = "/api/v1/attestations") {
  const config = {
    clockOffset: 0,
    tonceWindow: 0,
    basePath: "",
    placeholders: ["N1"],
    maxRecords: 9,
    maxStoredBytes: 1e6,
  };
  const server = new Baoquan({ rules, config, refused() {} }, new Map([[accessKey, createPublicKey(key)]]));
  const { status, body: answer } = server.answer({
    method: "POST",
    path,
    query: "",
    headers: { "content-type": contentType },
    body,
  });
  return { status, ...JSON.parse(answer) };
}

test.each(ENCODINGS)("a %s body is read back as written, and as rewritten", (encoding) => {
  fc.assert(
    fc.property(fields, fields, (first, second) => {
      const body = writeBody(encoding, Object.entries(first));
      expect(fieldsIn(readBody(body))).toEqual(first);
      const { tonce: _, ...others } = second;
      expect(fieldsIn(readBody(rewriteBody(body, others)))).toEqual({ ...first, ...others });
    }),
    fuzzing,
  );
});

test("Node's form parser reads what we write, and we read what it writes", async () => {
  const line = text.map((each) => `x${each.replace(/[\r\n]/g, "")}`);
  await fc.assert(
    fc.asyncProperty(line, fc.uint8Array(), async (payload, content) => {
      const upload = { name: "attachments[0][]", filename: "附件", value: Buffer.from(content) };
      const ours = writeBody("multipart", [["payload", payload]], [upload]);
      const form = await new Response(ours.bytes, { headers: { "content-type": ours.contentType } }).formData();
      const theirs = new Response(form);
      const entries = readBody({
        contentType: theirs.headers.get("content-type"),
        bytes: Buffer.from(await theirs.arrayBuffer()),
      });
      expect([fieldsIn(entries), uploadsIn(entries)]).toMatchObject([{ payload }, [upload]]);
    }),
    fuzzing,
  );
});

test.each(ENCODINGS)(
  "a damaged %s body is accepted only with its values intact, and upsets neither server nor explain",
  (encoding) => {
    const files = encoding === "multipart" ? new Payloads().withFiles([[Buffer.from("a")]]) : {};
    const { headers, body } = signed(URL_OF_API, { encoding, ...files });
    const contentType = headers["Content-Type"];
    const intact = fieldsIn(readBody({ contentType, bytes: body }));
    fc.assert(
      fc.property(damaged(body), (bytes) => {
        const { status } = answerTo(contentType, bytes);
        expect([200, 400, 500]).toContain(status);
        if (status === 200) expect(fieldsIn(readBody({ contentType, bytes }))).toEqual(intact);
        try {
          const captured = {
            method: "POST",
            path: "/api/v1/attestations",
            headers: { "content-type": contentType },
            body: bytes,
          };
          expect(suite.explain(captured, { key: certificatePem }).valid || status !== 200).toBe(true);
        } catch (error) {
          if (!(error instanceof UsageError) || status === 200) throw error;
        }
      }),
      fuzzing,
    );
  },
);

test("a signed payload with any value in any member gets 200 or 400", () => {
  const member = fc.constantFrom(
    "unique_id",
    "template_id",
    "identities",
    "factoids",
    "completed",
    "attachments",
    "ano",
    "fields",
  );
  fc.assert(
    fc.property(
      fc.constantFrom("attestations", "factoids", "attestation"),
      member,
      fc.jsonValue(),
      (api, name, value) => {
        const path = `/api/v1/${api}`;
        const { headers, body } = signed(URL_OF_API, { path, payload: attestation({ ano: "N1", [name]: value }) });
        expect([200, 400]).toContain(answerTo(headers["Content-Type"], body, path).status);
      },
    ),
    fuzzing,
  );
});

test("whatever a server answers, an error status is never read as acceptance, nor a valid answer as a refusal", () => {
  const name = fc.constantFrom("code", "error", "message", "data", "flag", "toString", ...FIELD_NAMES);
  const content = fc.oneof(fc.json(), text, fc.dictionary(name, fc.jsonValue()).map(JSON.stringify));
  fc.assert(
    fc.property(content, content, (first, second) => {
      const [valid, forged, failed] = [
        [200, first],
        [200, second],
        [500, first],
      ].map(([status, body]) => new Reply(status, {}, Buffer.from(body)));
      const judges = [byLooks, byStatus(valid), byDifference([valid, valid], [forged, forged]) ?? byLooks];
      expect(judges.map((judge) => judge(failed))).toEqual([false, false, false]);
      if (byLooks(valid)) expect(judges.map((judge) => judge(valid))).toEqual([true, true, true]);
    }),
    fuzzing,
  );
});
