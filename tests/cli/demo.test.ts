import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readReport } from "../../harness/saved/report-file.ts";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { cli, ROOT } from "../support/cli.ts";

const EXAMPLE = join(ROOT, "examples/standard-webhooks");

test("demo runs every protocol, its report.json fits the published schema, and its page is under 2 MB", async () => {
  const { code, report, cwd } = await cli(["demo", "--engine", "process"]);
  expect(report.targets.map(({ protocol, verdict }) => [protocol, verdict])).toEqual(
    BUILT_IN_NAMES.map((name) => [name, "conforms"]),
  );
  expect(readFileSync(join(cwd, "conformance-report/index.html")).length).toBeLessThan(2_000_000);
  expect(readReport(join(cwd, "conformance-report/report.json")).targets).toHaveLength(BUILT_IN_NAMES.length);
  expect(code).toBe(0);
});

test("the example passes its self-test with at least ten faults", async () => {
  const { code, stdout } = await cli(["selftest", EXAMPLE, "--seed", "1"]);
  expect(Number(/ (\d+) of \1 faults caught/.exec(stdout)[1])).toBeGreaterThanOrEqual(10);
  expect(code).toBe(0);
});
