import { UsageError, unknownWord } from "../base/usage-error.ts";
import type { Check, Suite } from "../model/suite.ts";
import type { VectorFile } from "../model/vector.ts";
import type { Kinship } from "../result/causes.ts";
import { vectorChecks } from "./vectors.ts";

export interface Filter {
  /** Globs over check ids, or requirement ids. */
  only?: readonly string[];
  skip?: readonly string[];
}

/** All of a suite's checks in running order. Throws where they do not fit together. */
export function planChecks(suite: Suite, extraVectors: readonly VectorFile[] = []): Check[] {
  const vectors = [...(suite.vectors ?? []), ...extraVectors].flatMap((file) => vectorChecks(suite, file));
  const derived =
    suite.forgeries?.checks.filter(({ id }) => !suite.checks.some((check) => check.id === id && check.cases)) ?? [];
  const all = [...suite.checks, ...derived, ...vectors];
  const ordered = all.toSorted((a, b) => riskOf(a) - riskOf(b));
  const requirements = suite.requirements.map((requirement) => requirement.id);
  const earlier = new Set<string>();
  for (const check of ordered) {
    if (earlier.has(check.id)) throw new UsageError(`two checks have the id "${check.id}"`);
    if (!requirements.includes(check.requirement)) {
      throw new UsageError(`${check.id}: ${unknownWord("requirement", check.requirement, requirements).message}`);
    }
    const missing = check.needs?.find((id) => !earlier.has(id));
    if (missing) throw new UsageError(`${check.id} needs "${missing}", which is not a check that runs before it`);
    earlier.add(check.id);
  }
  return forgeriesFirst(ordered);
}

/** What a stranger could do is tested first, with whatever that needs, so that a crash costs the lesser verdicts. */
function forgeriesFirst(checks: readonly Check[]): Check[] {
  const urgent = urgentAmong(checks);
  return [...checks.filter(({ id }) => urgent.has(id)), ...checks.filter(({ id }) => !urgent.has(id))];
}

const riskOf = ({ last, risk = 0 }: Check) => (last ? risk : Number.MIN_SAFE_INTEGER);

/**
 * Numbers the stretches of a plan whose checks may all overlap, even if one of them ends the server. Among the forgeries
 * each degree of risk has its own. The other checks have two, as waiting for each degree would cost more than it saves.
 */
export function stagesOf(planned: readonly Check[]): Map<Check, number> {
  const urgent = urgentAmong(planned);
  const keys = planned.map((check) => (urgent.has(check.id) ? riskOf(check) : Boolean(check.last)));
  return new Map(planned.map((check, at) => [check, keys.indexOf(keys[at] ?? 0)]));
}

/** The ids of the checks for a forgery, and of those that they need. */
function urgentAmong(checks: readonly Check[]): Set<string> {
  const urgent = new Set<string>();
  for (const check of checks.toReversed()) {
    // A disruptive one may lock the account, which would cost more verdicts than a crash is likely to.
    if (check.impact === "forgery" && !check.disruptive) urgent.add(check.id);
    if (urgent.has(check.id)) for (const id of check.needs ?? []) urgent.add(id);
  }
  return urgent;
}

/** What the checks declare about each other's findings. */
export function kinshipOf(checks: readonly Check[]): Kinship {
  const byId = new Map(checks.map((check) => [check.id, check]));
  return {
    flawOf({ id, requirement }) {
      const { flaw, impact } = byId.get(id) ?? {};
      return flaw ?? (impact ? id : requirement);
    },
    isExplainedBy({ id }, { id: otherId }) {
      const other = byId.get(otherId);
      return other !== undefined && (byId.get(id)?.explainedBy ?? []).some((name) => isKnownAs(name, other));
    },
  };
}

/** A name in `explainedBy` that fits no check would silently split a cause. */
export function assertExplainersExist(checks: readonly Check[]): void {
  const names = checks.flatMap(({ id, flaw }) => (flaw ? [id, flaw] : id));
  for (const { id, explainedBy = [] } of checks) {
    const stray = explainedBy.find((name) => !checks.some((other) => isKnownAs(name, other)));
    if (stray) throw new UsageError(`${id} is explained by an ${unknownWord("check or flaw", stray, names).message}`);
  }
}

function isKnownAs(name: string, check: Check): boolean {
  return name === check.flaw || matches(name, check);
}

export function isSelected(check: Check, { only = [], skip = [] }: Filter): boolean {
  const named = (glob: string) => matches(glob, check);
  return (only.length === 0 || only.some(named)) && !skip.some(named);
}

/** A filter that matches nothing is a typo, and would otherwise pass for a clean run. */
export function assertFilterMatches(checks: readonly Check[], filter: Filter): void {
  for (const glob of [...(filter.only ?? []), ...(filter.skip ?? [])]) {
    if (checks.some((check) => matches(glob, check))) continue;
    throw unknownWord(
      "check",
      glob,
      checks.flatMap((check) => [check.id, check.requirement]),
    );
  }
  if (!checks.some((check) => isSelected(check, filter)))
    throw new UsageError("--only and --skip leave no check to run");
}

/** `*` crosses slashes, the suite's name may be left off, and a glob also takes everything below what it names. */
function matches(glob: string, check: Check): boolean {
  const pattern = patterns.get(glob) ?? patternOf(glob);
  patterns.set(glob, pattern);
  return [check.id, check.id.slice(check.id.indexOf("/") + 1), check.requirement].some((name) => pattern.test(name));
}

/** Grouping findings matches each glob against hundreds of checks. */
const patterns = new Map<string, RegExp>();

function patternOf(glob: string): RegExp {
  const source = glob
    .replace(/\/$/, "")
    .replace(/[.+^${}()|[\]\\]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".");
  return new RegExp(`^${source}(/.*)?$`);
}
