import { generateKeyPairSync, sign } from "node:crypto";
import { expect, test } from "vitest";
import { contentDigest } from "../../wire/rfc9421/digest.ts";
import { cli, scratch } from "../support/cli.ts";

const { privateKey, publicKey } = generateKeyPairSync("ed25519");
const INPUT = '("@method" "@query" "content-digest");created=1;keyid="k"';
const DIGEST = contentDigest("sha-256", Buffer.from("{}"));

function explained({ query = "?a=b", body = "{}", args = ["--key", "key.pem"] }) {
  const base = `"@method": POST\n"@query": ${query}\n"content-digest": ${DIGEST}\n"@signature-params": ${INPUT}`;
  const lines = [
    "POST /inbox?a=b HTTP/1.1",
    "Host: api.example",
    `Content-Length: ${body.length}`,
    `Content-Digest: ${DIGEST}`,
    `Signature-Input: sig1=${INPUT}`,
    `Signature: sig1=:${sign(null, Buffer.from(base), privateKey).toString("base64")}:`,
  ];
  const cwd = scratch({
    "request.txt": [...lines, "", body].join("\r\n"),
    "key.pem": publicKey.export({ type: "spki", format: "pem" }),
  });
  return cli(["explain", "rfc9421", "request.txt", ...args], { cwd });
}

test("a valid request is shown with its base, line by line", async () => {
  const { code, stdout } = await explained({});
  expect(stdout).toContain('base line 2: "@query": ?a=b\n');
  expect(code).toBe(0);
});

test("the line that the signer built differently is named", async () => {
  const { code, stdout } = await explained({ query: "a=b" });
  expect(stdout).toContain("query-without-mark");
  expect(stdout).toContain('the signer built line 2 differently: "@query": a=b');
  expect(code).toBe(1);
});

test("a swapped body is not valid, though its signature is", async () => {
  const { code, stdout } = await explained({ body: "[]" });
  expect(stdout).toContain("is valid, but the content does not match");
  expect(code).toBe(1);
});

test("without a key nothing is called valid", async () => {
  const { code, stdout } = await explained({ args: [] });
  expect(stdout).toContain("Give --key");
  expect(code).not.toBe(0);
});
