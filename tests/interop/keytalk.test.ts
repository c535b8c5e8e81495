// Our packages, certificates and signing requests, against the openssl command.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runAgainstReference } from "../../harness/selftest/selftest.ts";
import keytalk from "../../reference-impl/keytalk/index.ts";
import suite from "../../suites/keytalk/index.ts";
import { flawOf, openPackage } from "../../wire/keytalk/package.ts";
import { rsaKey } from "../../wire/keytalk/rsa-keys.ts";
import { csrPem, makeCsr } from "../../wire/keytalk/x509.ts";
import { appliance } from "../keytalk/support.ts";
import { scratch } from "../support/cli.ts";
import { idsWith, linesWith } from "../support/results.ts";

function workbench() {
  const cwd = scratch();
  return {
    openssl: (...args) =>
      execFileSync(
        "openssl",
        args.flatMap((arg) => (Array.isArray(arg) ? arg : arg.split(" "))),
        { cwd, stdio: "pipe" },
      ).toString(),
    write: (name, content) => writeFileSync(join(cwd, name), content),
    read: (name) => readFileSync(join(cwd, name)),
  };
}

/** Saves the CA API's top CA, and gives what verifies a PEM file with its chain against it. */
async function verifier({ send, httpUrl }, { openssl, write }) {
  const root = await send(`${httpUrl}/ca/1.0.0/root`);
  write("top.pem", (root.status === 200 ? root : await send(`${httpUrl}/ca/1.0.0/primary`)).bytes);
  return (name) => openssl(`verify -x509_strict -purpose sslclient -CAfile top.pem -untrusted ${name} ${name}`);
}

test.each([
  ["the reference", {}],
  ["a root CA", { config: { rootCa: true } }],
  ["the modern variant", { variant: "modern" }],
])("openssl opens the PEM and the PKCS#12 of %s, and verifies their chains", async (_, options) => {
  const [server, bench] = [await appliance(options), workbench()];
  const { openssl, write } = bench;
  const verify = await verifier(server, bench);
  const session = await server.handshaken();
  await session.call("auth-requirements", { service: "CUST_PASSWD_INTERNAL_TESTUI" });
  await session.logIn();
  const password = `pass:${session.id.slice(0, 30)}`;
  write("a.pem", (await session.call("cert", { format: "PEM", "include-chain": "True" })).cert);
  write("b.p12", Buffer.from((await session.call("cert", { format: "P12", "include-chain": "True" })).cert, "base64"));
  openssl(`pkcs12 -in b.p12 -out b.pem -passin ${password} -passout ${password}`);
  for (const name of ["a.pem", "b.pem"]) {
    expect(openssl(`pkey -in ${name} -passin ${password} -pubout`)).toBe(openssl(`x509 -in ${name} -noout -pubkey`));
    expect(verify(name)).toBe(`${name}: OK\n`);
  }
  expect(() => openssl(`pkey -in a.pem -passin pass:${session.id}`)).toThrow();
  expect(() => openssl(`pkcs12 -in b.p12 -noout -passin pass:${session.id}`)).toThrow("Mac verify error");
});

test("our server signs a CSR that openssl made", async () => {
  const [server, bench] = [await appliance(), workbench()];
  const { openssl, write } = bench;
  const session = await server.loggedIn();
  const { subject, ...wanted } = await session.call("csr-requirements");
  const name = Object.entries(subject)
    .reverse()
    .map(([field, value]) => `/${field === "e" ? "emailAddress" : field.toUpperCase()}=${value}`);
  const csr = openssl(
    `req -new -newkey rsa:${wanted["key-size"]} -${wanted["signing-algo"]} -nodes -keyout key.pem -subj`,
    [name.join("")],
  );
  write("csr.pem", csr);
  write("cert.pem", (await session.call("cert", { csr, "include-chain": "True" })).cert);
  expect(openssl("x509 -in cert.pem -noout -pubkey")).toBe(openssl("pkey -in key.pem -pubout"));
  expect(openssl("x509 -in cert.pem -noout -subject")).toBe(openssl("req -in csr.pem -noout -subject"));
  expect((await verifier(server, bench))("cert.pem")).toBe("cert.pem: OK\n");
});

test("openssl verifies a CSR that our suite made", async () => {
  const { openssl, write } = workbench();
  const key = await rsaKey("interop");
  write("csr.pem", csrPem(makeCsr({ cn: "Zoë", c: "NL", e: "z@example.com" }, key, "sha256")));
  // It says the verdict on standard error, and before 3.2 exits with 0 either way.
  const verdict = spawnSync("openssl", ["req", "-noout", "-verify"], {
    input: openssl("req -in csr.pem"),
    encoding: "utf8",
  });
  expect(verdict.stdout + verdict.stderr).toContain("verify OK");
  expect(openssl("req -in csr.pem -noout -subject -nameopt utf8,sep_comma_plus")).toBe(
    "subject=CN=Zoë,C=NL,emailAddress=z@example.com\n",
  );
});

test.each([
  ["legacy PKCS#12", "-legacy", "pkcs8 -topk8 -v1 PBE-SHA1-3DES"],
  ["modern PKCS#12", "-keypbe AES-256-CBC -certpbe AES-256-CBC -macalg sha256", "pkcs8 -topk8"],
  ["PKCS#12 with bare certificates", "-certpbe NONE -macalg sha512 -nomaciter", "rsa -traditional -des3"],
  ["PKCS#12 without a MAC", "-nomac -keypbe AES-128-CBC -certpbe PBE-SHA1-3DES", "pkcs8 -topk8 -scrypt"],
])("our suite reads the %s that openssl writes (%s), and its PEM (%s)", async (_, pkcs12Flags, pemCommand) => {
  const { openssl, write, read } = workbench();
  const pack = (format, { certificates, key }, password) => {
    write("certs.pem", certificates.join(""));
    write("key.pem", key.export({ type: "pkcs8", format: "pem" }));
    if (format === "PEM")
      return Buffer.from(certificates.join("") + openssl(`${pemCommand} -in key.pem -passout pass:${password}`));
    openssl(`pkcs12 -export ${pkcs12Flags} -in certs.pem -inkey key.pem -out out.p12 -passout pass:${password}`);
    return read("out.p12");
  };
  const only = ["cert/p12", "cert/p12-chain", "cert/pem", "download/p12"];
  const result = await runAgainstReference(suite, { ...keytalk, rules: { ...keytalk.rules, pack } }, {}, { only });
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(idsWith(result, "pass")).toHaveLength(only.length);
});

test("a package with an elliptic key is read", () => {
  const { openssl, read } = workbench();
  openssl("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=a -keyout key.pem -out cert.pem");
  openssl("pkcs12 -export -in cert.pem -inkey key.pem -out out.p12 -passout pass:p");
  const contents = openPackage("P12", read("out.p12"), "p");
  expect([flawOf(contents), contents.key.asymmetricKeyType]).toEqual([undefined, "ec"]);
});
