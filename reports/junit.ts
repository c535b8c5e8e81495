import type { CheckResult, Report, TargetResult } from "../harness/model/result.ts";
import { leavesDoubt } from "../harness/result/verdict.ts";
import { labelOf } from "./digest.ts";
import { failureText } from "./failure-text.ts";
import { escapeMarkup, oneLine } from "./text.ts";

interface TestCase {
  classname: string;
  name: string;
  durationMs: number;
  status?: "failure" | "error" | "skipped";
  type?: string;
  message?: string;
  text?: string;
}

export function renderJunit({ targets, tool }: Report): string {
  const suites = targets.map((target) => ({ target, cases: casesOf(target, targets) }));
  const totalMs = targets.reduce((sum, target) => sum + target.durationMs, 0);
  // Jenkins's schema has no `skipped` on the root.
  const { skipped, ...overall } = totals(
    suites.flatMap(({ cases }) => cases),
    totalMs,
  );
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: tool.name, ...overall })}>`,
    ...suites.flatMap(({ target, cases }) => [
      `  <testsuite${attributes({ name: labelOf(target), ...totals(cases, target.durationMs), timestamp: target.startedAt.slice(0, 19) })}>`,
      "    <properties>",
      ...(["url", "seed", "verdict"] as const).map(
        (name) => `      <property${attributes({ name, value: target[name] })}/>`,
      ),
      "    </properties>",
      ...cases.map(renderCase),
      "  </testsuite>",
    ]),
    "</testsuites>\n",
  ].join("\n");
}

function casesOf(target: TargetResult, all: readonly TargetResult[]): TestCase[] {
  // GitLab drops a test whose class and name it has seen already.
  const isShared = all.some((other) => other !== target && other.protocol === target.protocol);
  const prefix = isShared ? `${target.protocol}-${all.indexOf(target) + 1}` : target.protocol;
  const stale = (target.staleBaseline ?? []).map(({ id, problem }): TestCase => {
    return {
      classname: `${prefix}.baseline`,
      name: id,
      durationMs: 0,
      status: "failure",
      type: "baseline",
      message: problem,
      text: problem,
    };
  });
  const checks = target.checks.map((check) => ({
    classname: `${prefix}.${check.requirement}`,
    name: check.id,
    durationMs: check.durationMs,
    status: statusOf(check),
    type: check.outcome,
    message: check.known === undefined ? check.message : `known: ${check.known}`,
    text: check.outcome === "pass" || check.outcome === "skip" ? undefined : failureText(check, target),
  }));
  return [...checks, ...stale];
}

/** A blocked MUST is an error: as a skip it would let an unreachable target look green. */
function statusOf(check: CheckResult): TestCase["status"] {
  if (check.known !== undefined) return "skipped";
  if (check.outcome === "fail") return "failure";
  if (leavesDoubt(check)) return "error";
  return check.outcome === "skip" || check.outcome === "blocked" ? "skipped" : undefined;
}

function renderCase({ classname, name, durationMs, status, type = "", message = "", text }: TestCase): string {
  const opening = `    <testcase${attributes({ classname, name, time: (durationMs / 1000).toFixed(3) })}`;
  if (status === undefined && text === undefined) return `${opening}/>`;
  const body = escapeMarkup(text ?? "");
  const child =
    status === undefined
      ? `<system-out>${body}</system-out>`
      : status === "skipped"
        ? `<skipped${attributes({ message })}/>`
        : `<${status}${attributes({ type, message })}>${body}</${status}>`;
  return `${opening}>\n      ${child}\n    </testcase>`;
}

function totals(cases: TestCase[], durationMs: number) {
  const count = (status: TestCase["status"]) => cases.filter((each) => each.status === status).length;
  return {
    tests: cases.length,
    failures: count("failure"),
    errors: count("error"),
    skipped: count("skipped"),
    time: (durationMs / 1000).toFixed(3),
  };
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escapeMarkup(oneLine(String(value)))}"`)
    .join("");
}
