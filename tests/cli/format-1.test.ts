// Files as commit 9bbbd4a wrote or documented them. They must never be changed to make a test pass.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { writeReports } from "../../library/index.ts";
import { cli, ROOT, scratch } from "../support/cli.ts";
import { checkIn, idsWith } from "../support/results.ts";
import { deadUrl, reference } from "../support/servers.ts";

const fixture = (name) => join(ROOT, "tests/fixtures/format-1", name);
const saved = JSON.parse(readFileSync(fixture("report.json"), "utf8"));

test("a report opens whole, and gets its causes", async () => {
  const { code, report, cwd } = await cli(["report", fixture("report.json")]);
  expect(code).toBe(0);
  expect(report).toMatchObject(saved);
  expect(report.targets[0].causes.map(({ impact, title, checks }) => [impact, title, checks.length])).toEqual([
    ["forgery", "A revocation by a stranger who appends two keys and signs with them was accepted", 1],
    ["outage", expect.stringContaining("crashes at server.mjs:19"), 1],
    ["outage", expect.stringContaining("crashes at server.mjs:18"), 3],
  ]);
  expect(readFileSync(join(cwd, "conformance-report/index.html"), "utf8")).toContain("crashes at server.mjs:18");
});

test("the library renders a saved result too", () => {
  const folder = scratch();
  writeReports(saved.targets, folder);
  expect(readFileSync(join(folder, "summary.md"), "utf8")).toMatch(/1\. \*\*forgery\*\*.*3\. \*\*outage\*\*/s);
});

test("the settings that serve wrote run", async () => {
  const { privateKey } = parse(readFileSync(fixture("settings.yaml"), "utf8")).targets[0].settings;
  const { url } = await reference("vocdoni", { config: { clientKey: privateKey } });
  const { report } = await cli(["run", "vocdoni", url, "--config", fixture("settings.yaml"), "--runs", "1"]);
  // The file names the key of another server.
  const [{ causes, checks }] = report.targets;
  expect(checks.filter(({ outcome }) => outcome === "pass").length).toBeGreaterThan(40);
  expect(JSON.stringify(checkIn(report.targets[0], causes[0].checks[0]))).toMatch(/0xAf35ec2B2855d4163f972e33F81b/i);
});

test.each(["didery", "vocdoni", "baoquan", "virgil", "keytalk"])("the settings from init %s open", async (name) => {
  const { code, stderr } = await cli(["run", name, await deadUrl(), "--config", fixture(`init-${name}.yaml`)]);
  expect([code, stderr]).toEqual([3, ""]);
});

test("a baseline still knows its failure, and the headline says so", async () => {
  const { url } = await reference("didery", { fault: "revocation-trusts-signer" });
  const only = ["--only", "*/appended-keys-sign"];
  const { code, stdout } = await cli(["run", "didery", url, ...only, "--baseline", fixture("baseline.yaml")]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/\(known\)\n.*\nConforms but open to forgery: /s)]);
});

test("a recording and a counterexample are replayed", async () => {
  const { url } = await reference("didery", { fault: "long-history-cut" });
  const only = ["--only", "vector/our-client", "--only", "vector/didery-model-*"];
  const { report } = await cli(["run", "didery", url, "--vectors", fixture("vectors"), ...only]);
  expect([idsWith(report.targets[0], "pass"), idsWith(report.targets[0], "fail")]).toEqual([
    ["didery/vector/our-client"],
    [expect.stringContaining("vector/didery-model")],
  ]);
});

test("an outside suite that declares no impact passes its self-test, and gets sensible ones", async () => {
  expect((await cli(["selftest", fixture("orders")])).code).toBe(0);
  const { code, stdout } = await cli(["selftest", fixture("orders"), "--causes"]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/latin-1: rejection.*any-signature: forgery/s)]);
});
