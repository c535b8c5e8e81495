import type { Fault, Reference, Variant } from "../model/reference.ts";
import type { CheckResult, TargetResult } from "../model/result.ts";
import type { Check, Suite } from "../model/suite.ts";
import { assertExplainersExist, planChecks } from "../plan/plan.ts";
import { type ServeOptions, startReference } from "../reference/start.ts";
import { type RunOptions, runTarget } from "../run/run-target.ts";
import { prepareTarget } from "../settings/target.ts";

export interface SelftestLine {
  subject: "reference" | "variant" | "fault" | "operation" | "coverage" | "causes";
  id: string;
  ok: boolean;
  detail: string;
}

/** Runs a suite against its own reference server, in this process. */
export async function runAgainstReference(
  suite: Suite,
  reference: Reference,
  serve: ServeOptions = {},
  options: RunOptions = {},
): Promise<TargetResult> {
  const server = await startReference(reference, serve);
  try {
    return await runTarget(await prepareTarget(suite, server.target, { isOurs: true }), options);
  } finally {
    await server.close();
  }
}

/** Shows that every fair reading passes, every fault is caught, and every check and misreading has a fault. */
export async function* selftest(suite: Suite, reference: Reference, options: RunOptions): AsyncGenerator<SelftestLine> {
  const run = (serve: ServeOptions, only?: string[], more?: RunOptions) =>
    runAgainstReference(suite, reference, serve, { ...options, only, ...more });
  const checks = planChecks(suite);
  assertExplainersExist(checks);

  const sound = judgeConforming("reference", { id: suite.name, summary: "" }, await run({}));
  yield sound;
  // A check that fails on the sound server would seem to catch every fault.
  if (!sound.ok) return;
  for (const variant of reference.variants ?? [])
    yield judgeConforming("variant", variant, await run({ variant: variant.id }));

  const tripped = new Set<string>();
  for (const fault of reference.faults) {
    const own = checks.filter((check) => check.requirement === fault.breaks);
    // Once each of these checks has been seen to fail, the first catch is all that there is left to learn.
    const stop = new AbortController();
    const mayStopEarly = !fault.misreading && own.every(({ id }) => tripped.has(id));
    const onResult = ({ requirement, finding }: CheckResult) =>
      mayStopEarly && finding && requirement === fault.breaks && stop.abort();
    const result =
      own.length > 0
        ? await run({ fault: fault.id }, withPrerequisites(own, checks), { signal: stop.signal, onResult })
        : undefined;
    const catchers = result?.checks.filter((check) => check.requirement === fault.breaks && check.finding) ?? [];
    for (const check of catchers) tripped.add(check.id);
    yield judgeFault(fault, catchers, result?.checks ?? []);
  }

  const signed = [
    ...new Set(
      checks.flatMap(({ cases = [] }) =>
        cases.filter(({ kind }) => kind === "stranger").map(({ operation }) => operation),
      ),
    ),
  ];
  const plantedOn = new Set<string>();
  for (const { id, eachOperation } of reference.faults) {
    for (const operation of eachOperation === true ? signed : eachOperation || []) {
      const own = checks
        .filter(({ cases }) => cases?.some((each) => each.operation === operation))
        .map((check) => check.id);
      const found = (await run({ fault: id, operation }, own)).checks.filter(({ finding }) => finding);
      for (const check of found) tripped.add(check.id);
      plantedOn.add(operation);
      const detail = found[0] ? `caught by ${found[0].id}` : "no check of that operation caught it";
      yield { subject: "operation", id: `${id} on ${operation}`, ok: found.length > 0, detail };
    }
  }

  // A check may stand behind a prerequisite that catches every fault first. On its own it must still be able to fail.
  for (const check of checks) {
    for (const fault of reference.faults.filter(({ breaks }) => breaks === check.requirement)) {
      if (tripped.has(check.id)) break;
      const alone = await run({ fault: fault.id }, [check.id]);
      if (alone.checks.some(({ id, finding }) => id === check.id && finding)) tripped.add(check.id);
    }
  }

  const gap = (id: string, lacking: string[]): SelftestLine => ({
    subject: "coverage",
    id,
    ok: lacking.length === 0,
    detail: lacking.length === 0 ? "" : `except ${lacking.join(", ")}`,
  });
  const ids = (items: readonly { id: string }[]) => items.map((item) => item.id);
  const isChecked = (id: string) => checks.some((check) => check.requirement === id);
  const isPlanted = (id: string) => reference.faults.some((fault) => fault.misreading === id);
  yield gap(
    "every check is tripped by a fault",
    ids(checks).filter((id) => !tripped.has(id)),
  );
  yield gap(
    "every testable requirement has a check",
    ids(suite.requirements.filter((each) => !each.untestable)).filter((id) => !isChecked(id)),
  );
  if (reference.operationOf)
    yield gap(
      "a fault is planted on each signed operation alone",
      signed.filter((operation) => !plantedOn.has(operation)),
    );
  yield gap(
    "every misreading is planted as a fault",
    ids(suite.misreadings ?? []).filter((id) => !isPlanted(id)),
  );
}

/** A fault counts only if its checks would also be reached in a full run. */
function withPrerequisites(wanted: readonly Check[], all: readonly Check[]): string[] {
  const ids = new Set(wanted.map((check) => check.id));
  for (const check of all.toReversed()) if (ids.has(check.id)) for (const id of check.needs ?? []) ids.add(id);
  return [...ids];
}

/** What keeps a run from being as clean as a conforming server's must be. */
export function falseFindings(result: TargetResult, variant?: Pick<Variant, "warns">): CheckResult[] {
  const isAllowed = (check: CheckResult) => check.outcome === "warn" && variant?.warns?.includes(check.requirement);
  return result.checks.filter((check) => !["pass", "skip"].includes(check.outcome) && !isAllowed(check));
}

function judgeConforming(subject: SelftestLine["subject"], variant: Variant, result: TargetResult): SelftestLine {
  const problems = [...falseFindings(result, variant).map(describe), ...(subject === "reference" ? result.notes : [])];
  const passed = result.checks.filter((check) => check.outcome === "pass").length;
  const ok = problems.length === 0 && result.verdict === "conforms";
  return { subject, id: variant.id, ok, detail: ok ? `${passed} checks pass` : problems.slice(0, 5).join("; ") };
}

function judgeFault(fault: Fault, catchers: CheckResult[], all: CheckResult[]): SelftestLine {
  const line = (ok: boolean, detail: string): SelftestLine => ({ subject: "fault", id: fault.id, ok, detail });
  const error = all.find((check) => check.outcome === "error");
  if (error) return line(false, describe(error));
  const [first] = catchers;
  if (!first) {
    const blocked = all.find((check) => check.outcome === "blocked");
    return line(false, `no check of ${fault.breaks} caught it${blocked ? `; ${describe(blocked)}` : ""}`);
  }
  const named = [
    ...new Set(
      all.flatMap((check) => [check, ...(check.also ?? [])].flatMap(({ finding }) => finding?.misreading?.id ?? [])),
    ),
  ];
  if (fault.misreading && named.join() !== fault.misreading) {
    return line(false, `caught, but diagnosed as ${named.join(", ") || "nothing"} and not as ${fault.misreading}`);
  }
  return line(true, `${fault.breaks} caught by ${first.id}`);
}

function describe(check: CheckResult): string {
  return `${check.id}: ${check.outcome}, ${check.message}`;
}
