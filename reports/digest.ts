// What every renderer says about a target: what is broken, what was not tested, and the verdict in words.

import { groupBy } from "../harness/base/group-by.ts";
import type { Impact } from "../harness/model/impact.ts";
import {
  type Cause,
  type CheckResult,
  FILTERED_OUT,
  type Observation,
  OUTCOMES,
  type Reading,
  type RequirementResult,
  type TargetResult,
} from "../harness/model/result.ts";
import { observationsIn } from "../harness/result/causes.ts";
import { countOutcomes, worstVerdict } from "../harness/result/verdict.ts";
import { plural, sentence } from "./text.ts";

/** What one check found of a cause, worst first. */
export interface Member {
  check: CheckResult;
  observations: [Observation, ...Observation[]];
}

export interface ShownCause extends Omit<Cause, "checks"> {
  /** From 1, in the order in which the causes are shown. */
  number: number;
  members: [Member, ...Member[]];
  outcome: "fail" | "warn";
  /** The baseline expects each of its findings. */
  isKnown: boolean;
  /** The checks that could not run because of it. */
  blocked: CheckResult[];
}

export const VERDICT_WORDS = { conforms: "Conforms", violates: "Does not conform", incomplete: "Incomplete" } as const;

export const IMPACT_MEANINGS: Record<Impact, string> = {
  forgery: "Someone without the key or password can change or obtain something",
  outage: "A request ends or hangs the server",
  rejection: "A valid request is refused, or its data is lost or altered",
  leniency: "An invalid request from the key's holder is accepted",
  form: "A wrong status, shape or wording",
};

export function isFinding(check: CheckResult): boolean {
  return check.outcome === "fail" || check.outcome === "warn" || check.outcome === "error";
}

/** The report's causes, worst first. Those that the baseline knows follow the news. */
export function causesOf(target: TargetResult): ShownCause[] {
  const byId = new Map(target.checks.map((check) => [check.id, check]));
  const shown = target.causes.flatMap(({ impact, title, checks: ids }) => {
    const [first, ...others] = ids.flatMap((id): Member[] => {
      const check = byId.get(id);
      const [worst, ...rest] = check ? observationsIn(check, { impact }) : [];
      return check && worst ? [{ check, observations: [worst, ...rest] }] : [];
    });
    if (!first) return [];
    const members: ShownCause["members"] = [first, ...others];
    const fails = members.some(({ observations }) => observations.some(({ outcome }) => outcome === "fail"));
    const isKnown = members.every(({ check }) => check.known !== undefined);
    return { impact, title, members, isKnown, outcome: fails ? ("fail" as const) : ("warn" as const) };
  });
  const ordered = shown.sort((a, b) => Number(a.isKnown) - Number(b.isKnown));
  // A check that is part of two causes blocks others with the one that ended the server.
  const culpritOf = (id: string | undefined) =>
    ordered
      .filter(({ members }) => members.some(({ check }) => check.id === id))
      .find(({ impact }, _, all) => all.length === 1 || (impact === "outage") === Boolean(target.died));
  const blocked = target.checks.filter(({ outcome }) => outcome === "blocked");
  return ordered.map((cause, at) => ({
    ...cause,
    number: at + 1,
    blocked: blocked.filter(({ blockedBy }) => culpritOf(blockedBy) === cause),
  }));
}

/** The checks that hit a bug of the suite. They are no cause, as they say nothing about the server. */
export function errorsOf(target: TargetResult): CheckResult[] {
  return target.checks.filter(({ outcome }) => outcome === "error");
}

/** The blocked checks, by the reason that they give. Those that hold up the verdict come first. */
export function blockedByReason(target: TargetResult): [reason: string, checks: [CheckResult, ...CheckResult[]]][] {
  const causes = causesOf(target);
  const reasonOf = (check: CheckResult) => {
    const cause = causes.find(({ blocked }) => blocked.includes(check));
    return cause ? `waiting for a fix of cause ${cause.number}: ${cause.title}` : check.message;
  };
  const blocked = target.checks.filter((check) => check.outcome === "blocked");
  const musts = (checks: CheckResult[]) => checks.filter((check) => check.level === "MUST").length;
  return [...groupBy(blocked, reasonOf)].sort(([, a], [, b]) => musts(b) - musts(a));
}

/** What must be said in one breath with "Conforms", since a headline travels without its report. */
export function caveatOf(targets: readonly TargetResult[]): string | undefined {
  if (targets.some(({ verdict }) => verdict !== "conforms")) return undefined;
  const known = targets.flatMap(({ checks }) => checks.filter((check) => check.known !== undefined));
  if (targets.some(({ causes }) => causes.some(({ impact }) => impact === "forgery"))) return "but open to forgery";
  if (known.some(({ outcome }) => outcome === "fail")) return "with known failures";
  return known.length > 0 ? "with known gaps" : undefined;
}

export function headlineOf(...targets: TargetResult[]): string {
  return [VERDICT_WORDS[worstVerdict(targets)], caveatOf(targets)].filter(Boolean).join(" ");
}

/** The outcome whose colour and sign a headline takes. */
export function standingOf(target: TargetResult): "pass" | "warn" | "fail" | "blocked" {
  if (caveatOf([target])) return "warn";
  return ({ conforms: "pass", violates: "fail", incomplete: "blocked" } as const)[target.verdict];
}

/** The readings by the name of their table, each once and with the check that took it. Those of no table are under "". */
export function readingsOf(target: TargetResult): Map<string, (Reading & { id: string })[]> {
  const all = target.checks.flatMap(({ id, readings = [] }) => readings.map((reading) => ({ ...reading, id })));
  const distinct = [...groupBy(all, ({ table, topic, taken }) => `${table}\n${topic}\n${taken}`).values()];
  return groupBy(
    distinct.map(([first]) => first),
    ({ table = "" }) => table,
  );
}

export function requirementOf(check: CheckResult, target: TargetResult): RequirementResult | undefined {
  return target.requirements.find(({ id }) => id === check.requirement);
}

export function filteredOut(target: TargetResult): CheckResult[] {
  return target.checks.filter((check) => check.message === FILTERED_OUT);
}

/** Why the verdict is what it is, in one sentence. */
export function verdictReason(target: TargetResult): string {
  const [onlyReason, ...otherReasons] = new Set(
    target.checks.map((check) => check.message).filter((text) => text !== FILTERED_OUT),
  );
  if (target.interrupted && target.verdict === "incomplete" && otherReasons.length === 0)
    return sentence(`${onlyReason}.`);
  const counted = target.checks.filter((check) => check.known === undefined);
  const { fail, error, pass, warn } = countOutcomes(counted);
  const causes = [...groupBy(target.causes, ({ impact }) => impact)].map(([impact, all]) => `${all.length} ${impact}`);
  const untested = counted.filter((check) => check.outcome === "blocked" && check.level === "MUST").length;
  const known = target.checks.length - counted.length;
  const clauses = [
    causes.length > 0 && `${plural(target.causes.length, "cause")} (${causes.join(", ")})`,
    fail > 0 && `${plural(fail, "check")} failed`,
    target.staleBaseline && `the baseline is out of date for ${plural(target.staleBaseline.length, "check")}`,
    error > 0 && `${plural(error, "check")} hit a bug in the suite`,
    untested > 0 && `${plural(untested, "MUST check")} could not be run`,
    pass === 0 ? "nothing passed" : target.verdict === "conforms" && `${plural(pass, "check")} passed`,
    warn > 0 && plural(warn, "warning"),
    known > 0 && `${known} known from the baseline`,
    target.interrupted ? pass > 0 && "the run ended early" : target.partial && "this is a partial run",
  ].filter((clause) => typeof clause === "string");
  return sentence(`${clauses.join("; ")}.`);
}

export function countsText(target: TargetResult): string {
  const counts = countOutcomes(target.checks);
  return OUTCOMES.toReversed()
    .flatMap((outcome) => (counts[outcome] > 0 ? `${counts[outcome]} ${outcome}` : []))
    .join(", ");
}

export function labelOf(target: TargetResult): string {
  return `${target.protocol} at ${target.name ?? target.url}`;
}
