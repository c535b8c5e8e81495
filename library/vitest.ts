// The adapter, exported as `sigconform/vitest`.
import { afterAll, beforeAll, describe, test } from "vitest";
import { isSelected, planChecks } from "../harness/plan/plan.ts";
import { leavesDoubt } from "../harness/result/verdict.ts";
import { readVectorFiles, vectorsFor } from "../harness/settings/vector-files.ts";
import { verdictReason } from "../reports/digest.ts";
import { failureText } from "../reports/failure-text.ts";
import { runSuite, type SuiteOptions, type TargetResult, type TargetSettings } from "./index.ts";
import { findProtocol, type ProtocolSource } from "./protocol.ts";

export interface ConformanceOptions extends SuiteOptions {
  /** Gives the target when the tests start, for a server that an earlier `beforeAll` brings up. */
  target?(): TargetSettings | Promise<TargetSettings>;
}

/** The harness bounds each request itself, and a slow target may need minutes. */
const NO_TIMEOUT = 0;

/** Registers each check of a suite as a test. The suite runs once, before the first of them. Await it. */
export async function conformanceTests(protocol: ProtocolSource, options: ConformanceOptions): Promise<void> {
  const suite = await (await findProtocol(protocol)).suite();
  const checks = planChecks(suite, vectorsFor(suite, readVectorFiles(options.vectors ?? [])));

  describe(suite.title, () => {
    let result: TargetResult;
    beforeAll(async () => {
      result = await runSuite(protocol, { ...options, ...(await options.target?.()) });
    }, NO_TIMEOUT);

    afterAll(() => {
      // A run in which nothing passed, or that ended early, is incomplete although no one check says so.
      const isShown = result?.checks.some((check) => check.known === undefined && leavesDoubt(check));
      if (result?.verdict === "incomplete" && !isShown) throw new Error(`Incomplete: ${verdictReason(result)}`);
    });

    for (const { id, title } of checks.filter((check) => isSelected(check, options))) {
      test(`${id}: ${title}`, async ({ skip, annotate }) => {
        const check = result.checks.find((each) => each.id === id);
        if (!check) throw new Error(`${id} has no result`);
        if (check.known !== undefined) skip(`known: ${check.known}`);
        const text = `${failureText(check, result)}\nseed: ${result.seed}`;
        if (check.outcome === "fail" || leavesDoubt(check)) throw new Error(text);
        if (check.outcome === "warn") await annotate(text, "warning");
        if (check.outcome === "skip" || check.outcome === "blocked") skip(`${check.outcome}: ${check.message}`);
      });
    }

    if (options.baseline !== undefined) {
      test("the baseline is up to date", () => {
        if (result.staleBaseline)
          throw new Error(result.staleBaseline.map(({ id, problem }) => `${id} ${problem}`).join("\n"));
      });
    }
  });
}
