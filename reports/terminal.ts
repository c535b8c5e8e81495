import { type CheckResult, FILTERED_OUT, type Outcome, type TargetResult } from "../harness/result/result.ts";
import { blockedByReason, causesOf, countsText, labelOf, VERDICT_WORDS, verdictReason } from "./digest.ts";
import { failureText } from "./failure-text.ts";
import { oneLine, plural, seconds } from "./text.ts";

const COLOURS: Record<Outcome, number> = { pass: 32, fail: 31, error: 35, warn: 33, blocked: 36, skip: 90 };
const VERDICT_COLOURS = { conforms: COLOURS.pass, violates: COLOURS.fail, incomplete: COLOURS.warn };
const MAX_REASONS = 8;
const BAR_WIDTH = 24;

/** Shows a run: one line that moves in a terminal, and one plain line for each check in a log. */
export class Terminal {
  readonly #stream: NodeJS.WriteStream;
  readonly #isLive: boolean;
  readonly #hasColour: boolean;
  #progress = { done: 0, total: 0 };
  readonly #misreadings = new Set<string>();

  constructor(stream: NodeJS.WriteStream = process.stdout) {
    const { CI, NO_COLOR, FORCE_COLOR, TERM } = process.env;
    this.#stream = stream;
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
    this.#progress = { done: 0, total };
    this.#misreadings.clear();
    this.#line(this.#paint(1, oneLine(heading)));
  }

  readonly progress = (check: CheckResult): void => {
    if (check.message === FILTERED_OUT) return;
    const { total } = this.#progress;
    const done = Math.min(++this.#progress.done, total);
    const outcome = this.#repeatsMisreading(check) ? "blocked" : check.outcome;
    const isQuiet = outcome === "pass" || outcome === "skip" || outcome === "blocked";
    const detail = outcome === "skip" ? ` (${oneLine(check.message, 160)})` : "";
    if (!this.#isLive || !isQuiet) this.mark(outcome, check.id + detail);
    if (!this.#isLive) return;
    const bar = "█".repeat(Math.round((done / total) * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
    this.#stream.write(
      `\r\x1b[K${oneLine(`${bar} ${done}/${total} ${check.id}`).slice(0, (this.#stream.columns || 80) - 1)}`,
    );
  };

  summarise(target: TargetResult): void {
    for (const { checks } of causesOf(target)) {
      for (const check of checks) {
        this.#line("");
        this.mark(
          check.outcome,
          check.known === undefined ? check.id : `${check.id} (known)`,
          check.outcome.toUpperCase(),
        );
        for (const line of failureText(check, target).split("\n")) this.#line(`  ${line}`);
      }
    }
    const blocked = blockedByReason(target);
    if (blocked.length + target.notes.length > 0 || target.staleBaseline) this.#line("");
    for (const [reason, checks] of blocked.slice(0, MAX_REASONS)) {
      this.mark(
        "blocked",
        `${checks.length === 1 ? checks[0].id : plural(checks.length, "check")}: ${oneLine(reason, 300)}`,
        "BLOCKED",
      );
    }
    if (blocked.length > MAX_REASONS)
      this.say(`        and ${plural(blocked.length - MAX_REASONS, "more reason")}, in the report`);
    for (const { id, problem } of target.staleBaseline ?? [])
      this.mark("fail", `the baseline's ${id} ${problem}`, "STALE");
    for (const line of target.notes.flatMap((note) => note.split("\n"))) this.mark("warn", line, "NOTE");
    this.#line("");
    this.#line(
      `${this.#paint(VERDICT_COLOURS[target.verdict], VERDICT_WORDS[target.verdict])}: ${oneLine(`${labelOf(target)}. ${verdictReason(target)}`)}`,
    );
    this.say(
      `${countsText(target)}; ${plural(target.requests, "request")} in ${seconds(target.durationMs)}; seed ${target.seed}`,
    );
    this.#line("");
  }

  /** The last target's verdict is not the run's, so the last word is about them all. */
  sumUp(targets: readonly TargetResult[]): void {
    const others = targets.filter(({ verdict }) => verdict !== "conforms");
    const exceptions = others.map((target) => ` ${VERDICT_WORDS[target.verdict]}: ${labelOf(target)}.`);
    this.say(`${targets.length - others.length} of ${targets.length} targets conform.${exceptions.join("")}`);
  }

  /** The result will hold one finding for each misreading, and so does the progress. */
  #repeatsMisreading({ outcome, finding }: CheckResult): boolean {
    const id = outcome === "fail" ? finding?.misreading?.id : undefined;
    if (id === undefined) return false;
    const isRepeat = this.#misreadings.has(id);
    this.#misreadings.add(id);
    return isRepeat;
  }

  #line(text: string): void {
    this.#stream.write(`${this.#isLive ? "\r\x1b[K" : ""}${text}\n`);
  }

  #paint(code: number, text: string): string {
    return this.#hasColour ? `\x1b[${code}m${text}\x1b[0m` : text;
  }
}
