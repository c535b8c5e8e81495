import type { CheckResult, Report, TargetResult } from "../harness/result/result.ts";
import { blockedByReason, causesOf, countsText, VERDICT_WORDS, verdictReason } from "./digest.ts";
import { oneLine, plural, seconds } from "./text.ts";

const ICONS = { conforms: "✅", violates: "❌", incomplete: "⚠️" };
/** GitHub drops a step summary of more than 1 MiB. */
const MAX_ITEMS = 40;

export function renderMarkdown({ targets, tool }: Report): string {
  return `${targets.map(renderTarget).join("\n\n")}\n\n${code(`${tool.name} ${tool.version}`)}\n`;
}

function renderTarget(target: TargetResult): string {
  const findings = causesOf(target).flatMap(({ checks }) => checks.map(renderFinding));
  const blocked = blockedByReason(target).map(
    ([reason, checks]) => `- ${plural(checks.length, "check")}: ${code(reason)}`,
  );
  const stale = (target.staleBaseline ?? []).map(({ id, problem }) => `- ${code(id)} ${code(problem)}`);
  return [
    `## ${ICONS[target.verdict]} ${VERDICT_WORDS[target.verdict]}: ${code(target.protocol)} at ${code(target.name ?? target.url)}`,
    `${code(verdictReason(target))} (${countsText(target)}; ${seconds(target.durationMs)}; seed ${target.seed})`,
    ...section("Findings", findings),
    ...section("Not tested", blocked),
    ...section("Out of date in the baseline", stale),
    ...section(
      "Notes",
      target.notes.map((note) => `- ${code(note)}`),
    ),
  ].join("\n\n");
}

function renderFinding({ outcome, id, requirement, level, message, finding, known, repeat }: CheckResult): string {
  const details = {
    Expected: finding?.expected,
    Actual: finding?.actual,
    Mend: finding?.misreading?.mend,
    Known: known,
  };
  return [
    `- **${outcome}** ${code(id)} (${code(requirement)}, ${level}): ${code(message)}`,
    ...Object.entries(details).flatMap(([label, text]) => (text === undefined ? [] : `  - ${label}: ${code(text)}`)),
    ...(repeat ? [`  - Repeat: ${code(repeat, Number.POSITIVE_INFINITY)}`] : []),
  ].join("\n");
}

function section(heading: string, items: string[]): string[] {
  const rest = items.length > MAX_ITEMS ? [`- and ${items.length - MAX_ITEMS} more, in the HTML report`] : [];
  return items.length === 0 ? [] : [`### ${heading}`, [...items.slice(0, MAX_ITEMS), ...rest].join("\n")];
}

/** Inside a code span nothing is markup, a link or a mention. The fence is longer than any backticks in the text. */
function code(text: string, limit = 300): string {
  const line = oneLine(text, limit);
  const fence = "`".repeat(Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return line.includes("`") || line === "" ? `${fence} ${line} ${fence}` : `\`${line}\``;
}
