import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import suite from "../../suites/keytalk/index.ts";
import { misreadings } from "../../wire/keytalk/misreadings.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { appliance, connect, DEMO } from "./support.ts";

const explain = (answer, key) =>
  suite.explain({ method: "", path: "", headers: {}, body: Buffer.from(JSON.stringify(answer)) }, { key });

test.each(misreadings)(
  "a package made with the mistake $id is diagnosed, but not under another cookie",
  async ({ id: fault }) => {
    const session = await (await appliance({ fault })).loggedIn();
    for (const format of ["PEM", "P12"]) {
      const answer = await session.call("cert", { format });
      expect(explain(answer, session.id)).toMatchObject({ valid: false, misreading: { id: fault } });
      // An empty password opens whatever the cookie, so that diagnosis is true under any.
      const stranger = explain(answer, randomBytes(16).toString("hex"));
      expect([stranger.valid, stranger.misreading?.id]).toEqual([
        false,
        fault === "empty-password" ? fault : undefined,
      ]);
    }
  },
);

test("a wrong cookie, damaged bytes or random ones get no diagnosis", async () => {
  const session = await (await appliance()).loggedIn();
  const answer = await session.call("cert", { format: "P12" });
  const damaged = Buffer.from(answer.cert, "base64").fill(7, 500, 510);
  const cases = [
    [answer, "0".repeat(32)],
    ...[damaged, randomBytes(2400)].map((bytes) => [{ cert: bytes.toString("base64") }, session.id]),
  ];
  for (const [given, key] of cases)
    expect([explain(given, key).valid, explain(given, key).misreading]).toEqual([false, undefined]);
});

test("a response that is no longer JSON is the file's fault, and not the server's", async () => {
  const session = await (await appliance()).loggedIn();
  const text = JSON.stringify(await session.call("cert", { format: "PEM" }));
  for (const edited of [`// saved\n${text}`, text.replace(/}$/, ",}"), text.slice(0, -50)]) {
    const captured = { method: "", path: "", headers: {}, body: Buffer.from(edited) };
    expect(() => suite.explain(captured, { key: session.id })).toThrow("not valid JSON");
  }
});

test("the command opens a saved body, a raw response, a HAR file and a download", async () => {
  const { loggedIn, download } = await appliance();
  const session = await loggedIn();
  const body = JSON.stringify(await session.call("cert", { format: "PEM", "include-chain": "True" }));
  const request = {
    method: "GET",
    url: "https://localhost/rcdp/2.3.0/cert?format=PEM",
    headers: [{ name: "Cookie", value: session.cookie }],
  };
  const cwd = scratch({
    "body.json": `\ufeff${body}\r\n`,
    "raw.txt": `HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n${body}`,
    "all.har": JSON.stringify({ log: { entries: [{ request, response: { content: { text: body } } }] } }),
    "cert.p12": (await download(await session.call("cert", { format: "P12", "out-of-band": "True" }))).bytes,
  });
  for (const args of [
    ["body.json", "--key", session.id],
    ["raw.txt", "--key", session.cookie],
    ["all.har"],
    ["cert.p12", "--key", session.id],
  ]) {
    expect(await cli(["explain", "keytalk", ...args], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("its key matches"),
    });
  }
  expect(await cli(["explain", "keytalk", "body.json"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--key"),
  });
});

test("the command blames the server for the whole cookie", async () => {
  const session = await (await appliance({ fault: "whole-cookie" })).loggedIn();
  const input = JSON.stringify(await session.call("cert", { format: "P12" }));
  const { code, stdout } = await cli(["explain", "keytalk", "-", "--key", session.id], { input });
  expect([code, stdout]).toEqual([
    1,
    expect.stringContaining("whole-cookie: the server encrypts with the whole session id"),
  ]);
});

test("serve logs each refusal with its rule, and no password", async () => {
  const { url, config, printed } = await serve("keytalk");
  const { handshaken, send } = connect(parse(readFileSync(config, "utf8")).targets[0]);
  const session = await handshaken("2.0.0");
  const query = new URLSearchParams({ ...DEMO, PASSWD: "hunter2", HWSIG: "1", "caller-hw-description": "test" });
  await send(`${url}/rcdp/2.0.0/authentication?${query}`, { headers: { cookie: session.cookie } });
  await send(`${url}/rcdp/2.0.0/cert?format=PEM`, { headers: { cookie: session.cookie.slice(0, -2) } });
  const { input: log } = await printed(/SES-3: .*only the package password is cut to 30/);
  expect(log).toContain("refused GET /rcdp/2.0.0/authentication: AUT-3: PASSWD is wrong");
  expect(log).not.toContain("hunter2");
});
