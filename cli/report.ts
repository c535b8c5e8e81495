import { existsSync } from "node:fs";
import { join } from "node:path";
import { FORMAT_VERSION } from "../harness/model/result.ts";
import { planChecks } from "../harness/plan/plan.ts";
import { readReport } from "../harness/saved/report-file.ts";
import { TOOL } from "../library/package.ts";
import { findProtocols } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { assertReportsWritable, writeReportFiles } from "../reports/write.ts";

export async function report(given: string[], { out }: { out: string }): Promise<number> {
  const paths = given.map((path) => (existsSync(join(path, "report.json")) ? join(path, "report.json") : path));
  const builtIn = await Promise.all((await findProtocols([])).map(async ({ suite }) => planChecks(await suite())));
  const saved = paths.map((path) => readReport(path, builtIn.flat()));
  assertReportsWritable(out);
  const versions = [...new Set(saved.map(({ tool }) => tool.version))];
  const tool = { name: TOOL.name, version: versions.join(", ") };
  writeReportFiles(
    { formatVersion: FORMAT_VERSION, tool, targets: saved.flatMap(({ targets }) => targets) },
    out,
    paths,
  );
  new Terminal().say(`Report: ${join(out, "index.html")}`);
  return 0;
}
