// The part of the self-test that takes a whole run for each fault: is one bug reported as one bug?
import fc from "fast-check";
import type { Fault, Reference } from "../model/reference.ts";
import type { TargetResult } from "../model/result.ts";
import type { Suite } from "../model/suite.ts";
import type { RunOptions } from "../run/run-target.ts";
import { runAgainstReference, type SelftestLine } from "./selftest.ts";

const MAX_BLOCKED_SHARE = 0.1;

export function sampleOf(faults: readonly Fault[], size: number, seed: number): Fault[] {
  const length = Math.min(size, faults.length);
  return fc.sample(fc.subarray([...faults], { minLength: length, maxLength: length }), { seed, numRuns: 1 })[0] ?? [];
}

export async function* selftestCauses(
  suite: Suite,
  reference: Reference,
  faults: readonly Fault[],
  options: RunOptions,
): AsyncGenerator<SelftestLine> {
  for (const fault of faults)
    yield judgeCauses(fault, await runAgainstReference(suite, reference, { fault: fault.id }, options));
}

export function judgeCauses(fault: Fault, { causes, checks }: TargetResult): SelftestLine {
  const { impact, except = {} } = fault;
  // A server may break an optional rule, so that is a finding without a cause.
  const optional = checks.find(({ requirement, finding }) => requirement === fault.breaks && finding)?.finding;
  const found = (causes[0] ?? optional)?.impact;
  const blocked = checks.filter(({ outcome }) => outcome === "blocked").length;
  const hasSeveral = causes.length > 1;
  const blocksMany = blocked >= checks.length * MAX_BLOCKED_SHARE && found !== "rejection";
  const listed = causes.map((cause) => `${cause.impact} in ${cause.checks[0]}`).join(", ");

  const problems = [
    ...checks.filter(({ outcome }) => outcome === "error").map(({ id, message }) => `${id}: ${message}`),
    found === undefined && "nothing was found",
    found && impact && found !== impact && `reported as ${found}, not ${impact}: ${listed}`,
    hasSeveral && !except.causes && `${causes.length} causes: ${listed}`,
    blocksMany && !except.blocks && `it blocks ${blocked} of ${checks.length} checks`,
  ].filter((problem) => typeof problem === "string");
  const summary = [
    causes[0] ? `${found}, "${causes[0].title}"` : `${found}, of an optional rule`,
    hasSeveral && `${causes.length} causes, as an exception: ${except.causes}`,
    blocksMany && `${blocked} checks blocked, as an exception: ${except.blocks}`,
  ].filter((part) => typeof part === "string");
  const ok = problems.length === 0;
  return { subject: "causes", id: fault.id, ok, detail: (ok ? summary : problems).join("; ") };
}
