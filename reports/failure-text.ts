import type { CheckResult, TargetResult } from "../harness/result/result.ts";
import { requirementOf } from "./digest.ts";
import { oneLine, showBytes } from "./text.ts";

const WIDTH = 400;

/** A finding as plain text, for the terminal, JUnit and vitest. Each line opens with a label of ours. */
export function failureText(check: CheckResult, target: TargetResult): string {
  const { finding = {} } = check;
  const requirement = requirementOf(check, target);
  const rows: [string, string | undefined][] = [
    ["rule", requirement && `${requirement.id} ${check.level} (${requirement.section}): ${requirement.rule}`],
    ["expected", finding.expected],
    ["actual", finding.actual],
    ...(finding.schemaErrors ?? []).map(({ path, message }): [string, string] => [
      "schema",
      `${path || "the body"} ${message}`,
    ]),
    ["case", finding.counterexample && JSON.stringify(finding.counterexample.value)],
    ["cause", finding.misreading && `${finding.misreading.id}: the server ${finding.misreading.slip}`],
    ["spec", finding.specBytes && JSON.stringify(showBytes(finding.specBytes))],
    ["server", finding.serverBytes && JSON.stringify(showBytes(finding.serverBytes))],
    ["mend", finding.misreading?.mend],
    ...(finding.hints ?? []).map((hint): [string, string] => ["hint", hint]),
    ...(finding.log ?? []).slice(-10).map((line): [string, string] => ["log", line]),
    ["known", check.known],
  ];
  const line = (label: string, text: string, limit?: number) => `${`${label}:`.padEnd(10)}${oneLine(text, limit)}`;
  return [
    oneLine(check.message),
    ...rows.flatMap(([label, text]) => (text === undefined ? [] : line(label, text, WIDTH))),
    ...(check.repeat ? [line("repeat", check.repeat)] : []),
  ].join("\n");
}
