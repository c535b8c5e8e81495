import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { recognises } from "../../suites/vocdoni/answer.ts";
import { prepare } from "../../suites/vocdoni/settings.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { holdsForEveryProtocol } from "../support/every-protocol.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, inFrontOf, reference } from "../support/servers.ts";
import { addFile, client, known, QUICK, run, signedCall, stranger } from "./support.ts";

holdsForEveryProtocol("vocdoni", { faults: 20, runs: 3 });

// The self-test has the whole run, as the variant websocket.
test("a run with a ws URL exits 0, and sends its calls as messages", async () => {
  const { config, url } = await serve("vocdoni");
  const args = ["run", "vocdoni", url.replace("http", "ws"), "--config", config, "--only", "auth/stranger"];
  const { code, report } = await cli(args);
  expect(code).toBe(0);
  const { exchanges } = checkIn(report.targets[0], "vocdoni/auth/stranger");
  expect(new Set(exchanges.map(({ request }) => request.method))).toEqual(new Set(["GET", "WS"]));
});

test("with only a URL the envelopes are tested, and the rest names its setting", async () => {
  const { code, report } = await cli(["run", "vocdoni", (await reference("vocdoni")).url, "--runs", "1"]);
  const [result] = report.targets;
  expect(code).toBe(3);
  expect(linesWith(result, "fail", "warn", "error")).toEqual([]);
  expect(idsWith(result, "pass")).toEqual(expect.arrayContaining(["vocdoni/success/any-id", "vocdoni/error/shape"]));
  expect(idsWith(result, "pass").filter((id) => /auth|time\//.test(id))).toEqual([]);
  expect(linesWith(result, "blocked").filter((line) => !/"(privateKey|serverAddress)"/.test(line))).toEqual([]);
});

test("an unsigned call that succeeds fails without a key too, unless the server is said to be open", async () => {
  const only = ["V-AUTH-2", "V-AUTH-3", "V-AUTH-4"];
  const { url } = await reference("vocdoni", { fault: "no-authentication" });
  const { causes } = await runSuite("vocdoni", { url, only });
  expect(causes).toMatchObject([{ impact: "forgery", checks: expect.arrayContaining(["vocdoni/auth/unsigned"]) }]);
  const open = await runSuite("vocdoni", { url, only, settings: { open: true } });
  expect(idsWith(open, "pass", "fail", "blocked")).toEqual([]);
});

test.each([
  "no-authentication",
  "no-whitelist",
  "no-outer-id",
  "no-ok",
  "sha3-256",
  "length-in-characters",
  "no-window",
])("the fault %s gives one cause", async (fault) => expect((await run({ fault })).causes).toHaveLength(1));

test("two holes in the authentication are two causes", async () => {
  const { target } = await reference("vocdoni", { fault: "no-whitelist" });
  const { url } = await inFrontOf(target.url, (request, response, forward) => {
    const { id, request: fields, signature } = JSON.parse(request.body);
    if (fields.method !== "addFile" || signature !== undefined) return forward();
    response.end(JSON.stringify({ id, response: { ok: true, request: id } }));
  });
  const { causes } = await runSuite("vocdoni", { ...target, url, runs: 1, only: ["V-AUTH-2", "V-AUTH-3", "V-AUTH-4"] });
  expect(causes.map(({ title }) => title)).toEqual([
    "A call without its signature was accepted",
    "A call signed by a stranger was accepted",
  ]);
});

test("a hole in another method is found, and the method is named", async () => {
  const otherProtectedMethods = { pinList: {}, pinFile: { uri: "ipfs://none" } };
  const { causes } = await run(
    { fault: "pin-list-unprotected" },
    { only: ["auth/other-methods"] },
    { otherProtectedMethods },
  );
  expect(causes[0].title).toBe("A call to pinList without its signature was accepted");
});

test.each([
  ["sha3-256", "auth/accepted", "verifying requests"],
  ["response-sha3-256", "signed-response/valid", "signing responses"],
])("the title of %s says which side has the mistake", async (fault, id, side) => {
  expect((await run({ fault }, { only: [id] })).causes[0].title).toContain(`SHA3-256 when ${side}`);
});

test.each([
  ["trailing-line-feed", (text) => text.trimEnd()],
  ["milliseconds", (text) => text.replace(/(?<="timestamp":\d{10})\d{3}/, "")],
])("the two texts of the finding %s differ only in the mistake", async (fault, fixed) => {
  const { finding } = checkIn(await run({ fault }, { only: ["auth/accepted"] }), "vocdoni/auth/accepted");
  const [spec, server] = [finding.specBytes, finding.serverBytes].map(({ text }) => text.slice(text.indexOf("{")));
  expect(server).not.toBe(spec);
  expect(fixed(server)).toBe(spec);
});

test.each([
  [true, { id: "1", response: { ok: false } }],
  [true, { id: "1", error: "no" }],
  [false, { message: "Forbidden" }],
  [false, { error: "Forbidden" }],
  [false, undefined],
])("recognises gives %s for %j", (expected, json) => expect(recognises({ json, text: "" })).toBe(expected));

test("a server that runs something for an unknown method is not taken for one that lets strangers in", async () => {
  const only = ["auth/method-spelling", "auth/two-requests"];
  expect(idsWith(await run({ fault: "unknown-method-succeeds" }, { only }), "blocked")).toHaveLength(2);
});

test("the file that a run stores is listed", async () => {
  const { leftBehind } = await run({}, { only: ["auth/accepted"] });
  expect(leftBehind).toEqual([expect.stringMatching(/^ipfs:/)]);
});

test.each([
  [undefined, /^keccak256 with the Ethereum prefix/],
  ["sha256-responses", /^sha256, as the specification says; dvote-js rejects it/],
])("both response hashes pass, and the report says which (variant: %s)", async (variant, taken) => {
  const result = await run({ variant }, { only: ["signed-response/valid"], strict: true });
  expect(checkIn(result, "vocdoni/signed-response/valid")).toMatchObject({
    outcome: "pass",
    readings: [{ topic: "response hash", taken: expect.stringMatching(taken) }],
  });
});

test("text that Go writes differently is reported, and fails nothing even with --strict", async () => {
  const result = await run(
    { fault: "go-html-escaping" },
    { ...QUICK, only: ["V-AUTH-1", "V-AUTH-5", "V-AUTH-8"], strict: true },
  );
  expect(result.verdict).toBe("conforms");
  expect(checkIn(result, "vocdoni/auth/disputed-text").readings).toContainEqual({
    topic: "signed text with <, > and &",
    taken: "accepted in Go's form",
  });
});

test("a wrong key or address gets a hint, and no diagnosis", async () => {
  const wrong = { privateKey: stranger.privateKey, serverAddress: stranger.address };
  const result = await run({}, QUICK, wrong);
  const failed = result.causes.map(({ checks }) => checkIn(result, checks[0]));
  expect(failed.map(({ finding }) => [finding.misreading, finding.hints.join()])).toEqual([
    [undefined, expect.stringContaining(`${stranger.address}, may not be on the whitelist`)],
    [undefined, expect.stringContaining('"serverAddress" may be wrong')],
  ]);
});

test("a server that refuses every call with a proper error passes nothing", async () => {
  const { url } = await httpServer((request, response) => {
    const { id } = JSON.parse(request.body);
    response.end(JSON.stringify({ id, response: { ok: false, request: id, message: "no" } }));
  });
  const result = await runSuite("vocdoni", { url, settings: { privateKey: client.privateKey } });
  expect(idsWith(result, "pass", "fail", "error")).toEqual([]);
  expect(checkIn(result, "vocdoni/request/answered").message).toContain('"publicMethod"');
});

test("other methods can be named, even one with no fields", async () => {
  const result = await run({}, QUICK, { publicMethod: "getGatewayInfo", protectedMethod: "pinList" });
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(checkIn(result, "vocdoni/auth/any-text").outcome).toBe("pass");
});

test("a server that refuses a signature that it has seen blocks nothing, even with no field to vary", async () => {
  const { target } = await reference("vocdoni");
  const seen = new Set();
  const { url } = await inFrontOf(target.url, (request, response, forward) => {
    const { id, signature } = JSON.parse(request.body);
    if (!signature || seen.size < seen.add(signature).size) return forward();
    response.end(JSON.stringify({ id, response: { ok: false, request: id, message: "replay" } }));
  });
  const settings = { ...target.settings, protectedMethod: "pinList" };
  const only = ["auth/unsigned", "auth/stranger", "auth/changed", "auth/any-envelope"];
  expect(idsWith(await runSuite("vocdoni", { url, settings, only }), "pass")).toHaveLength(only.length);
});

test("a control request that is refused as a replay of another check's is sent again", async () => {
  const result = await run({ variant: "strict" }, { only: ["auth/other-methods", "time/other-methods"] });
  expect(idsWith(result, "pass")).toHaveLength(2);
});

test("a method's own rule for file names is not taken for a bad signature", async () => {
  const { target } = await reference("vocdoni");
  const picky = await inFrontOf(target.url, (request, response, forward) => {
    const { id, request: fields } = JSON.parse(request.body);
    if (/^[\w.]*$/.test(fields.name ?? "")) return forward();
    response.end(JSON.stringify({ id, response: { ok: false, request: id, message: "bad name" } }));
  });
  const result = await runSuite("vocdoni", {
    ...target,
    url: picky.url,
    only: ["auth/text", "auth/any-text"],
    runs: 2,
  });
  expect(idsWith(result, "pass")).toHaveLength(2);
});

test("a user's recording is replayed in its own layout", async () => {
  const request = addFile({ id: "inner", timestamp: 1556110671 });
  const step = (body, expect, data) => ({ request: { method: "POST", path: "", body }, expect, data });
  const steps = [
    step(signedCall(request, { text: JSON.stringify(request, null, 1) }), "accepted"),
    step(signedCall(request, { account: stranger }), "refused"),
    step(signedCall(request), "refused", { ageSeconds: 60 }),
    step("[1", "refused"),
  ];
  const vector = { id: "mine", title: "Mine", requirement: "V-AUTH-1", data: { signer: client.address }, steps };
  const file = { formatVersion: 1, protocol: "vocdoni", source: "a test", vectors: [vector] };
  const cwd = scratch({ "mine.json": JSON.stringify(file) });
  const replayed = async (...args) => {
    const { config } = await serve("vocdoni", ...args);
    const { report } = await cli(["run", "--config", config, "--vectors", "mine.json", "--only", "vector/mine"], {
      cwd,
    });
    return checkIn(report.targets[0], "vocdoni/vector/mine");
  };
  const { outcome, exchanges } = await replayed();
  expect(outcome).toBe("pass");
  expect(exchanges.find(({ role }) => role === "check").request.body.text).toMatch(/\n "id": "inner"/);
  expect((await replayed("--fault", "no-window")).message).toBe("step 3 was accepted");
});

const prepared = (settings) => prepare({ publicMethod: "getInfo", protectedMethod: "addFile", ...settings });

test("keys load from hex, PEM, DER, JWK and PKCS#12, and addresses from public keys", () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "secp256k1" });
  const hex = Buffer.from(privateKey.export({ format: "jwk" }).d, "base64url").toString("hex");
  const cwd = scratch({ "key.pem": privateKey.export({ type: "pkcs8", format: "pem" }) });
  const store = execFileSync("openssl", "pkcs12 -export -nocerts -inkey key.pem -passout pass:p".split(" "), {
    cwd,
    stdio: "pipe",
  });
  const addresses = [
    `data:;base64,${store.toString("base64")}`,
    JSON.stringify(privateKey.export({ format: "jwk" })),
    hex,
    `0X${hex.toUpperCase()}`,
    privateKey.export({ type: "sec1", format: "pem" }),
    privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase: "p" }),
    `data:;base64,${privateKey.export({ type: "pkcs8", format: "der" }).toString("base64")}`,
  ].map((key) => prepared({ privateKey: key, passphrase: "p" }).privateKey.address);
  const { serverAddress } = prepared({ serverAddress: publicKey.export({ type: "spki", format: "pem" }) });
  expect(new Set(addresses)).toEqual(new Set([serverAddress]));
  for (const form of [known.keys.client.publicKey, client.address.toLowerCase()]) {
    expect(prepared({ serverAddress: form }).serverAddress).toBe(known.keys.client.address);
  }
});

const p256 = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "sec1", format: "pem" });

test.each([
  [{ privateKey: client.address }, /^privateKey .* which is an address/],
  [{ privateKey: `0x${"0".repeat(64)}` }, /^privateKey is outside/],
  [{ privateKey: "0xnot-hex" }, /^privateKey must be 0x and 64 hex/],
  [{ privateKey: '{"version":3,"Crypto":{}}' }, /^privateKey looks like a wallet's keystore/],
  [{ privateKey: "some text" }, /^privateKey holds no private key/],
  [{ privateKey: p256 }, /^privateKey must be a secp256k1 key/],
  [{ serverAddress: client.address.replace("E6", "e6") }, /^serverAddress has a wrong checksum/],
  [{ serverAddress: client.privateKey }, /^serverAddress must be an address/],
  [{ textField: "title" }, /^textField/],
  [{ protectedParams: { timestamp: 1 } }, /^protectedParams must not have "timestamp"/],
])("a bad setting is named (%#)", (settings, message) => expect(() => prepared(settings)).toThrow(message));

test("an unquoted 0x key in a UTF-16 file stays a key, and stays out of the report", async () => {
  const { url, target } = await reference("vocdoni");
  const { privateKey, serverAddress } = target.settings;
  const yaml = `\ufefftargets:\r\n- protocol: Vocdoni\r\n  url: ${url}\r\n  settings:\r\n    privateKey: ${privateKey}\r\n    serverAddress: ${serverAddress}\r\n`;
  const cwd = scratch({ "s.yaml": Buffer.from(yaml, "utf16le") });
  const { code, report } = await cli(
    ["run", "--config", "s.yaml", "--only", "auth/accepted", "--only", "signed-response/valid"],
    { cwd },
  );
  expect(code).toBe(0);
  expect(JSON.stringify(report)).not.toContain(privateKey.slice(2));
});
