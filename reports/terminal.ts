import { type CheckResult, FILTERED_OUT, type Outcome, type TargetResult } from "../harness/model/result.ts";
import {
  blockedByReason,
  causesOf,
  countsText,
  errorsOf,
  headlineOf,
  isFinding,
  labelOf,
  readingsOf,
  standingOf,
  verdictReason,
} from "./digest.ts";
import { causeLines, failureText } from "./failure-text.ts";
import { oneLine, plural, seconds } from "./text.ts";

const COLOURS: Record<Outcome, number> = { pass: 32, fail: 31, error: 35, warn: 33, blocked: 36, skip: 90 };
const MAX_REASONS = 8;
const MAX_TOPIC_WIDTH = 32;
const MAX_RECORDS = 10;
const BAR_WIDTH = 24;
/** A log gets this many lines of progress, and one more whenever it has been quiet for a while. */
const LOGGED_STEPS = 4;
const QUIET_MS = 15_000;

/** Shows a run: its progress, then the causes, then the verdict. */
export class Terminal {
  readonly #stream: NodeJS.WriteStream;
  readonly #isLive: boolean;
  readonly #hasColour: boolean;
  readonly #isVerbose: boolean;
  #total = 0;
  /** Whether each check that has ended has a finding. */
  readonly #done = new Map<string, boolean>();
  #logged = { step: -1, at: 0 };

  constructor(stream: NodeJS.WriteStream = process.stdout, { verbose = false } = {}) {
    const { CI, NO_COLOR, FORCE_COLOR, TERM } = process.env;
    this.#stream = stream;
    this.#isVerbose = verbose;
    this.#isLive = Boolean(stream.isTTY) && !CI && TERM !== "dumb";
    this.#hasColour = !NO_COLOR && (this.#isLive || Boolean(Number(FORCE_COLOR)));
  }

  /** Prints text of any origin as one line. */
  say(text = ""): void {
    this.#line(oneLine(text));
  }

  /** A line that opens with an outcome's word. */
  mark(outcome: Outcome, text: string, word: string = outcome): void {
    this.#line(`${this.#paint(COLOURS[outcome], word.padEnd(8))}${oneLine(text)}`);
  }

  begin(heading: string, total: number): void {
    this.#total = total;
    this.#done.clear();
    this.#logged = { step: -1, at: 0 };
    this.#line(this.#paint(1, oneLine(heading)));
  }

  readonly progress = (check: CheckResult): void => {
    if (check.message === FILTERED_OUT) return;
    this.#done.set(check.id, isFinding(check));
    const share = Math.min(1, this.#done.size / this.#total);
    const findings = [...this.#done.values()].filter(Boolean).length;
    const count = `${this.#done.size}/${this.#total} checks${findings > 0 ? `, ${findings} with a finding` : ""}`;
    if (this.#isVerbose)
      this.mark(check.outcome, check.id + (check.outcome === "skip" ? ` (${oneLine(check.message, 160)})` : ""));
    if (this.#isLive) {
      const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
      const line = oneLine(`${bar} ${count}: ${check.id}`).slice(0, (this.#stream.columns || 80) - 1);
      this.#stream.write(`\r\x1b[K${line}`);
      return;
    }
    const step = Math.floor(share * LOGGED_STEPS);
    if (this.#isVerbose || (step === this.#logged.step && performance.now() - this.#logged.at < QUIET_MS)) return;
    this.#logged = { step, at: performance.now() };
    this.#line(`  ${count}`);
  };

  summarise(target: TargetResult): void {
    for (const cause of causesOf(target)) {
      const label = this.#paint(COLOURS[cause.outcome], `${cause.number}. ${cause.impact.toUpperCase()}`);
      this.#paragraph(`${label}  ${oneLine(cause.title)}${cause.isKnown ? " (known)" : ""}`, causeLines(cause, target));
    }
    for (const check of errorsOf(target))
      this.#paragraph(
        `${this.#paint(COLOURS.error, "ERROR")}   ${oneLine(check.id)}`,
        failureText(check, target).split("\n"),
      );
    for (const [table, readings] of [...readingsOf(target)].filter(([name]) => name !== "")) {
      const width = Math.min(MAX_TOPIC_WIDTH, Math.max(...readings.map(({ topic }) => topic.length)));
      this.#paragraph(
        oneLine(table),
        readings.map(({ topic, taken }) => oneLine(`${topic.padEnd(width)}  ${taken}`, 300)),
      );
    }
    this.#remarks(target);
    this.#line("");
    const headline = this.#paint(COLOURS[standingOf(target)], headlineOf(target));
    this.#line(`${headline}: ${oneLine(`${labelOf(target)}. ${verdictReason(target)}`)}`);
    this.say(
      `${countsText(target)}; ${plural(target.requests, "request")} in ${seconds(target.durationMs)}; seed ${target.seed}`,
    );
    this.#line("");
  }

  /** The last target's verdict is not the run's, so the last word is about them all. */
  sumUp(targets: readonly TargetResult[]): void {
    const conforming = targets.filter(({ verdict }) => verdict === "conforms");
    const exceptions = targets
      .filter((target) => standingOf(target) !== "pass")
      .map((target) => ` ${headlineOf(target)}: ${labelOf(target)}.`);
    this.say(`${conforming.length} of ${targets.length} targets conform.${exceptions.join("")}`);
  }

  /** What was not tested, and what concerns the run as a whole. */
  #remarks(target: TargetResult): void {
    const { notes, staleBaseline = [], leftBehind = [] } = target;
    const blocked = blockedByReason(target);
    if (blocked.length + notes.length + staleBaseline.length + leftBehind.length > 0) this.#line("");
    for (const [reason, checks] of blocked.slice(0, MAX_REASONS)) {
      const which = checks.length === 1 ? checks[0].id : plural(checks.length, "check");
      this.mark("blocked", `${which}: ${oneLine(reason, 400)}`, "BLOCKED");
    }
    if (blocked.length > MAX_REASONS)
      this.say(`        and ${plural(blocked.length - MAX_REASONS, "more reason")}, in the report`);
    for (const { id, problem } of staleBaseline) this.mark("fail", `the baseline's ${id} ${problem}`, "STALE");
    for (const line of notes.flatMap((note) => note.split("\n"))) this.mark("warn", line, "NOTE");
    if (leftBehind.length === 0) return;
    const isShort = leftBehind.length <= MAX_RECORDS || this.#isVerbose;
    const where = isShort ? ":" : `, such as ${leftBehind[0]}; the report lists them`;
    this.mark("skip", `${plural(leftBehind.length, "record")} left on the server${where}`, "LEFT");
    for (const record of isShort ? leftBehind : []) this.say(`        ${record}`);
  }

  #paragraph(heading: string, lines: readonly string[]): void {
    this.#line("");
    this.#line(heading);
    for (const line of lines) this.#line(`  ${line}`);
  }

  #line(text: string): void {
    this.#stream.write(`${this.#isLive ? "\r\x1b[K" : ""}${text}\n`);
  }

  #paint(code: number, text: string): string {
    return this.#hasColour ? `\x1b[${code}m${text}\x1b[0m` : text;
  }
}
