import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { loadPrivateKey, loadPublicKey, resolveMaterial } from "../../harness/settings/material.ts";
import { readSettingsFile } from "../../harness/settings/settings-file.ts";
import { prepareTarget } from "../../harness/settings/target.ts";
import { scratch } from "../support/cli.ts";

const text = { type: "string" };
const suite = {
  name: "tiny",
  requirements: [],
  checks: [],
  settings: {
    type: "object",
    additionalProperties: false,
    properties: {
      key: text,
      pin: text,
      note: text,
      versions: { type: "array", items: { enum: ["2.0", "2.10"] } },
      count: { type: "integer" },
      open: { type: "boolean" },
      payload: { type: "object" },
      pem: { type: "string", file: true },
    },
  },
};

async function settingsIn(content, otherFiles = {}) {
  const [entry] = readSettingsFile(join(scratch({ "s.yaml": content, ...otherFiles }), "s.yaml"));
  return (await prepareTarget(suite, entry.read(suite, false), { origin: entry.origin })).settings;
}

const withSettings = (...lines) =>
  `targets:\n  - protocol: tiny\n    url: http://localhost\n    settings:\n${lines.map((line) => `      ${line}\n`).join("")}`;

test("an unquoted value is never turned into another", async () => {
  const lines = [
    "key: 0x00ab12cd34ef56ab12cd34ef56ab12cd34",
    "pin: 0123",
    "note: true",
    "versions: [2.0, 2.10]",
    "count: 010",
    "payload: {a: 1, b: 007, c: 12345678901234567890, d: no, e: null, f: 1.5}",
  ];
  expect(await settingsIn(withSettings(...lines))).toEqual({
    key: "0x00ab12cd34ef56ab12cd34ef56ab12cd34",
    pin: "0123",
    note: "true",
    versions: ["2.0", "2.10"],
    count: 10,
    payload: { a: 1, b: "007", c: "12345678901234567890", d: "no", e: null, f: 1.5 },
  });
});

test("a variable takes the type of its setting, and its value is never read as YAML", async () => {
  for (const [name, value] of Object.entries({ A: "x\n      pin: 1 # ${B}", B: "5", C: "TRUE" }))
    vi.stubEnv(name, value);
  const settings = await settingsIn(withSettings("note: ${A}", "count: ${B}", "open: ${C}", "key: $${A}-${B}"));
  expect(settings).toEqual({ note: "x\n      pin: 1 # ${B}", count: 5, open: true, key: "${A}-5" });
  vi.unstubAllEnvs();
});

const sample = withSettings("note: Zoë", "pem: key.txt");

test.each([
  ["a byte-order mark", (content) => `\ufeff${content}`],
  ["CRLF", (content) => content.replaceAll("\n", "\r\n")],
  ["UTF-16LE", (content) => Buffer.from(`\ufeff${content}`, "utf16le")],
  ["UTF-16BE", (content) => Buffer.from(`\ufeff${content}`, "utf16le").swap16()],
  ["UTF-16 without a mark", (content) => Buffer.from(content, "utf16le")],
])("settings and the files that they name read the same with %s", async (_, save) => {
  expect(await settingsIn(save(sample), { "key.txt": save("abc\n") })).toEqual({ note: "Zoë", pem: "abc" });
});

test.each([
  ["a legacy code page", Buffer.from(sample, "latin1"), /s.yaml:5: this is not UTF-8 or UTF-16/],
  ["a missing file", sample, /s.yaml:6: cannot read .*key.txt: there is no such file/],
  ["a mistyped setting", withSettings("note: a", "pni: 1"), /s.yaml:6: unknown setting "pni"; did you mean "pin"/],
  ["a wrong type", withSettings("count: many"), /s.yaml:5: "count" must be a whole number/],
  ["a repeated key", withSettings("pin: 1", "pin: 2"), /s.yaml:6: Map keys must be unique/],
  ["nothing in it", "", /s.yaml:1: "targets" is missing/],
])("a file with %s gets a message with its line", async (_, content, message) => {
  await expect(settingsIn(content)).rejects.toThrow(message);
});

const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 });
const ec = generateKeyPairSync("ec", { namedCurve: "P-256" });
const locked = { cipher: "aes-256-cbc", passphrase: "open sesame" };

test.each([
  ["PKCS#1", rsa, { type: "pkcs1" }],
  ["PKCS#8", rsa, { type: "pkcs8" }],
  ["SEC1", ec, { type: "sec1" }],
  ["encrypted PKCS#8", ec, { type: "pkcs8", ...locked }],
])("a key in %s loads from PEM, from DER, and from a value with \\n typed in it", (_, pair, options) => {
  const [pem, der] = ["pem", "der"].map((format) => pair.privateKey.export({ ...options, format }));
  const folder = scratch({ "key.pem": `\ufeff${pem.replaceAll("\n", "\r\n")}`, "key.der": der });
  for (const given of [
    "key.pem",
    "key.der",
    pem.replaceAll("\n", "\\n"),
    pem.replaceAll("\n", " "),
    der.toString("base64"),
  ]) {
    expect(
      loadPrivateKey(resolveMaterial(given, folder), "key", locked.passphrase).equals(pair.privateKey),
      given,
    ).toBe(true);
  }
});

test("a key that does not load gets a message that says why", () => {
  const encrypted = rsa.privateKey.export({ type: "pkcs1", format: "pem", ...locked });
  const publicPem = rsa.publicKey.export({ type: "spki", format: "pem" });
  expect(loadPrivateKey(encrypted, "key", locked.passphrase).equals(rsa.privateKey)).toBe(true);
  expect(() => loadPrivateKey(encrypted, "key")).toThrow("key is encrypted, and no passphrase is set");
  expect(() => loadPrivateKey(encrypted, "key", "guess")).toThrow("the passphrase is wrong");
  expect(() => loadPrivateKey(publicPem, "key")).toThrow("where a private key is needed");
  expect(loadPublicKey(publicPem, "key").equals(rsa.publicKey)).toBe(true);
});

const tagged = (tag, hex) => tag + (hex.length / 2).toString(16).padStart(2, "0") + hex;
const base64Of = (hex) => Buffer.from(hex, "hex").toString("base64");
const SECP256K1 = "06052b8104000a";
const keyWithScalar = (scalar) => base64Of(tagged("30", `020101${tagged("04", scalar)}${tagged("a0", SECP256K1)}`));

function withBitFlipped(pair, type, offset) {
  const der = pair.privateKey.export({ type, format: "der" });
  der[offset] ^= 1;
  return der.toString("base64");
}

test.each([
  ["a changed scalar", withBitFlipped(ec, "sec1", 20)],
  ["a changed modulus", withBitFlipped(rsa, "pkcs1", 60)],
  ["a scalar of zero", keyWithScalar("00".repeat(32))],
  ["a scalar that is too long", keyWithScalar("7f".repeat(33))],
])("a private key with %s is called damaged", (_, material) => {
  expect(() => loadPrivateKey(material, "key")).toThrow("key is damaged");
});

test("a public key at infinity is called damaged", () => {
  const material = base64Of(tagged("30", `${tagged("30", `06072a8648ce3d0201${SECP256K1}`)}03020000`));
  expect(() => loadPublicKey(material, "key")).toThrow("key is damaged");
});
