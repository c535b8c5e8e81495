import { createPublicKey, createSecretKey } from "node:crypto";
import { expect, test } from "vitest";
import known from "../../vectors/rfc9421/known-answers.json" with { type: "json" };
import { componentOf } from "../../wire/rfc9421/components.ts";
import { componentLines, signatureBase } from "../../wire/rfc9421/dialect.ts";
import { digestMatches } from "../../wire/rfc9421/digest.ts";
import { isValid, signaturesOf } from "../../wire/rfc9421/signatures.ts";

test.each(known.signatures)("$source: $title ($label)", ({ message, request, label, key, signatureValid, ...due }) => {
  const { alg, publicKeyPem, secretBase64 } = known.keys[key];
  const material = publicKeyPem ? createPublicKey(publicKeyPem) : createSecretKey(secretBase64, "base64");
  const whole = { ...message, request };
  const signature = signaturesOf(whole).find((each) => each.label === label);
  expect(isValid(signature, whole, material, [alg])).toBe(signatureValid);
  // The base of a library's invalid signature is the library's own.
  if (signatureValid || due.source.startsWith("RFC"))
    expect(signatureBase(signature.input, whole)).toBe(due.signatureBase);
});

test.each(known.components)("the components of section $section", ({ message, lines }) => {
  const components = lines.map((line) => componentOf(line.slice(0, line.search(/: (?!")/))));
  expect(componentLines(components, message)).toEqual(lines);
});

test.each(known.digests)("the digest $contentDigest", ({ body, contentDigest }) => {
  expect(new Set(digestMatches(contentDigest, Buffer.from(body)))).toEqual(new Set([true]));
  expect(digestMatches(contentDigest, Buffer.from(`${body} `))).not.toContain(true);
});
