// What every renderer says about a target: what is broken, what was not tested, and the verdict in words.

import { groupBy } from "../harness/group-by.ts";
import {
  type CheckResult,
  FILTERED_OUT,
  NOT_SENT,
  OUTCOMES,
  type RecordedExchange,
  type RequirementResult,
  type TargetResult,
} from "../harness/result/result.ts";
import { countOutcomes } from "../harness/result/verdict.ts";
import { plural, sentence } from "./text.ts";

/** Findings that share a cause: one misreading, one crash, or else one requirement. */
export interface Cause {
  checks: [CheckResult, ...CheckResult[]];
  requirement: RequirementResult | undefined;
  /** The checks that could not run because of these. */
  blocked: CheckResult[];
}

export const VERDICT_WORDS = { conforms: "Conforms", violates: "Does not conform", incomplete: "Incomplete" } as const;

export function isFinding(check: CheckResult): boolean {
  return check.outcome === "fail" || check.outcome === "warn" || check.outcome === "error";
}

/** Worst first: news before known, failures before warnings, then crashes and forgeries before the rest. */
export function causesOf(target: TargetResult): Cause[] {
  const tookEffect = ({ finding }: CheckResult) => finding?.impact === "forgery";
  const rank = (check: CheckResult) =>
    (check.known === undefined ? 0 : 100) +
    OUTCOMES.indexOf(check.outcome) * 10 +
    (check.finding?.crash ? 0 : tookEffect(check) ? 1 : 2);
  const findings = target.checks.filter(isFinding).sort((a, b) => rank(a) - rank(b));
  const causeOf = ({ finding, id, requirement, outcome, known }: CheckResult) =>
    `${outcome} ${known !== undefined} ${finding?.misreading?.id ?? (finding?.crash ? id : requirement)}`;
  return [...groupBy(findings, causeOf).values()].map((checks) => ({
    checks,
    requirement: requirementOf(checks[0], target),
    blocked: target.checks.filter(
      ({ outcome, blockedBy }) => outcome === "blocked" && checks.some(({ id }) => id === blockedBy),
    ),
  }));
}

/** The blocked checks, by the reason that they give. Those that hold up the verdict come first. */
export function blockedByReason(target: TargetResult): [reason: string, checks: [CheckResult, ...CheckResult[]]][] {
  const blocked = target.checks.filter((check) => check.outcome === "blocked");
  const broken = new Set(
    target.checks.filter((check) => isFinding(check) && !check.finding?.crash).map(({ id }) => id),
  );
  const reasonOf = ({ message, blockedBy = "" }: CheckResult) =>
    broken.has(blockedBy) ? "waiting for a finding to be mended" : message;
  const musts = (checks: CheckResult[]) => checks.filter((check) => check.level === "MUST").length;
  return [...groupBy(blocked, reasonOf)].sort(([, a], [, b]) => musts(b) - musts(a));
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
  const brokenRules = new Set(counted.filter((check) => check.outcome === "fail").map((check) => check.requirement))
    .size;
  const untested = counted.filter((check) => check.outcome === "blocked" && check.level === "MUST").length;
  const known = target.checks.length - counted.length;
  const clauses = [
    fail > 0 && `${plural(fail, "check")} failed, on ${plural(brokenRules, "requirement")}`,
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

/** The altered request that a finding is about, and its twin: the nearest one with the same method. */
export function twinsOf({ exchanges }: CheckResult): { altered: RecordedExchange; twin: RecordedExchange } | undefined {
  const at = exchanges.findLastIndex(({ role }) => role === "altered");
  const altered = exchanges[at];
  const nearestFirst = [...exchanges.slice(at), ...exchanges.slice(0, at).reverse()].filter(
    ({ role }) => role === "twin",
  );
  const pathOf = ({ request }: RecordedExchange) => `${request.method} ${request.url.split("?")[0]}`;
  const twin =
    nearestFirst.find((each) => altered && pathOf(each) === pathOf(altered)) ??
    nearestFirst.find((each) => each.request.method === altered?.request.method) ??
    nearestFirst[0];
  return altered && twin && { altered, twin };
}

/** The exchanges that bring a finding about: its set-up, and last the request that shows it. */
export function stepsOf({ exchanges }: CheckResult): RecordedExchange[] {
  const sent = exchanges.filter(({ role, problem }) => role !== "probe" && problem !== NOT_SENT);
  const altered = sent.findLastIndex(({ role }) => role === "altered");
  const unanswered = sent.findIndex(({ response }) => !response);
  const judged = sent.findLastIndex(({ role }) => role !== "cleanup");
  const last = [unanswered, altered, judged].find((at) => at >= 0) ?? sent.length - 1;
  return sent.slice(0, last + 1);
}

export function labelOf(target: TargetResult): string {
  return `${target.protocol} at ${target.name ?? target.url}`;
}
