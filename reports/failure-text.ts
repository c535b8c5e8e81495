// Findings as plain text. Each line but the first opens with a label of ours.

import type { CheckResult, Finding, TargetResult } from "../harness/model/result.ts";
import { observationsOf } from "../harness/result/causes.ts";
import { requirementOf, type ShownCause } from "./digest.ts";
import { oneLine, plural, showBytes } from "./text.ts";

type Row = [label: string, text: string | undefined];

const WIDTH = 400;
const LOG_LINES = 10;
/** Each forged request is a way in, so more of those are spelled out. */
const MAX_OTHERS = { forgery: 8, lesser: 3 };

/** One check, for JUnit and vitest. */
export function failureText(check: CheckResult, target: TargetResult): string {
  const causes = target.causes.filter(({ checks }) => checks.includes(check.id));
  return [
    oneLine(check.message),
    ...lines([
      ...causes.map(({ impact, title }): Row => ["impact", `${impact}: ${title}`]),
      ...evidenceRows(check, check.finding ?? {}, target),
      ...observationsOf(check)
        .slice(1)
        .map(({ message }): Row => ["also", message]),
      ["known", check.known],
    ]),
    ...lines([["repeat", check.repeat]], Number.POSITIVE_INFINITY),
  ].join("\n");
}

/** One cause, for the terminal: the evidence of its first check, and a line for each of the other findings. */
export function causeLines({ impact, title, members, isKnown }: ShownCause, target: TargetResult): string[] {
  const [{ check, observations }] = members;
  const [{ message, finding, outcome }] = observations;
  const all = members.flatMap((member) => member.observations.map((each) => ({ ...each, id: member.check.id })));
  // One line for each check comes before a second line for any.
  const isFirstOfCheck = (each: (typeof all)[number]) => all.find(({ id }) => id === each.id) === each;
  const others = [...all.filter(isFirstOfCheck), ...all.filter((each) => !isFirstOfCheck(each))].slice(1);
  const shown = others.slice(0, MAX_OTHERS[impact === "forgery" ? "forgery" : "lesser"]);
  const isInTitle = message.toLowerCase() === title.toLowerCase();
  return [
    ...lines([[outcome, isInTitle ? check.id : `${check.id}: ${message}`]]),
    ...lines(isKnown ? [] : evidenceRows(check, finding, target)),
    ...lines([
      ...shown.map(({ id, message }): Row => ["also", id === check.id ? message : `${id}: ${message}`]),
      [
        "also",
        others.length > shown.length
          ? `${plural(others.length - shown.length, "more finding")}, in the report`
          : undefined,
      ],
      ["known", check.known],
    ]),
    ...lines([["repeat", isKnown ? undefined : check.repeat]], Number.POSITIVE_INFINITY),
  ];
}

function evidenceRows(check: CheckResult, finding: Finding, target: TargetResult): Row[] {
  const requirement = requirementOf(check, target);
  // Node's own frames would push the error out of sight.
  const log = (finding.log ?? []).filter((line) => !/^\s+at .*\bnode:/.test(line));
  return [
    ["rule", requirement && `${requirement.id} ${check.level} (${requirement.section}): ${requirement.rule}`],
    ["expected", finding.expected],
    ["actual", finding.actual],
    ...(finding.schemaErrors ?? []).map(({ path, message }): Row => ["schema", `${path || "the body"} ${message}`]),
    ["case", finding.counterexample && JSON.stringify(finding.counterexample.value)],
    ["cause", finding.misreading && `${finding.misreading.id}: the server ${finding.misreading.slip}`],
    ["spec", finding.specBytes && JSON.stringify(showBytes(finding.specBytes))],
    ["server", finding.serverBytes && JSON.stringify(showBytes(finding.serverBytes))],
    ["fix", finding.misreading?.mend],
    ...(finding.hints ?? []).map((hint): Row => ["hint", hint]),
    ...log.slice(-LOG_LINES).map((line): Row => ["log", line]),
  ];
}

function lines(rows: readonly Row[], limit = WIDTH): string[] {
  return rows.flatMap(([label, text]) =>
    text === undefined ? [] : `${`${label}:`.padEnd(10)}${oneLine(text, limit)}`,
  );
}
