import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startReference } from "../../harness/reference/start.ts";
import keytalk from "../../reference-impl/keytalk/index.ts";
import { readRccd } from "../../wire/keytalk/rccd.ts";
import { certificatesIn, nameOf } from "../../wire/keytalk/x509.ts";
import { deadUrl, reference } from "../support/servers.ts";
import { appliance, connect, DEMO } from "./support.ts";

const freePort = async () => Number(new URL(await deadUrl()).port);
const inTests = (USERID, PASSWD) => ({ service: "TEST_PASSWORD", USERID, PASSWD });

test.each([
  ["2.0.0", "2.0.0"],
  ["2.2.2", "2.2.0"],
  ["2.4.1", "2.3.0"],
  ["1.5.0", undefined],
])("a proposal of %s is answered with %s", async (proposed, agreed) => {
  expect((await (await appliance()).hello(proposed)).greeting.version).toBe(agreed);
});

test("a handshake under a higher version than the agreed one goes on at the agreed one", async () => {
  const session = await (await appliance({ config: { versions: ["2.1.0"] } })).handshaken("2.4.1");
  expect(await session.logIn()).toMatchObject({ "auth-status": "OK" });
  expect(await session.call("csr-requirements")).toMatchObject({ status: "eoc" });
});

test("error 1003 gives the caller's clock minus the server's", async () => {
  const session = await (await appliance()).hello();
  const { code, description } = await session.call("handshake", {
    "caller-utc": new Date(Date.now() - 86_400_000).toISOString(),
  });
  expect([code, Math.round(description / 3600)]).toEqual(["1003", -24]);
});

test("error 1004 comes for one user too many, and not for one who has a licence", async () => {
  const { loggedIn } = await appliance({ config: { maxUsers: 1 } });
  const cert = async (credentials) => (await loggedIn(credentials)).call("cert", { format: "PEM" });
  const answers = [await cert(DEMO), await cert(inTests("suspended", "Spare-password-2")), await cert(DEMO)];
  expect(answers.map(({ status, code }) => code ?? status)).toEqual(["cert", "1004", "cert"]);
});

test("an expired password can be changed, unless it is fixed", async () => {
  const { handshaken } = await appliance();
  expect(await (await handshaken()).logIn(inTests("expired-for-good", "Expired-password"))).toMatchObject({
    code: "1005",
  });
  const session = await handshaken();
  const change = (next) =>
    session.call("change-password", { "old-password": "Expired-password", "new-password": next });
  const answers = [
    await session.logIn(inTests("expired", "Expired-password")),
    await change("short"),
    await change("Fresh-password"),
  ];
  answers.push(await session.logIn(inTests("expired", "Fresh-password")));
  expect(answers.map((answer) => answer["auth-status"])).toEqual(["EXPIRED", "DELAY", "OK", "OK"]);
});

test("of racing changes of one password, exactly one wins", async () => {
  const { loggedIn } = await appliance();
  const sessions = await Promise.all([1, 2, 3, 4].map(() => loggedIn()));
  const answers = await Promise.all(
    sessions.map(({ call }, at) =>
      call("change-password", { "old-password": "secret", "new-password": `secret-${at}` }),
    ),
  );
  expect(answers.filter((answer) => answer["auth-status"] === "OK")).toHaveLength(1);
});

test.each([
  ["a ticket in its period", {}, "OK"],
  ["a ticket from the future", { "start-time": "2098-01-01T00:00:00Z" }, "KERBEROS-AUTH-NOK"],
  ["a ticket with no tgt", { tgt: undefined }, "KERBEROS-AUTH-NOK"],
  ["a stranger's ticket", { "client-principal": "nobody@EXAMPLE" }, "KERBEROS-AUTH-NOK"],
])("%s gives the right status, whatever the password", async (_, change, status) => {
  const { handshaken } = await appliance({
    config: { services: [{ name: "K", kerberos: true, accounts: [{ user: "k", password: "p" }] }] },
  });
  const period = {
    "start-time": "2020-01-01T00:00:00Z",
    "end-time": "2099-01-01T00:00:00Z",
    "renew-till": "2099-01-01T00:00:00Z",
  };
  const ticket = {
    "client-principal": "k@EXAMPLE",
    "session-key": "AA==",
    "session-key-encoding": 18,
    tgt: "AA==",
    "tgt-flags": 0,
    ...period,
    ...change,
  };
  const credentials = { service: "K", USERID: "k", PASSWD: "wrong", "kerberos-ticket": JSON.stringify(ticket) };
  expect((await (await handshaken()).logIn(credentials))["auth-status"]).toBe(status);
  expect((await (await handshaken("2.2.0")).logIn(credentials))["auth-status"]).toBe("DELAY");
});

test.each(["USERID", "HWSIG", "PASSWD"])("a login without %s ends the session, and suspends nobody", async (type) => {
  const { handshaken } = await appliance();
  const { [type]: _, ...rest } = { ...DEMO, HWSIG: "1", "caller-hw-description": "test" };
  const session = await handshaken();
  expect(await session.call("authentication", rest)).toEqual({
    status: "eoc",
    reason: `the parameter ${type} is missing`,
  });
  expect(await session.logIn()).toMatchObject({ status: "eoc" });
  expect(await (await handshaken()).logIn()).toMatchObject({ "auth-status": "OK" });
});

test("answers have the forms that the vendor's clients depend on", async () => {
  const { url, send, loggedIn } = await appliance();
  expect((await send(`${url}/rcdp/2.3.0/eoc`)).json).toEqual({ status: "eoc" });
  expect((await send(`${url}/rdcp/2.3.0/hello`)).status).toBe(404);
  const { call, cookie } = await loggedIn();
  expect(await call("auth-requirements", DEMO)).not.toHaveProperty("service-uris");
  const since = async (utc) => (await call("last-messages", { "from-utc": utc })).messages;
  expect(await since("2024-06-30T18:45:10Z")).toMatchObject([{ utc: "2024-06-30T18:45:10+0000" }]);
  expect(await since("2024-06-30T18:45:11Z")).toEqual([]);
  const { bytes, json } = await send(`${url}/rcdp/2.3.0/cert?format=PEM&include-chain=TRUE`, { headers: { cookie } });
  expect(String(bytes)).not.toMatch(/(?<!\\)\//);
  expect(certificatesIn(json.cert).map(nameOf)).toEqual(["DemoUser", "sigconform Signing CA", "sigconform Primary CA"]);
  expect(json.cert).toMatch(/END ENCRYPTED PRIVATE KEY-----\n$/);
  expect((await call("cert", { format: "P12" })).cert).toMatch(/^[\w+/]+=*$/);
});

test("responses are taken as an object too", async () => {
  const session = await (await appliance()).loggedIn({
    service: "CUST_EAP_CR_RADIUS",
    USERID: "UMTS_2_354162120787078",
  });
  const responses = JSON.stringify({ CK: "04".repeat(16), RES: "02".repeat(16), IK: "03".repeat(16) });
  expect(await session.call("authentication", { responses })).toMatchObject({ "auth-status": "OK" });
});

test("past its limits it refuses, and serves again once there is room", async () => {
  const { url, send, hello, loggedIn, download } = await appliance({ config: { maxSessions: 2, maxDownloads: 1 } });
  expect((await send(`${url}/rcdp/2.3.0/hello`, { method: "POST", body: "x".repeat(65 * 1024) })).status).toBe(413);
  const [first, second] = [await loggedIn(), await loggedIn()];
  expect((await hello()).greeting).toEqual({ status: "eoc", reason: "too many sessions are open" });
  const order = (session) => session.call("cert", { format: "PEM", "out-of-band": "true" });
  const waiting = await order(first);
  expect(await order(second)).toEqual({ status: "eoc", reason: "too many downloads wait to be fetched" });
  expect((await download(waiting)).status).toBe(200);
  expect([(await order(first)).status, (await hello()).greeting.status]).toEqual(["cert", "hello"]);
});

test("an idle session expires and makes room", async () => {
  const { hello } = await appliance({ config: { maxSessions: 1, sessionSeconds: 1 } });
  const idle = await hello();
  await sleep(1100);
  expect((await hello()).greeting.status).toBe("hello");
  expect(await idle.call("handshake", { "caller-utc": new Date().toISOString() })).toMatchObject({ status: "eoc" });
});

test("both ports can be set, and the RCCD is served", async () => {
  const [port, httpPort] = [await freePort(), await freePort()];
  const { url, httpUrl, send } = await appliance({ port, config: { httpPort } });
  expect([url, httpUrl]).toEqual([`https://127.0.0.1:${port}`, `http://127.0.0.1:${httpPort}`]);
  expect(readRccd((await send(`${httpUrl}/settings.rccd`)).bytes).provider.server).toBe(`127.0.0.1:${port}`);
});

test("behind mapped ports, clients are told the outer ones", async () => {
  const ports = {
    main: { inside: await freePort(), outside: 1443 },
    http: { inside: await freePort(), outside: 1080 },
  };
  const server = await startReference(keytalk, { mapping: { host: "localhost", ports } });
  onTestFinished(server.close);
  const session = await connect({ ...server.target, url: `https://127.0.0.1:${ports.main.inside}` }).loggedIn();
  expect((await session.call("cert", { format: "P12", "out-of-band": "True" }))["cert-url-templ"]).toMatch(
    /^http:\/\/\$\(KEYTALK_SVR_HOST\):1080\/cert\/\?[0-9a-f]{32}$/,
  );
  expect(server.target).toMatchObject({
    url: "https://localhost:1443",
    settings: { httpUrl: "http://localhost:1080" },
  });
});

test.each([
  [{ services: [{ name: "S", accounts: [{ user: "a" }] }] }, "a of S needs a password"],
  [{ services: [{ name: "S" }, { name: "S" }] }, '"S" occurs twice'],
  [{ services: [{ name: "S", credentials: ["PASSWORD"] }] }, "PASSWD"],
  [{ messages: [{ text: "Hello", utc: "2024-02-30T00:00:00Z" }] }, "is not a time"],
])("a mistake in the configuration is named: %j", async (config, message) => {
  await expect(reference("keytalk", { config })).rejects.toThrow(message);
});
