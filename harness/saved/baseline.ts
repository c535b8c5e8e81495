import { existsSync } from "node:fs";
import { type Document, isAlias, isMap, isSeq, type Node, parseDocument, visit } from "yaml";
import baselineSchema from "../../schemas/baseline.schema.json" with { type: "json" };
import { suggest } from "../base/usage-error.ts";
import { writeAtomically } from "../base/write-file.ts";
import type { CheckResult, TargetResult } from "../model/result.ts";
import { REDACTED } from "../result/secrets.ts";
import { verdictOf } from "../result/verdict.ts";
import { assertReadableVersion } from "../settings/settings-file.ts";
import { readText } from "../settings/text-file.ts";
import { validated } from "../settings/validate.ts";
import { YamlFile } from "../settings/yaml-file.ts";

const BASELINE_VERSION = 1;

export interface BaselineEntry {
  check: string;
  /** A target's name or URL. Default: every target of the check's protocol. */
  target?: string;
  /** Default: either. With `blocked`, a check that begins to fail is news. */
  outcome?: "fail" | "blocked";
  reason: string;
}

export function readBaseline(path: string): BaselineEntry[] {
  const file = new YamlFile(path, { variables: false });
  assertReadableVersion(file, BASELINE_VERSION);
  return (validated(file.read([], baselineSchema) ?? {}, baselineSchema, file, "key").known ?? []) as BaselineEntry[];
}

/**
 * Marks the known outcomes, finds the entries that are out of date, and gives the verdicts that follow.
 * Entries for `otherProtocols` are left alone, so that one file can serve several runs.
 */
export function applyBaseline(
  targets: readonly TargetResult[],
  entries: readonly BaselineEntry[],
  otherProtocols: readonly string[],
): TargetResult[] {
  const problems = entries.map((entry) => ({ entry, problem: problemWith(entry, targets, otherProtocols) }));
  return targets.map((target) => {
    const checks = target.checks.map((check) => ({
      ...check,
      known: entries.find((entry) => names(entry, target, check) && describes(entry, check))?.reason,
    }));
    const homeOf = (entry: BaselineEntry) => targets.find((each) => isFor(entry, each)) ?? targets[0];
    const stale = problems.flatMap(({ entry, problem }) =>
      problem && homeOf(entry) === target ? { id: entry.check, problem } : [],
    );
    const staleBaseline = stale.length > 0 ? stale : undefined;
    const verdict = verdictOf({ checks, staleBaseline, interrupted: target.interrupted });
    return { ...target, checks, staleBaseline, verdict };
  });
}

/**
 * Brings the file up to date with a run, keeping its reasons, its comments, and its entries for what did not run.
 * A new entry names its target if its protocol is among `withSeveralTargets`.
 */
export function updateBaseline(
  path: string,
  targets: readonly TargetResult[],
  otherProtocols: readonly string[],
  withSeveralTargets: readonly string[],
): void {
  const entries = existsSync(path) ? readBaseline(path) : [];
  const document: Document = parseDocument(existsSync(path) ? readText(path) : "");
  if (!isMap(document.contents)) document.contents = document.createNode({ formatVersion: BASELINE_VERSION });
  if (!isSeq(document.get("known"))) document.set("known", document.createNode([]));
  const list = document.get("known");
  if (!isSeq(list)) throw new Error("a valid baseline has a list");

  const kept = entries.filter((entry) => !problemWith(entry, targets, otherProtocols));
  writeOutAliases(
    document,
    list.items.filter((_, at) => !kept.includes(entries[at] as BaselineEntry)),
  );
  list.items = list.items.filter((_, at) => kept.includes(entries[at] as BaselineEntry));
  for (const target of targets) {
    const label = withSeveralTargets.includes(target.protocol) ? (target.name ?? target.url) : undefined;
    for (const check of target.checks.filter(canBeKnown)) {
      const own = kept.filter((entry) => names(entry, target, check));
      if (own.some((entry) => describes(entry, check))) continue;
      // An entry for every target may still be right about the others.
      const outdated = own.find((entry) => label === undefined || entry.target !== undefined);
      if (outdated) document.setIn(["known", kept.indexOf(outdated), "outcome"], check.outcome);
      else
        list.add(
          document.createNode({ check: check.id, target: label, outcome: check.outcome, reason: check.message }),
        );
    }
  }
  list.flow = list.items.length === 0;
  const json = `${JSON.stringify(document.toJS({ maxAliasCount: -1 }), null, 2)}\n`;
  writeAtomically(path, path.endsWith(".json") ? json : document.toString({ lineWidth: 0 }));
}

/** An alias cannot outlive its anchor, so the first one takes the anchored value over. */
function writeOutAliases(document: Document, leaving: readonly unknown[]): void {
  const orphans = new Map<string, Node>();
  visit(document, {
    Node(_, node, ancestors) {
      const isLeaving = [node, ...ancestors].some((each) => leaving.includes(each));
      if (isAlias(node)) return isLeaving ? undefined : orphans.get(node.source);
      if (node.anchor && isLeaving) orphans.set(node.anchor, node.clone() as Node);
      else if (node.anchor) orphans.delete(node.anchor);
      return undefined;
    },
  });
}

function problemWith(entry: BaselineEntry, targets: readonly TargetResult[], otherProtocols: readonly string[]) {
  const [protocol = ""] = entry.check.split("/");
  const ofProtocol = targets.filter((target) => target.protocol === protocol);
  if (ofProtocol.length === 0 && otherProtocols.includes(protocol)) return undefined;
  const allIds = targets.flatMap((target) => target.checks.map((check) => check.id));
  if (!allIds.includes(entry.check)) return `names no check; ${suggest(entry.check, allIds)}`;
  const results = ofProtocol.flatMap((target) => target.checks.filter((check) => names(entry, target, check)));
  const passes = results.length > 0 && results.every((check) => check.outcome === "pass");
  return passes ? "now passes; remove it from the baseline" : undefined;
}

function isFor(entry: BaselineEntry, target: TargetResult): boolean {
  const bare = (label: string | undefined) => label?.replace(/\/+$/, "");
  // The result's URL has its secrets hidden, and the entry's may have them or not.
  const pattern = bare(target.url)
    ?.split(REDACTED)
    .map((piece) => piece.replace(/\W/g, "\\$&"))
    .join("[^&]*");
  const label = bare(entry.target);
  const fits = label === undefined || label === bare(target.name) || new RegExp(`^${pattern}$`).test(label);
  return entry.check.startsWith(`${target.protocol}/`) && fits;
}

function names(entry: BaselineEntry, target: TargetResult, check: CheckResult): boolean {
  return entry.check === check.id && isFor(entry, target);
}

function describes(entry: BaselineEntry, check: CheckResult): boolean {
  return canBeKnown(check) && (entry.outcome ?? check.outcome) === check.outcome;
}

function canBeKnown(check: CheckResult): boolean {
  return check.outcome === "fail" || check.outcome === "blocked";
}
