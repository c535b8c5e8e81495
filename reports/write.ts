import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { assertWritable, writeAtomically } from "../harness/base/write-file.ts";
import type { Report } from "../harness/model/result.ts";
import { VECTORS_VERSION } from "../harness/model/vector.ts";
import { withCauses } from "../harness/saved/migration.ts";
import { renderBadge } from "./badge.ts";
import { renderHar } from "./har.ts";
import { renderHtml } from "./html/page.ts";
import { renderJunit } from "./junit.ts";
import { renderMarkdown } from "./markdown.ts";

const RENDERERS: Record<string, (report: Report) => string> = {
  "report.json": (report) => `${JSON.stringify(report, null, 1)}\n`,
  "index.html": renderHtml,
  "junit.xml": renderJunit,
  "summary.md": renderMarkdown,
  "badge.svg": renderBadge,
  "exchanges.har": renderHar,
};

export function assertReportsWritable(directory: string): void {
  assertWritable(directory, Object.keys(RENDERERS));
}

/** Files in `keep` are inputs, and are not written over. */
export function writeReportFiles(given: Report, directory: string, keep: readonly string[] = []): void {
  const report = { ...given, targets: given.targets.map((target) => withCauses(target)) };
  for (const [name, render] of Object.entries(RENDERERS)) {
    const path = join(directory, name);
    if (!keep.some((input) => resolve(input) === resolve(path))) writeAtomically(path, render(report));
  }
  for (const [name, content] of counterexampleFiles(report))
    writeAtomically(join(directory, "counterexamples", name), content);
}

/** Each is a vector file, named after its content so that a later run neither repeats nor replaces it. */
function counterexampleFiles({ targets, tool }: Report): [name: string, content: string][] {
  return targets.flatMap(({ protocol, seed, checks }) =>
    checks.flatMap(({ id: check, kind, finding }): [string, string][] => {
      if (kind !== "property" || !finding?.counterexample) return [];
      const { value } = finding.counterexample;
      const hash = createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 8);
      const id = `${check.replace(/\W+/g, "-")}-${hash}`;
      const source = `A counterexample that ${tool.name} ${tool.version} found with seed ${seed}`;
      const file = { formatVersion: VECTORS_VERSION, protocol, source, vectors: [{ id, check, case: value }] };
      return [[`${id}.json`, `${JSON.stringify(file, null, 2)}\n`]];
    }),
  );
}
