import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { runSuite } from "../../library/index.ts";
import { cli, ROOT, scratch } from "../support/cli.ts";
import { checkIn } from "../support/results.ts";
import { deadUrl, reference } from "../support/servers.ts";

const STALE = "didery/replay/blob-update/stale-stamp";

test("--update-baseline writes the known failures, keeps reasons and comments, and drops what is fixed", async () => {
  const cwd = scratch();
  const path = join(cwd, "baseline.yaml");
  const runAt = (url, ...flags) =>
    cli(
      ["run", "didery", url, "--only", "replay/*/stale-*", "--only", "read", "--baseline", "baseline.yaml", ...flags],
      { cwd },
    );
  const run = async (fault, ...flags) => runAt((await reference("didery", { fault })).url, ...flags);

  expect((await run("no-stamp-check", "--update-baseline")).code).toBe(0);
  writeFileSync(path, `# Ours.\n${readFileSync(path, "utf8").replace(/a blob update with an earlier.*/, "ticket 12")}`);
  const known = await run("no-stamp-check");
  expect([known.code, checkIn(known.report.targets[0], STALE)]).toMatchObject([
    0,
    { outcome: "fail", known: "ticket 12" },
  ]);

  const fixedInPart = await run("no-stamp-check-on-blobs");
  expect([fixedInPart.code, fixedInPart.stdout]).toEqual([
    1,
    expect.stringContaining("didery/replay/rotation/stale-stamp now passes"),
  ]);
  expect((await run("no-stamp-check-on-blobs", "--update-baseline")).code).toBe(0);
  const updated = readFileSync(path, "utf8");
  expect(updated).toMatch(/^# Ours/);
  expect(parse(updated).known).toMatchObject([{ check: STALE, reason: "ticket 12" }, { outcome: "fail" }]);

  expect((await runAt(await deadUrl(), "--update-baseline")).code).toBe(3);
  expect(readFileSync(path, "utf8")).toBe(updated);
});

test.each([
  ["names no check", "{check: didery/read/storde, reason: r}", undefined, "violates"],
  ["names no protocol", "{check: didry/read/stored, reason: r}", undefined, "violates"],
  ["is for a check that was filtered out", "{check: didery/rotation/race, reason: r}", undefined, "conforms"],
  ["is for another target", "{check: didery/read/stored, target: staging, reason: r}", undefined, "conforms"],
  ["knows the failure", "{check: didery/read/unknown, reason: r}", "unknown-history-is-400", "conforms"],
  [
    "knows the failing check only as blocked",
    "{check: didery/read/unknown, outcome: blocked, reason: r}",
    "unknown-history-is-400",
    "violates",
  ],
])("with an entry that %s, the verdict is right", async (_, entry, fault, verdict) => {
  const baseline = join(scratch({ "baseline.yaml": `known: [${entry}]` }), "baseline.yaml");
  const { url } = await reference("didery", { fault });
  expect((await runSuite("didery", { url, only: ["read"], baseline })).verdict).toBe(verdict);
});

test("updating one target of several leaves comments, links and the others' entries as they are", async () => {
  const { url } = await reference("didery", { fault: "unknown-history-is-400" });
  const cwd = scratch({
    "s.yaml": `targets:
      - {protocol: didery, name: old, url: "${url}"}
      - {protocol: didery, name: new, url: "${url}"}
      - {protocol: "${join(ROOT, "examples/standard-webhooks")}", url: "${url}"}`,
    "shared.yaml": "# Ours.\nknown: []\n",
  });
  symlinkSync("shared.yaml", join(cwd, "b.yaml"));
  const update = async () => {
    await cli("run --config s.yaml --target old --only read --baseline b.yaml --update-baseline".split(" "), { cwd });
    return readFileSync(join(cwd, "shared.yaml"), "utf8");
  };
  const first = await update();
  expect(first).toMatch(/^# Ours.\nknown:\n {2}- check: didery\/read\/unknown\n {4}target: old\n/);
  const withOutsider = `${first}  - check: standard-webhooks/v1/stale\n    reason: r\n`;
  writeFileSync(join(cwd, "shared.yaml"), withOutsider);
  expect(await update()).toBe(withOutsider);
});
