// A Stryker test runner whose tests are the black-box checks, run over loopback against the mutated reference server.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { declareFactoryPlugin, PluginKind } from "@stryker-mutator/api/plugin";
import type { Context } from "../../harness/index.ts";
import type { CheckResult } from "../../library/index.ts";

/** Stands for code that runs while the server starts, which every check depends on. */
const START = "start";

/** The tests that pass on the sound server, kept in the sandbox for the processes that did not see that run. */
const SOUND_PASSES = "sound-passes.json";

/** Each is a protocol, or `protocol:variant`. */
const SERVERS = process.env.MUTATED_SERVERS?.split(" ") ?? [];

/** From Stryker's sandbox, which is the working folder. */
const load = <Module>(path: string): Promise<Module> => import(pathToFileURL(join(process.cwd(), path)).href);

function stryker() {
  const global = globalThis as {
    __stryker__?: { currentTestId?: string; activeMutant?: string; mutantCoverage?: unknown };
  };
  global.__stryker__ ??= {};
  return global.__stryker__;
}

/** Runs the suite up to the first check that objects, by any outcome that the sound server does not get. */
async function judge(server: string, { only, tracksCoverage }: { only?: string[]; tracksCoverage?: boolean }) {
  const { findProtocol, referenceOf } = await load<typeof import("../../library/protocol.ts")>("library/protocol.ts");
  const [name = "", variant] = server.split(":");
  const protocol = await findProtocol(name);
  const [suite, reference] = [await protocol.suite(), await referenceOf(protocol)];
  const { runAgainstReference } =
    await load<typeof import("../../harness/selftest/selftest.ts")>("harness/selftest/selftest.ts");
  const passes = tracksCoverage ? [] : JSON.parse(readFileSync(SOUND_PASSES, "utf8"));
  const stop = new AbortController();
  let objection = undefined as { test: string; text: string } | undefined;
  const onResult = ({ id, outcome, message, finding }: CheckResult) => {
    const test = `${server} ${id}`;
    const isOptionalRuleLost = outcome === "skip" && finding && passes.includes(test);
    // An error is the suite's own bug, and no judgement.
    if (!isOptionalRuleLost && !["fail", "warn", "blocked"].includes(outcome)) return;
    objection ??= { test, text: `${test}: ${outcome}, ${message}` };
    stop.abort();
  };
  const enter = (id: string) => {
    if (tracksCoverage) stryker().currentTestId = `${server} ${id || START}`;
  };
  const client = (t: Context) => {
    enter((t as Context & { id: string }).id);
    return suite.client(t);
  };
  enter(START);
  const options = {
    seed: 1,
    only,
    recoveryMs: 0,
    concurrency: tracksCoverage ? 1 : undefined,
    signal: stop.signal,
    onResult,
  };
  const { checks } = await runAgainstReference({ ...suite, client }, reference, { variant }, options);
  return { objection, checks };
}

const runner = {
  // Modules cannot be loaded again, so Stryker starts a new process for a mutant in a module's top level.
  capabilities: () => ({ reloadEnvironment: false }),

  async dryRun() {
    const tests = [];
    for (const server of SERVERS) {
      const { objection, checks } = await judge(server, { tracksCoverage: true });
      if (objection) return { status: "error", errorMessage: objection.text };
      for (const { id, outcome, durationMs } of [{ id: START, outcome: undefined, durationMs: 0 }, ...checks]) {
        tests.push({ id: `${server} ${id}`, name: `${server} ${id}`, status: 0, timeSpentMs: durationMs, outcome });
      }
    }
    writeFileSync(SOUND_PASSES, JSON.stringify(tests.filter(({ outcome }) => outcome === "pass").map(({ id }) => id)));
    return { status: "complete", tests, mutantCoverage: stryker().mutantCoverage };
  },

  async mutantRun({ activeMutant, testFilter }: { activeMutant: { id: string }; testFilter?: string[] }) {
    stryker().activeMutant = activeMutant.id;
    try {
      for (const server of SERVERS) {
        const reaching = testFilter?.flatMap((test) =>
          test.startsWith(`${server} `) ? test.slice(server.length + 1) : [],
        );
        if (reaching?.length === 0) continue;
        const { objection } = await judge(server, { only: reaching?.includes(START) ? undefined : reaching });
        if (objection)
          return { status: "killed", killedBy: [objection.test], failureMessage: objection.text, nrOfTests: 1 };
      }
      return { status: "survived", nrOfTests: 1 };
    } catch (error) {
      // A server that does not start was not judged by the suite, and counts on neither side.
      return { status: "error", errorMessage: String(error) };
    }
  },
};

export const strykerPlugins = [declareFactoryPlugin(PluginKind.TestRunner, "black-box", () => runner)];
