import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite, startServer } from "../../library/index.ts";
import { cli, scratch } from "../support/cli.ts";
import { accessKey, account, attestation, certificatePem, key, privateKeyPem, serverWithKeys } from "./support.ts";

const only = ["signature/accepted"];
const locked = { format: "pem", cipher: "aes-256-cbc", passphrase: "0123" };
const pemOf = (...kind) => generateKeyPairSync(...kind).privateKey.export({ type: "pkcs8", format: "pem" });

test.each(
  Object.entries({
    "PKCS#1": key.export({ type: "pkcs1", format: "pem" }),
    "PKCS#8 DER": key.export({ type: "pkcs8", format: "der" }),
    "PKCS#1 DER": key.export({ type: "pkcs1", format: "der" }),
    "bare base64": key.export({ type: "pkcs8", format: "der" }).toString("base64"),
    "encrypted PKCS#8": key.export({ type: "pkcs8", ...locked }),
    "encrypted PKCS#1": key.export({ type: "pkcs1", ...locked }),
    "UTF-16 with CRLF": Buffer.from(`\ufeff${privateKeyPem.replaceAll("\n", "\r\n")}`, "utf16le"),
    "a bundle with its certificate": certificatePem + privateKeyPem,
  }),
)("a key loads as %s", async (_, content) => {
  const settings = { accessKey, privateKey: `${scratch({ key: content })}/key`, passphrase: "0123" };
  expect((await runSuite("baoquan", { url: (await serverWithKeys()).url, settings, only })).verdict).toBe("conforms");
});

test("a key loads from a value with \\n typed in it", async () => {
  const settings = { accessKey, privateKey: privateKeyPem.replaceAll("\n", "\\n") };
  expect((await runSuite("baoquan", { url: (await serverWithKeys()).url, settings, only })).verdict).toBe("conforms");
});

test("YAML changes no access key, passphrase or payload value, and a payload file may have a byte-order mark", async () => {
  const { url } = await serverWithKeys({ keys: [{ accessKey: "0123e4", certificate: certificatePem }] });
  const target = (payload) =>
    `  - protocol: Baoquan\n    url: ${url}\n    settings: { accessKey: 0123e4, privateKey: key.pem, passphrase: 0123, payload: ${payload} }\n`;
  const inline =
    "{ unique_id: x, template_id: t, identities: { MO: 0123 }, factoids: [{ unique_id: x, type: u, data: { a: b } }] }";
  const cwd = scratch({
    "key.pem": key.export({ type: "pkcs8", ...locked }),
    "payload.json": `\ufeff${attestation({ template_id: "模板" })}\r\n`,
    "s.yaml": `targets:\n${target(inline)}${target("payload.json")}`,
  });
  const { code, stderr } = await cli(["run", "--config", "s.yaml", "--only", "attestation/read"], { cwd });
  expect([code, stderr]).toEqual([0, ""]);
});

test.each([
  [{ privateKey: certificatePem }, /privateKey holds a certificate/],
  [{ privateKey: pemOf("ec", { namedCurve: "P-256" }) }, /privateKey must be an RSA key/],
  [{ privateKey: pemOf("rsa", { modulusLength: 512 }) }, /privateKey has 512 bits/],
  [{ privateKey: key.export({ type: "pkcs8", ...locked }) }, /no passphrase is set/],
  [{ accessKey: `${accessKey}\n` }, /accessKey begins or ends with white space/],
  [{ secondAccessKey: "b" }, /secondAccessKey needs secondPrivateKey/],
  [{ secondAccessKey: "b", secondPrivateKey: privateKeyPem }, /secondPrivateKey must differ/],
  [{ payload: '{\n"a": 1,\n}' }, /payload must be a JSON object.*line 3/],
  [{ payload: "[]" }, /payload must be a JSON object/],
  [{ payload: '{"id": 12345678901234567890}' }, /too large to keep exactly/],
  [{ textField: "factoids.1.data.name" }, /no text there/],
  [{ encoding: "xml" }, /"encoding" cannot be "xml"/],
  [{ refusalPattern: "(" }, /refusalPattern is not a regular expression/],
])("a bad setting is named before anything is sent (%#)", async (bad, message) => {
  const { url } = await serverWithKeys({}, { onRefusal: () => expect.unreachable() });
  await expect(runSuite("baoquan", { url, settings: { ...account, ...bad } })).rejects.toThrow(message);
});

test("a payload file in a legacy code page is named as such", async () => {
  const payload = `${scratch({ "p.json": Buffer.from('{"a": "\xb2\xe2"}', "latin1") })}/p.json`;
  const { url } = await serverWithKeys();
  await expect(runSuite("baoquan", { url, settings: { payload } })).rejects.toThrow(/legacy code page/);
});

test.each([
  [{ clock: "yesterday" }, /clock must be Unix seconds/],
  [{ clock: 1464594744000 }, /clock must be Unix seconds/],
  [{ keys: [{ accessKey, certificate: "junk" }] }, /keys\[0\].certificate holds no public key/],
  [{ keys: [1, 2].map(() => ({ accessKey, certificate: certificatePem })) }, /listed twice/],
])("a bad server configuration is named (%#)", async (config, message) => {
  await expect(startServer("baoquan", { config })).rejects.toThrow(message);
});
