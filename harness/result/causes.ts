// Groups a run's findings by what the server's maintainer has to fix.
import { groupBy } from "../base/group-by.ts";
import { byHarm } from "../model/impact.ts";
import type { Cause, CheckResult, Observation } from "../model/result.ts";
import { titleOf } from "./cause-title.ts";
import { crashSiteIn } from "./crash-site.ts";

/** What a suite says about its checks. Both may be left undeclared. */
export interface Kinship {
  flawOf(check: CheckResult): string;
  /** Whether a finding of `other` may be all that there is behind a finding of `check`. */
  isExplainedBy(check: CheckResult, other: CheckResult): boolean;
}

interface Item extends Observation {
  check: CheckResult;
}

/** All that a check found, worst first. */
export function observationsOf({ outcome, message, finding, exchanges, also = [] }: CheckResult): Observation[] {
  if (!finding?.impact) return [];
  const all = [{ outcome, message, finding: { ...finding, impact: finding.impact }, exchanges }, ...also];
  return all.filter((each) => each.outcome === "fail" || each.outcome === "warn");
}

/** An outage and another finding are never one cause, so a check that has both is part of two. */
export function observationsIn(check: CheckResult, { impact }: Pick<Cause, "impact">): Observation[] {
  return observationsOf(check).filter(({ finding }) => (finding.impact === "outage") === (impact === "outage"));
}

/** Worst first. The first check of each cause is the one that shows it best. */
export function groupCauses(checks: readonly CheckResult[], kinship: Kinship): Cause[] {
  const items = checks.flatMap((check) =>
    (["forgery", "outage"] as const).flatMap((impact) =>
      observationsIn(check, { impact })
        .slice(0, 1)
        .map((observation): Item => ({ ...observation, check })),
    ),
  );
  const groups = [...groupBy(items.sort(bestEvidenceFirst), (item) => signOf(item, kinship)).values()];
  return withConsequencesMerged(groups, kinship)
    .map((group) => ({ lead: group[0] as Item, group }))
    .sort((a, b) => bestEvidenceFirst(a.lead, b.lead))
    .map(({ lead, group }) => ({
      impact: lead.finding.impact,
      title: titleOf(lead, group),
      checks: group.map(({ check }) => check.id),
    }));
}

function bestEvidenceFirst(a: Item, b: Item): number {
  const rank = ({ outcome, check }: Item) =>
    (outcome === "fail" ? 0 : 2) + (check.kind === "property" || check.kind === "vector" ? 1 : 0);
  return byHarm(a.finding.impact, b.finding.impact) || rank(a) - rank(b);
}

/** Findings with the same sign have the same cause. */
function signOf({ finding, check }: Item, { flawOf }: Kinship): string {
  const { impact, misreading, wrongStatus, log = [] } = finding;
  if (misreading) return `misreading ${misreading.id}`;
  const site = crashSiteIn(log);
  if (site) return `crash ${site.key}`;
  if (wrongStatus && impact === "form") return `status ${wrongStatus}`;
  // One missing test lets in a stranger on one route, and only the key's holder on another.
  return `${impact === "leniency" ? "forgery" : impact} ${finding.flaw ?? flawOf(check)}`;
}

/** A group dissolves into others when each of its findings follows from one of theirs. Nothing joins a milder cause. */
function withConsequencesMerged(groups: readonly Item[][], { isExplainedBy }: Kinship): Item[][] {
  const all = groups.flat();
  const explainersOf = ({ finding, check }: Item) => {
    if (finding.misreading || crashSiteIn(finding.log ?? [])) return [];
    const isAlike = (other: Item) => other.finding.impact === finding.impact;
    const isWorse = (other: Item) =>
      byHarm(other.finding.impact, finding.impact) < 0 && ![other.finding.impact, finding.impact].includes("outage");
    return [...all.filter(isAlike), ...all.filter(isWorse)].filter(
      (other) => other.check !== check && isExplainedBy(check, other.check),
    );
  };
  const merged = groups.map((group) => [...group]);
  const homeOf = (item: Item | undefined) => merged.find((group) => item && group.includes(item));

  for (const [at, own] of [...groups.entries()].reverse()) {
    const group = merged[at] as Item[];
    const elsewhere = (item: Item) => homeOf(explainersOf(item).find((other) => !group.includes(other)));
    const roots = own.filter((item) => !explainersOf(item).some((other) => own.includes(other)));
    const homes = (roots.length > 0 ? roots : own).map(elsewhere);
    if (homes.includes(undefined)) continue;
    const moves = group.map((item) => [item, elsewhere(item) ?? homes[0]] as const);
    group.length = 0;
    for (const [item, home] of moves) home?.push(item);
  }
  return merged.filter((group) => group.length > 0);
}
