// A Stryker test runner whose only test is the black-box suite, run over loopback against the mutated reference server.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { declareFactoryPlugin, PluginKind } from "@stryker-mutator/api/plugin";

const TEST = { id: "suite", name: "the suite", status: 0 };

/** From Stryker's sandbox, which is the working folder. */
const load = (path) => import(pathToFileURL(join(process.cwd(), path)).href);

function stryker() {
  globalThis.__stryker__ ??= {};
  return globalThis.__stryker__;
}

/** The first check that does not come out as it does on the sound server, or undefined if none does. */
async function firstObjection(testId) {
  const protocol = await (await load("library/protocol.ts")).findProtocol(process.env.MUTATED_PROTOCOL);
  const [suite, reference] = [await protocol.suite(), await protocol.reference()];
  const { runAgainstReference } = await load("harness/selftest.ts");
  const stop = new AbortController();
  let objection;
  const onResult = ({ id, outcome, message, finding }) => {
    if (outcome === "pass" || (outcome === "skip" && !finding)) return;
    objection ??= `${id}: ${outcome}, ${message}`;
    stop.abort();
  };
  stryker().currentTestId = testId;
  await runAgainstReference(
    suite,
    reference,
    {},
    { seed: 1, timeoutMs: 5000, recoveryMs: 0, signal: stop.signal, onResult },
  );
  return objection;
}

const runner = {
  // Modules cannot be loaded again, so Stryker starts a new process for a mutant in a module's top level.
  capabilities: () => ({ reloadEnvironment: false }),

  async dryRun() {
    const started = Date.now();
    const objection = await firstObjection(TEST.id);
    if (objection) return { status: "error", errorMessage: objection };
    return {
      status: "complete",
      tests: [{ ...TEST, timeSpentMs: Date.now() - started }],
      mutantCoverage: stryker().mutantCoverage,
    };
  },

  async mutantRun({ activeMutant }) {
    stryker().activeMutant = activeMutant.id;
    try {
      const failureMessage = await firstObjection();
      return failureMessage
        ? { status: "killed", killedBy: [TEST.id], failureMessage, nrOfTests: 1 }
        : { status: "survived", nrOfTests: 1 };
    } catch (error) {
      // A server that does not start was not judged by the suite, and counts on neither side.
      return { status: "error", errorMessage: String(error) };
    }
  },
};

export const strykerPlugins = [declareFactoryPlugin(PluginKind.TestRunner, "black-box", () => runner)];
