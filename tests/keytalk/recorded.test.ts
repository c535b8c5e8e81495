import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect as connectTcp } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { connect as connectTls } from "node:tls";
import { describe, expect, test } from "vitest";
import suite from "../../suites/keytalk/index.ts";
import recorded from "../../vectors/keytalk/known-answers.json" with { type: "json" };
import { demoResponse } from "../../wire/keytalk/demo-response.ts";
import * as der from "../../wire/keytalk/der.ts";
import { openPackage, packageBytes } from "../../wire/keytalk/package.ts";
import { encrypt } from "../../wire/keytalk/pbe.ts";
import { readRccd } from "../../wire/keytalk/rccd.ts";
import { certificatesIn, certifies, isIssuedBy, nameOf, readCsr, subjectOf } from "../../wire/keytalk/x509.ts";
import { reference } from "../support/servers.ts";
import { appliance, hasVendorData, VENDOR_DATA } from "./support.ts";

/** Sends the recorded bytes themselves, on a connection of their own. */
async function exchange({ url, tls, settings }, listener, raw) {
  const address = { host: "127.0.0.1", port: Number(new URL(listener === "https" ? url : settings.httpUrl).port) };
  const socket =
    listener === "https"
      ? connectTls({ ...address, ca: tls.ca, maxVersion: "TLSv1.2", ecdhCurve: "P-384" })
      : connectTcp(address);
  await once(socket, listener === "https" ? "secureConnect" : "connect");
  socket.write(raw.includes("Connection: close") ? raw : raw.replace("\r\n", "\r\nConnection: close\r\n"));
  const bytes = await buffer(socket);
  const at = bytes.indexOf("\r\n\r\n");
  const [head, body] = [bytes.subarray(0, at).toString(), bytes.subarray(at + 4)];
  return {
    head,
    body,
    status: Number(head.split(" ")[1]),
    json: head.includes("application/json") ? JSON.parse(body) : {},
  };
}

const scalarsOf = (value) => (typeof value === "object" ? Object.values(value).flatMap(scalarsOf) : [value]);

test.each(recorded.flows)("the $client client's flow $id works against the reference", async ({ requests }) => {
  const { target } = await reference("keytalk");
  let [id, token, challenge, format, fetches] = ["", "", "", "", 0];
  const expectPackage = (bytes) =>
    expect(openPackage(format, bytes, id.slice(0, 30)).key.asymmetricKeyType).toBe("rsa");
  for (const [at, { listener, raw }] of requests.entries()) {
    const fresh = raw
      .replace(/(?<=keytalkcookie=)\w+/, id)
      .replace(
        /(?<=caller-utc=)\d{4}-\d\d-\d\dT\d\d%3A\d\d%3A\d\d/,
        encodeURIComponent(new Date().toISOString().slice(0, 19)),
      )
      .replace(/(?<=\/cert\/\?)\w+/, token)
      .replace("FAB60E96", demoResponse("DemoUser", challenge));
    const { head, body, status, json } = await exchange(target, listener, fresh);
    const [, path, action] = /^\w+ (\S*?\/([\w-]*))(\?| )/.exec(raw);
    const isRefused = /ca\/1.0.0\/root/.test(raw) || (path === "/cert/" && fetches++ > 0);
    expect(status, raw).toBe(isRefused ? 404 : /invalid-cert|NON_EXISTING/.test(raw) ? 400 : 200);
    expect(scalarsOf(json).filter((value) => typeof value !== "string")).toEqual([]);
    if (status !== 200) continue;
    if (path === "/cert/") expectPackage(body);
    if (listener === "http") continue;

    const isLogin = ["authentication", "change-password"].includes(action);
    expect(json.status, raw).toBe(isLogin ? "auth-result" : action);
    const isChallenged = action === "authentication" && requests[at + 1]?.raw.includes("/authentication");
    if (isLogin) expect(json["auth-status"], raw).toBe(isChallenged ? "CHALLENGE" : "OK");
    if (action === "hello") {
      [, id] = /\r\nSet-Cookie: keytalkcookie=([0-9a-f]{32})\r\n/.exec(head);
      expect(path).toContain(json.version);
    }
    challenge = json.challenges?.[0].value;
    format = /format=(\w+)/.exec(raw)?.[1] ?? format;
    token = json["cert-url-templ"]?.split("?")[1] ?? token;
    const csr = new URLSearchParams(raw.split("\r\n\r\n")[1]).get("csr");
    if (csr) expect(certifies(certificatesIn(json.cert)[0], readCsr(csr).key)).toBe(true);
    else if (json.cert) expectPackage(packageBytes(format, json.cert));
  }
});

test("the demo response is the Python client's", () => {
  const [{ userId, challenge, response }] = recorded.demoResponses;
  expect(demoResponse(userId, challenge)).toBe(response);
});

describe.skipIf(!hasVendorData)("the vendor's own data", () => {
  const file = (name) => readFileSync(join(VENDOR_DATA, name));
  const samples = () => JSON.parse(file("vendor-samples.json")).serverSamples;

  test("sample.rccd is read", () => {
    const { cas, provider, service, problems, hasYaml } = readRccd(file("sample.rccd"));
    expect({ problems, hasYaml, service }).toEqual({
      problems: [],
      hasYaml: true,
      service: "CUST_ANO_INTERNAL_GLOBALSIGN",
    });
    expect(provider).toMatchObject({ name: "DemoProvider", server: "demo.keytalkdemo.com", services: { length: 9 } });
    expect(provider.services[0]).toMatchObject({ uri: "file://%windir%\\notepad.exe", users: ["DemoUser"] });
    expect([cas.UCA, cas.SCA, cas.PCA].map(nameOf)).toEqual([
      "KeyTalk Demo Signing CA",
      "KeyTalk Demo CCA",
      "KeyTalk Demo PCA",
    ]);
    expect([isIssuedBy(cas.UCA, cas.PCA), isIssuedBy(cas.SCA, cas.PCA), isIssuedBy(cas.SCA, cas.UCA), cas.RCA]).toEqual(
      [true, true, false, undefined],
    );
  });

  test("a real server's answer to a CSR has its key and subject, chains to the RCCD, and is valid under explain", () => {
    const { csr, certFromCsr } = samples();
    const [request, [leaf]] = [readCsr(csr.pem), certificatesIn(JSON.parse(certFromCsr.body).cert)];
    expect(request).toMatchObject({ hash: "sha256", isSignedByItsKey: true, subject: subjectOf(leaf) });
    expect([certifies(leaf, request.key), isIssuedBy(leaf, readRccd(file("sample.rccd")).cas.UCA)]).toEqual([
      true,
      true,
    ]);
    expect(suite.explain({ method: "", path: "", headers: {}, body: Buffer.from(certFromCsr.body) }, {}).valid).toBe(
      true,
    );
  });

  test("our PEM key is encrypted as a real server's is", () => {
    const withoutRandom = (hex) => hex.replace(/0408[0-9a-f]{16}/g, "");
    const ours = der.encode(encrypt(Buffer.alloc(8), "password", "pbes2-3des").algorithm).toString("hex");
    expect(withoutRandom(ours)).toBe(withoutRandom(samples().certPem.keyAlgorithmIdentifierHex));
  });

  test("the specification's damaged CSR is refused", async () => {
    const session = await (await appliance()).loggedIn();
    expect(await session.call("cert", { csr: samples().csrDamaged.pem })).toMatchObject({ status: "eoc" });
  });
});
