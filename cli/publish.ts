import { appendFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../harness/base/usage-error.ts";
import { FORMAT_VERSION, type TargetResult } from "../harness/model/result.ts";
import { isSelected } from "../harness/plan/plan.ts";
import { EXIT_CODES, worstVerdict } from "../harness/result/verdict.ts";
import { SuiteBug } from "../harness/run/attempt.ts";
import { type RunOptions, runTarget } from "../harness/run/run-target.ts";
import type { Supervised } from "../harness/run/watchdog.ts";
import type { Target } from "../harness/settings/target.ts";
import { TOOL } from "../library/package.ts";
import { isFinding } from "../reports/digest.ts";
import { MAX_SUMMARY_BYTES, renderMarkdown } from "../reports/markdown.ts";
import { shellWord } from "../reports/shell.ts";
import type { Terminal } from "../reports/terminal.ts";
import { writeReportFiles } from "../reports/write.ts";
import { onStrayError } from "./stray-errors.ts";

/** Runs one target with live progress. `command` is the arguments that select it again. */
export async function runShown(
  terminal: Terminal,
  target: Target,
  options: RunOptions & { command: string[]; supervised?: Supervised },
): Promise<TargetResult> {
  const place = target.name ? `${target.name} (${target.displayUrl})` : target.displayUrl;
  const heading = target.secrets.redact(`${target.suite.title} at ${place}`);
  terminal.begin(heading, target.checks.filter((check) => isSelected(check, options)).length);
  const stop = new AbortController();
  const signal = AbortSignal.any([stop.signal, ...(options.signal ? [options.signal] : [])]);
  const unwatch = onStrayError((problem) => stop.abort(new SuiteBug(problem)));
  const result = await runTarget(
    target,
    { ...options, signal, onResult: terminal.progress },
    options.supervised,
  ).finally(unwatch);
  const repeat = commandLine(target, options.command, result);
  for (const check of result.checks.filter(isFinding)) check.repeat = `${repeat} --only ${shellWord(check.id)}`;
  return result;
}

/** A command that generates the same cases as the run did. */
export function commandLine(target: Target, command: readonly string[], { seed, runs }: TargetResult): string {
  const words = [TOOL.name, ...command, ...asArguments({ seed, runs })];
  return words.map((word) => shellWord(target.secrets.redact(word))).join(" ");
}

/** Writes the reports, sums up, and gives the exit code. */
export function publish(terminal: Terminal, targets: TargetResult[], directory: string): number {
  const report = { formatVersion: FORMAT_VERSION, tool: TOOL, targets };
  for (const target of targets) terminal.summarise(target);
  if (targets.length > 1) terminal.sumUp(targets);
  writeReportFiles(report, directory);
  const { GITHUB_STEP_SUMMARY } = process.env;
  try {
    if (GITHUB_STEP_SUMMARY) {
      const room = MAX_SUMMARY_BYTES - (statSync(GITHUB_STEP_SUMMARY, { throwIfNoEntry: false })?.size ?? 0);
      appendFileSync(GITHUB_STEP_SUMMARY, renderMarkdown(report, room));
    }
  } catch (error) {
    terminal.say(`The step summary could not be written: ${messageOf(error)}`);
  }
  terminal.say(`Report: ${join(directory, "index.html")}`);
  return EXIT_CODES[worstVerdict(targets)];
}

/** The flags that have a value, as arguments again. */
export function asArguments(flags: Record<string, string | number | boolean | string[] | undefined>): string[] {
  return Object.entries(flags).flatMap(([name, value]) =>
    [value]
      .flat()
      .flatMap((each) =>
        each === undefined || each === false ? [] : each === true ? `--${name}` : [`--${name}`, String(each)],
      ),
  );
}
