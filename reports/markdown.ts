import type { Report, TargetResult } from "../harness/model/result.ts";
import {
  blockedByReason,
  causesOf,
  countsText,
  errorsOf,
  headlineOf,
  readingsOf,
  type ShownCause,
  standingOf,
  verdictReason,
} from "./digest.ts";
import { oneLine, plural, seconds } from "./text.ts";

const ICONS = { pass: "✅", fail: "❌", warn: "⚠️", blocked: "⚠️" };
const MAX_OTHER_CHECKS = 8;
const MAX_ITEMS = 40;
/** GitHub drops a step summary of more than 1 MiB. */
export const MAX_SUMMARY_BYTES = 900 * 1024;

/** Each target gets an equal share of `maxBytes`, so that no verdict is lost to another's findings. */
export function renderMarkdown({ targets, tool }: Report, maxBytes = MAX_SUMMARY_BYTES): string {
  const shown = targets.map((target) => cutAtLine(renderTarget(target), maxBytes / targets.length));
  return `${shown.join("\n\n")}\n\n${code(`${tool.name} ${tool.version}`)}\n\n`;
}

function cutAtLine(text: string, maxBytes: number): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= maxBytes) return text;
  const end = Math.max(bytes.lastIndexOf("\n", Math.max(0, Math.floor(maxBytes) - 100)), bytes.indexOf("\n"));
  return `${bytes.toString("utf8", 0, end)}\n\nThe rest is in the HTML report.`;
}

function renderTarget(target: TargetResult): string {
  const errors = errorsOf(target).map(({ id, message }) => `- ${code(id)}: ${code(message)}`);
  const blocked = blockedByReason(target).map(
    ([reason, checks]) => `- ${plural(checks.length, "check")}: ${code(reason)}`,
  );
  const stale = (target.staleBaseline ?? []).map(({ id, problem }) => `- ${code(id)} ${code(problem)}`);
  return [
    `## ${ICONS[standingOf(target)]} ${headlineOf(target)}: ${code(target.protocol)} at ${code(target.name ?? target.url)}`,
    `${code(verdictReason(target))} (${countsText(target)}; ${seconds(target.durationMs)}; seed ${target.seed})`,
    ...section("Causes, worst first", causesOf(target).map(renderCause)),
    ...section("Bugs in the suite", errors),
    ...[...readingsOf(target)].flatMap(([table, readings]) =>
      table
        ? section(
            code(table),
            readings.map(({ topic, taken }) => `- ${code(topic)}: ${code(taken)}`),
          )
        : [],
    ),
    ...section("Not tested", blocked),
    ...section("Out of date in the baseline", stale),
    ...section(
      "Notes",
      target.notes.map((note) => `- ${code(note)}`),
    ),
    ...section(
      "Records left on the server",
      (target.leftBehind ?? []).map((record) => `- ${code(record)}`),
      5,
    ),
  ].join("\n\n");
}

function renderCause({ number, impact, title, members, isKnown }: ShownCause): string {
  const [{ check, observations }] = members;
  const [{ finding }] = observations;
  const details = {
    Expected: finding.expected,
    Actual: finding.actual,
    Fix: finding.misreading?.mend,
    Known: check.known,
  };
  const [lead, ...others] = members.map(
    ({ check: { id, requirement, level }, observations: [{ outcome, message }] }) =>
      `${outcome} ${code(id)} (${code(requirement)}, ${level}): ${code(message)}`,
  );
  const items = [
    lead,
    ...Object.entries(details).flatMap(([label, text]) => (text === undefined ? [] : `${label}: ${code(text)}`)),
    ...(check.repeat ? [`Repeat: ${code(check.repeat, 4000)}`] : []),
    ...firstOf(others, MAX_OTHER_CHECKS),
  ];
  return [`${number}. **${impact}**${isKnown ? " (known)" : ""} ${code(title)}`, ...items].join("\n    - ");
}

function section(heading: string, items: string[], most = MAX_ITEMS): string[] {
  return items.length === 0 ? [] : [`### ${heading}`, firstOf(items, most, "- ").join("\n")];
}

function firstOf(items: string[], most: number, bullet = ""): string[] {
  const rest = items.length > most ? [`${bullet}and ${items.length - most} more, in the HTML report`] : [];
  return [...items.slice(0, most), ...rest];
}

/** Inside a code span nothing is markup, a link or a mention. The fence is longer than any backticks in the text. */
function code(text: string, limit = 300): string {
  const line = oneLine(text, limit);
  const fence = "`".repeat(Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return line.includes("`") || line === "" ? `${fence} ${line} ${fence}` : `\`${line}\``;
}
