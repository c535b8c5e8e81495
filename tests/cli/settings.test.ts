// Settings from files, flags and variables, as a suite receives them.
import { execFileSync } from "node:child_process";
import { createPrivateKey, createPublicKey } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sshpk from "sshpk";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { loadPrivateKey, loadPublicKey, schemas } from "../../harness/index.ts";
import { resolveMaterial } from "../../harness/settings/material.ts";
import { cli, scratch } from "../support/cli.ts";
import { httpServer, reference } from "../support/servers.ts";

const SUITE = `export default {
  name: "tiny", title: "Tiny", client: () => ({}),
  requirements: [{ id: "R", level: "MUST", section: "All", rule: "A rule." }],
  checks: [{ id: "tiny/a", requirement: "R", kind: "behaviour", title: "A",
    run: (_, t) => t.http({ method: "POST", body: JSON.stringify(t.settings) }) }],
  settings: { type: "object", additionalProperties: false, properties: {
    text: { type: "string" }, secret: { type: "string", secret: true }, key: { type: "string", file: true },
    count: { type: "integer" }, on: { type: "boolean" }, list: { type: "array" },
    map: { type: "object", properties: { id: { type: "string" } } },
  } },
};`;

async function received(args, { yaml = "{}", files = {}, env = {} } = {}) {
  let settings;
  const { url } = await httpServer(({ method, body }, response) => {
    if (method === "POST") settings = JSON.parse(body);
    response.end();
  });
  const cwd = scratch({
    "tiny.mjs": SUITE,
    "s.yaml": `targets:\n- protocol: ./tiny.mjs\n  settings: ${yaml}`,
    ...files,
  });
  const { stderr } = await cli(["run", ...args, url], { cwd, env: { HOME: cwd, ...env } });
  return settings ?? stderr;
}

const CONFIG = ["--config", "s.yaml"];
const set = (...pairs) => pairs.flatMap((pair) => ["--set", pair]);

test("--set needs no file, and gives each value its setting's type", async () => {
  const args = set("text=007", "secret=a=b", "count=3", "on=true", 'list=[1,"a"]', "map.id=12", "key=~/k.txt");
  expect(await received(["./tiny.mjs", ...args], { files: { "k.txt": "content\n" } })).toEqual({
    ...{ text: "007", secret: "a=b", count: 3, on: true },
    ...{ list: [1, "a"], map: { id: "12" }, key: "content" },
  });
});

test("--set replaces the file's value, whose variable need not be set, and takes variables from --dotenv", async () => {
  const files = { ".env": '\ufeff# ours\r\nexport A="from file"\r\nB=loses\r\n' };
  const options = { yaml: '{ secret: "${UNSET}", text: "${B}" }', files, env: { B: "wins" } };
  const settings = await received([...CONFIG, "--dotenv", ".env", ...set("secret=${A}")], options);
  expect(settings).toEqual({ secret: "from file", text: "wins" });
});

test.each([
  [set("secret="), /--set secret has no value/],
  [set("secert=a"), /unknown setting "secert"; did you mean "secret"/],
  [set("count=many"), /"count" must be a whole number/],
  [["--dotenv", "absent"], /cannot read absent/],
])("%j is refused", async (args, message) => {
  expect(await received(["./tiny.mjs", ...args])).toMatch(message);
});

test.each([
  ['{ text: "${UNSET:-a b}-${EMPTY:-c}-${SET:-d}" }', { text: "a b-c-set" }],
  ['{ count: "${UNSET:-3}", secret: "${UNSET:-}" }', { count: 3 }],
  ['{ text: "$${SET}", secret: "line\\r\\n" }', { text: "${SET}", secret: "line" }],
  ["{ key: ~/k.txt }", { key: "content" }],
  ["{ list: [&a { text: a }, &b { text: b, count: 2 }], <<: [*a, *b] }", { text: "a", count: 2 }],
  ["{ list: [&a { text: a }], text: own, <<: *a }", { text: "own" }],
])("%s is read as its format says", async (yaml, expected) => {
  const options = { yaml, files: { "k.txt": "content" }, env: { EMPTY: "", SET: "set\n" } };
  const { list, ...settings } = await received(CONFIG, options);
  expect(settings).toEqual(expected);
});

test.each(["${A-b}", "${A:?b}", "${{ secrets.A }}", "${A:-${B}}"])("the form %s is refused", async (form) => {
  expect(await received(CONFIG, { yaml: `{ text: "${form}" }` })).toMatch(/s.yaml:3: a variable is written/);
});

test("a baseline may have many aliases, and outlives the entry that holds their anchor", async () => {
  const { url } = await reference("didery");
  const entry = (check, reason) => `- { check: didery/${check}, reason: ${reason} }\n`;
  const text = `known:\n${entry("read/stored", "&why ticket 7")}${entry("rotation/race", "*why").repeat(300)}`;
  const cwd = scratch({ "b.yaml": text });
  const { code } = await cli(["run", "didery", url, "--only", "read", "--baseline", "b.yaml", "--update-baseline"], {
    cwd,
  });
  const { known } = parse(readFileSync(join(cwd, "b.yaml"), "utf8"), { maxAliasCount: -1 });
  expect([code, known.length, ...new Set(known.map(({ reason }) => reason))]).toEqual([0, 300, "ticket 7"]);
});

test.each([
  ["rsa:2048", ["", "-legacy"]],
  ["ec -pkeyopt ec_paramgen_curve:P-256", [""]],
  ["ed25519", [""]],
])("a key of the kind %s loads as PKCS#12, JWK and OpenSSH", (kind, stores) => {
  const cwd = scratch();
  const openssl = (args) => execFileSync("openssl", args.trim().split(" "), { cwd, stdio: "ignore" });
  openssl(`req -x509 -newkey ${kind} -nodes -subj /CN=a -keyout k.pem -out c.pem`);
  const pem = readFileSync(join(cwd, "k.pem"));
  const key = createPrivateKey(pem);
  const load = (name, passphrase) =>
    loadPrivateKey(resolveMaterial(name, cwd), "key", passphrase).export({ format: "jwk" });
  const jwk = key.export({ format: "jwk" });

  for (const passphrase of ["", "secret", "clé"]) {
    for (const store of stores) {
      openssl(`pkcs12 -export -in c.pem -inkey k.pem -out k.p12 -passout pass:${passphrase} ${store}`);
      expect(load("k.p12", passphrase)).toEqual(jwk);
      expect(() => load("k.p12", "guess")).toThrow("the passphrase is wrong");
    }
  }
  const ssh = sshpk.parsePrivateKey(pem, "pem");
  writeFileSync(join(cwd, "k.jwk"), JSON.stringify({ keys: [jwk] }, null, 2));
  writeFileSync(join(cwd, "id"), ssh.toString("openssh", { passphrase: "secret" }));
  expect([load("k.jwk"), load(JSON.stringify(jwk)), load("id", "secret")]).toEqual([jwk, jwk, jwk]);
  expect(() => load("id")).toThrow("no passphrase is set");
  expect(loadPublicKey(ssh.toPublic().toString("ssh"), "key").equals(createPublicKey(key))).toBe(true);
});

test("a schema may use format, $anchor and extensions, and a known format is held to", () => {
  const { when } = schemas({
    when: {
      $defs: { time: { $anchor: "time", type: "string", format: "date-time" } },
      properties: { at: { $ref: "#time" }, id: { format: "our-own", "x-note": "free" } },
      if: { required: ["at"] },
    },
  });
  expect([when.matches({ at: "2026-01-01T00:00:00Z", id: "a" }), when.matches({ at: "noon" })]).toEqual([true, false]);
});
