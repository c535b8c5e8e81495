import fc from "fast-check";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { makeAuthorities } from "../../reference-impl/keytalk/authorities.ts";
import { rules } from "../../reference-impl/keytalk/rules/index.ts";
import * as der from "../../wire/keytalk/der.ts";
import { formatLibconfig, parseLibconfig } from "../../wire/keytalk/libconfig.ts";
import { chainOf, flawOf, openPackage, writePem } from "../../wire/keytalk/package.ts";
import { PROFILES, writePkcs12 } from "../../wire/keytalk/pkcs12.ts";
import { readRccd } from "../../wire/keytalk/rccd.ts";
import { formatUtc, parseUtc } from "../../wire/keytalk/values.ts";
import { csrPem, makeCsr, nameOf, readCsr } from "../../wire/keytalk/x509.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";
import { appliance, DEMO } from "./support.ts";

const authorities = await makeAuthorities(false, ["localhost", "::1"]);
const { signing, primary } = authorities;
const contents = { certificates: [signing.certificate, primary.certificate], key: signing.key };
const files = rules.rccdFiles(
  { name: "P", server: "localhost", services: [{ name: "S", uri: "a\\b", users: ["é"] }] },
  authorities,
);
const csr = makeCsr({ cn: "é", c: "NL" }, signing.key, "sha256");

/** A parser gives a value or says that it cannot, and does nothing else. */
function survives(samples, read, share = 1) {
  const property = fc.property(samples, (bytes) => {
    try {
      read(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(der.Unreadable);
    }
  });
  fc.assert(property, { ...fuzzing, numRuns: fuzzing.numRuns * share });
}

/** Damage that keeps every length, and so gets past the ASN.1 layer. */
const overwritten = (bytes) =>
  fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)).map(([at, byte]) => Buffer.from(bytes).fill(byte, at, at + 1));

test("a damaged PKCS#12 file is read or refused", () => {
  const withoutMac = (file) => der.encode(der.sequence(...der.itemsOf(der.decode(file)).slice(0, 2)));
  const whole = Object.values(PROFILES).map((profile) => writePkcs12(contents, "p", profile));
  const samples = fc.oneof(damaged(...whole), ...whole.map(withoutMac).map(overwritten));
  survives(samples, (bytes) => flawOf(openPackage("P12", bytes, "p")), 0.2);
});

test("a damaged PEM package is read or refused", () => {
  const traditional = signing.key.export({ type: "pkcs1", format: "pem", cipher: "aes-128-cbc", passphrase: "p" });
  const certificate = overwritten(signing.certificate.raw).map((bytes) =>
    Buffer.from(der.armour("CERTIFICATE", bytes) + traditional),
  );
  survives(fc.oneof(damaged(writePem(contents, "p"), traditional), certificate), (bytes) => {
    const opened = openPackage("PEM", bytes, "p");
    flawOf(opened);
    for (const leaf of opened.certificates) chainOf(leaf, contents.certificates).map(nameOf);
  });
});

test("a package that asks for endless work is turned down unopened", () => {
  const [algorithm, encrypted] = der.itemsOf(der.decode(der.pemBlocks(writePem(contents, "p")).at(-1).der));
  der.itemsOf(der.itemsOf(der.itemsOf(algorithm)[1])[0])[1].value[1] = der.integer(2_000_000_000);
  const key = der.encode(der.sequence(algorithm, encrypted));
  expect(() => openPackage("PEM", Buffer.from(der.armour("ENCRYPTED PRIVATE KEY", key)), "p")).toThrow(
    "more than 1000000 iterations",
  );
  expect(() => openPackage("PEM", Buffer.from(der.armour("PRIVATE KEY", key)), "p")).toThrow("holds something else");
  const nested = Buffer.from("3080".repeat(50_000), "hex");
  expect(() => openPackage("P12", nested, "p")).toThrow(der.Unreadable);
});

test("a damaged CSR is refused, or keeps its subject, or loses its signature", () => {
  survives(fc.oneof(damaged(csr), overwritten(csr)), (bytes) => {
    const { subject, isSignedByItsKey } = readCsr(csrPem(bytes));
    if (isSignedByItsKey) expect(subject).toEqual({ cn: "é", c: "NL" });
  });
});

test("a damaged RCCD is read or refused", () => {
  survives(damaged(zipSync(files), zipSync(files, { level: 0 })), readRccd);
  survives(damaged(files["content/user.ini"]), (bytes) => parseLibconfig(bytes.toString()));
  expect(() => parseLibconfig(`a = ${"(".repeat(100_000)}`)).toThrow("nests");
});

test("libconfig is read back as it was written", () => {
  const name = fc.stringMatching(/^[A-Z][a-z]{0,6}$/);
  const { group } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.string({ unit: "grapheme" }),
      fc.string(),
      fc.integer(),
      fc.boolean(),
      fc.array(tie("value"), { maxLength: 3 }),
      tie("group"),
    ),
    group: fc.dictionary(name, tie("value"), { maxKeys: 3, noNullPrototype: true }),
  }));
  fc.assert(
    fc.property(group, (members) => void expect(parseLibconfig(formatLibconfig(members))).toEqual(members)),
    fuzzing,
  );
});

test("a time is read in every notation that clients use, and a damaged one is a time or nothing", () => {
  const notations = fc.tuple(
    fc.nat(4e9),
    fc.constantFrom("", ".0", ".00000", ".000000"),
    fc.constantFrom("Z", "+0000", "+00:00", "+00", ""),
  );
  fc.assert(
    fc.property(
      notations,
      ([seconds, fraction, zone]) =>
        parseUtc(formatUtc(seconds * 1000).slice(0, 19) + fraction + zone) === seconds * 1000,
    ),
    fuzzing,
  );
  fc.assert(
    fc.property(damaged("2018-03-04T02:10:10.5+0130"), (bytes) => !Number.isNaN(parseUtc(bytes.toString()))),
    fuzzing,
  );
  expect(parseUtc("2018-03-04T02:10:10.5-01:30")).toBe(Date.parse("2018-03-04T03:40:10.500Z"));
});

test("no damaged request gets a 5xx from the reference server", async () => {
  const errors = [];
  const { url, send, loggedIn } = await appliance({ onError: (error) => errors.push(error) });
  const [resolved, deep] = [
    '[{"uri":"https://portal.example/","ips":["198.51.100.7",{"toString":1}]}]',
    "[".repeat(5000),
  ];
  const login = { service: "TEST_EVERYTHING", "caller-hw-description": "x", USERID: "thorough", resolved };
  const calls = [
    ["authentication", { ...login, digests: deep, "kerberos-ticket": '{"client-principal":1}' }],
    ["authentication", { responses: '[null,{"name":{}}]' }],
    ["change-password", { "old-password": "x", "new-password": "y" }],
    ["last-messages", { "from-utc": "2024-01-01T00:00:00Z" }],
    ["cert", { csr: csrPem(csr), "include-chain": "True" }],
    ["../../public/1.0.0/self-service-availability", { cert: String(signing.certificate) }],
  ].map(([action, parameters]) => fc.tuple(fc.constant(action), damaged(String(new URLSearchParams(parameters)))));
  await fc.assert(
    fc.asyncProperty(fc.oneof(...calls), async ([action, body]) => {
      const { cookie } = await loggedIn({ ...DEMO, service: "CUST_ANO_INTERNAL" });
      const { status } = await send(new URL(`${url}/rcdp/2.3.0/${action}`), {
        method: "POST",
        headers: { cookie },
        body,
      });
      await send(`${url}/rcdp/2.3.0/eoc`, { headers: { cookie } });
      expect([200, 400]).toContain(status);
    }),
    { ...fuzzing, numRuns: fuzzing.numRuns / 3 },
  );
  expect(errors).toEqual([]);
});
