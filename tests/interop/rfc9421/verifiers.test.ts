import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite } from "../../../library/index.ts";
import { idsWith } from "../../support/results.ts";
import { httpServer } from "../../support/servers.ts";
import { onHttpMessageSig, onHttpMessageSignatures } from "./verifiers.js";

const { privateKey, publicKey } = generateKeyPairSync("ed25519");
const keyId = "client-1";

async function runWithOnlyTheKey(handler) {
  const { url } = await httpServer(handler);
  const settings = { privateKey: privateKey.export({ type: "pkcs8", format: "pem" }), keyId };
  return runSuite("rfc9421", { url: `${url}/inbox`, settings });
}

test("http-message-sig conforms where the server also checks the digest", async () => {
  const result = await runWithOnlyTheKey(onHttpMessageSig({ publicKey, keyId, checksDigest: true }));
  expect(idsWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(result.verdict).toBe("conforms");
});

test("without that check, the swapped body is the one finding", async () => {
  const { causes } = await runWithOnlyTheKey(onHttpMessageSig({ publicKey, keyId, checksDigest: false }));
  expect(causes).toMatchObject([
    { impact: "forgery", checks: expect.arrayContaining(["rfc9421/digest/swapped-body"]) },
  ]);
});

/** Each check that fails, with what the RFC says. */
const BROKEN = {
  "fields/syntax": "2.5: a component's name is an sf-string, and the library takes a Token",
  "parameters/types": "2.3 with 3.2 step 4: created and expires are Integers, nonce and keyid Strings",
  "base/duplicate": "2.5 step 2.1: an identifier that was already added is an error",
  "base/unknown-derived": "2.3: @signature-params must not be among the covered components",
  "base/unknown-parameter": "2.5 step 2.5: a parameter that is not understood is an error",
  "base/absent-trailer": "2.1.4 with 2.5: tr takes the value from the trailers, and a missing field is an error",
  "base/repeated-query-param": "2.2.8: a name that occurs several times must not be included",
  "base/upper-case-name": "2.1: a field's component name is in lower case",
  "base/non-ascii": "2.5 step 4: a base with a character beyond ASCII is an error",
};

test("http-message-signatures gets the findings that the RFC bears out, and no others", async () => {
  const result = await runWithOnlyTheKey(onHttpMessageSignatures({ publicKey, keyId }));
  const found = (...outcomes) =>
    idsWith(result, ...outcomes)
      .map((id) => id.replace("rfc9421/", ""))
      .sort();
  expect(found("fail")).toEqual(Object.keys(BROKEN).sort());
  // Sections 7.2.1 and 7.2.8 leave these to the application.
  expect(found("warn")).toEqual(["digest/exact-bytes", "digest/swapped-body", "policy/covers-nothing"]);
  expect(found("blocked", "error")).toEqual([]);
});
