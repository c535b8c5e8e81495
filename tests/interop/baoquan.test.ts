// The openssl command, with keys made as the specification says.
import { execFileSync, spawnSync } from "node:child_process";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { diagnose } from "../../wire/baoquan/misreadings.ts";
import { sign, verifies } from "../../wire/baoquan/signature.ts";
import { scratch } from "../support/cli.ts";
import { reference } from "../support/servers.ts";

function account(bits) {
  const cwd = scratch();
  const openssl = (command, input = "") => execFileSync("openssl", command.split(" "), { cwd, input, stdio: "pipe" });
  openssl(`req -x509 -newkey rsa:${bits} -nodes -keyout key.pem -out cert.pem -subj /CN=interop`);
  openssl("x509 -in cert.pem -pubkey -noout -out public.pem");
  const [key, certificate] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(cwd, name), "utf8"));
  return { cwd, openssl, key, certificate, publicKey: new X509Certificate(certificate).publicKey };
}

const id = fc.stringMatching(/^[A-Za-z0-9]{1,32}$/);
const messages = fc.record({
  verb: fc.constant("POST"),
  path: fc.constantFrom("/api/v1/attestations", "/api/v2/factoids"),
  request_id: id,
  access_key: id,
  tonce: fc.nat().map(String),
  payload: fc.json({ stringUnit: "grapheme" }),
});
const textOf = ({ verb, path, request_id, access_key, tonce, payload }) =>
  verb + path + request_id + access_key + tonce + payload;

test.each([1024, 2048])(
  "openssl and we make the same signatures with a %i-bit key, and verify each other's",
  (bits) => {
    const { cwd, openssl, key, publicKey } = account(bits);
    const opensslVerifies = (input) =>
      spawnSync("openssl", "dgst -sha256 -verify public.pem -signature ours.bin".split(" "), { cwd, input }).status ===
      0;
    fc.assert(
      fc.property(messages, (message) => {
        const ours = sign(message, createPrivateKey(key));
        const theirs = openssl("base64 -A", openssl("dgst -sha256 -sign key.pem", textOf(message)))
          .toString()
          .trim();
        expect(ours).toBe(theirs);
        expect([message, { ...message, verb: "PUT" }].map((each) => verifies(each, theirs, publicKey))).toEqual([
          true,
          false,
        ]);
        writeFileSync(join(cwd, "ours.bin"), Buffer.from(ours, "base64"));
        expect([textOf(message), `${textOf(message)} `].map(opensslVerifies)).toEqual([true, false]);
      }),
      { numRuns: 25, seed: 1 },
    );
  },
);

test.each([
  ["sha1", "-sha1", "base64 -A"],
  ["pss", "-sha256 -sigopt rsa_padding_mode:pss", "base64 -A"],
  ["base64-line-breaks", "-sha256", "base64"],
])("the slip %s is named when openssl makes it", (slip, options, encode) => {
  const { openssl, publicKey } = account(1024);
  const [message] = fc.sample(messages, { numRuns: 1, seed: 1 });
  const signature = openssl(encode, openssl(`dgst ${options} -sign key.pem`, textOf(message))).toString();
  expect(diagnose(message, signature.trim(), publicKey)?.id).toBe(slip);
});

test("the specification's own command makes a certificate and a key with which a run conforms", async () => {
  const { key, certificate } = account(1024);
  const { url } = await reference("baoquan", { config: { keys: [{ accessKey: "interop", certificate }] } });
  const result = await runSuite("baoquan", {
    url,
    settings: { accessKey: "interop", privateKey: key, vendorApi: true },
    runs: 2,
  });
  expect(result.verdict).toBe("conforms");
});
