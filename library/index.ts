// The library, exported as `sigconform`.

import { FORMAT_VERSION, type TargetResult } from "../harness/model/result.ts";
import type { TargetSettings } from "../harness/model/target.ts";
import { assertFilterMatches } from "../harness/plan/plan.ts";
import type { RunningServer, ServeOptions } from "../harness/reference/start.ts";
import { type RunOptions, runTarget } from "../harness/run/run-target.ts";
import { applyBaseline, readBaseline } from "../harness/saved/baseline.ts";
import { prepareTarget } from "../harness/settings/target.ts";
import { assertVectorsUsed, readVectorFiles, vectorsFor } from "../harness/settings/vector-files.ts";
import { writeReportFiles } from "../reports/write.ts";
import { assertOptionValues } from "./option-values.ts";
import { TOOL } from "./package.ts";
import { BUILT_IN_NAMES, findProtocol, type ProtocolSource } from "./protocol.ts";
import { type Engine, openLauncher } from "./servers.ts";

export { UsageError } from "../harness/base/usage-error.ts";
export type { Impact } from "../harness/model/impact.ts";
export type {
  Cause,
  CheckResult,
  Finding,
  Observation,
  Outcome,
  RecordedExchange,
  Report,
  TargetResult,
  Verdict,
} from "../harness/model/result.ts";
export type { Engine, ProtocolSource, RunningServer, TargetSettings };

export interface SuiteOptions extends TargetSettings, RunOptions {
  /** Vector files, or folders of them. */
  vectors?: readonly string[];
  /** The path of a baseline. */
  baseline?: string;
}

/** Runs a suite against a server. A server's faults are in the result; a mistake in the options throws `UsageError`. */
export async function runSuite(protocol: ProtocolSource, options: SuiteOptions): Promise<TargetResult> {
  assertOptionValues(options);
  const suite = await (await findProtocol(protocol)).suite();
  const vectors = readVectorFiles(options.vectors ?? []);
  assertVectorsUsed(vectors, [suite.name], BUILT_IN_NAMES);
  const baseline = options.baseline === undefined ? [] : readBaseline(options.baseline);
  const target = await prepareTarget(suite, options, { vectors: vectorsFor(suite, vectors) });
  assertFilterMatches(target.checks, options);
  const result = await runTarget(target, options);
  return applyBaseline([result], baseline, BUILT_IN_NAMES)[0] ?? result;
}

export interface ServerOptions extends ServeOptions {
  /** Default: `process`. In a container, `host`, `port` and the callbacks have no effect. */
  engine?: Engine;
}

/** Starts a protocol's reference server. Its `target` can be passed to `runSuite` as it is. */
export async function startServer(protocol: ProtocolSource, options: ServerOptions = {}): Promise<RunningServer> {
  const found = await findProtocol(protocol);
  const launcher = await openLauncher(options.engine ?? "process", [found], () => {});
  try {
    const server = await launcher.start(found, options);
    return { ...server, close: () => server.close().finally(launcher.close) };
  } catch (error) {
    await launcher.close();
    throw error;
  }
}

/** Writes the files that `sigconform run` writes. */
export function writeReports(results: TargetResult | readonly TargetResult[], directory: string): void {
  writeReportFiles({ formatVersion: FORMAT_VERSION, tool: TOOL, targets: [results].flat() }, directory);
}
