// A Stryker test runner whose tests are the black-box checks, run over loopback against the mutated reference server.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { declareFactoryPlugin, PluginKind } from "@stryker-mutator/api/plugin";

/** Stands for code that runs while the server starts, which every check depends on. */
const START = "start";

/** The checks that pass on the sound server, kept in the sandbox for the processes that did not see that run. */
const SOUND_PASSES = "sound-passes.json";

/** From Stryker's sandbox, which is the working folder. */
const load = (path) => import(pathToFileURL(join(process.cwd(), path)).href);

function stryker() {
  globalThis.__stryker__ ??= {};
  return globalThis.__stryker__;
}

/** Runs the suite up to the first check that objects, by any outcome that the sound server does not get. */
async function judge({ only, tracksCoverage }) {
  const protocol = await (await load("library/protocol.ts")).findProtocol(process.env.MUTATED_PROTOCOL);
  const [suite, reference] = [await protocol.suite(), await protocol.reference()];
  const { runAgainstReference } = await load("harness/selftest.ts");
  const stop = new AbortController();
  const passes = tracksCoverage ? [] : JSON.parse(readFileSync(SOUND_PASSES, "utf8"));
  let objection;
  const onResult = ({ id, outcome, message, finding }) => {
    // An error is the suite's own bug, and no judgement.
    if (outcome === "pass" || outcome === "error" || (outcome === "skip" && !(finding && passes.includes(id)))) return;
    objection ??= { id, text: `${id}: ${outcome}, ${message}` };
    stop.abort();
  };
  const client = (t) => {
    if (tracksCoverage) stryker().currentTestId = t.id || START;
    return suite.client(t);
  };
  if (tracksCoverage) stryker().currentTestId = START;
  const options = {
    seed: 1,
    only,
    recoveryMs: 0,
    concurrency: tracksCoverage ? 1 : undefined,
    signal: stop.signal,
    onResult,
  };
  const { checks } = await runAgainstReference({ ...suite, client }, reference, {}, options);
  return { objection, checks };
}

const runner = {
  // Modules cannot be loaded again, so Stryker starts a new process for a mutant in a module's top level.
  capabilities: () => ({ reloadEnvironment: false }),

  async dryRun() {
    const { objection, checks } = await judge({ tracksCoverage: true });
    if (objection) return { status: "error", errorMessage: objection.text };
    writeFileSync(SOUND_PASSES, JSON.stringify(checks.filter(({ outcome }) => outcome === "pass").map(({ id }) => id)));
    const tests = [{ id: START, durationMs: 0 }, ...checks].map(({ id, durationMs }) => ({
      id,
      name: id,
      status: 0,
      timeSpentMs: durationMs,
    }));
    return { status: "complete", tests, mutantCoverage: stryker().mutantCoverage };
  },

  async mutantRun({ activeMutant, testFilter }) {
    stryker().activeMutant = activeMutant.id;
    try {
      const { objection } = await judge({ only: testFilter?.includes(START) ? undefined : testFilter });
      if (!objection) return { status: "survived", nrOfTests: 1 };
      return { status: "killed", killedBy: [objection.id], failureMessage: objection.text, nrOfTests: 1 };
    } catch (error) {
      // A server that does not start was not judged by the suite, and counts on neither side.
      return { status: "error", errorMessage: String(error) };
    }
  },
};

export const strykerPlugins = [declareFactoryPlugin(PluginKind.TestRunner, "black-box", () => runner)];
