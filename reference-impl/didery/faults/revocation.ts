// A server that has a branch for revocations tends to lose a rule there, and nowhere else.
import { dig } from "../../../harness/index.ts";
import { endsInNull, type Rules } from "../rules.ts";
import type { DideryFault } from "./kit.ts";

const LOST = [
  "changed-optional",
  "unreadable-stamp-passes",
  "url-ignored",
  "equal-stamp-passes",
  "stamps-as-text",
  "stamps-in-whole-seconds",
  "stamp-stored-in-whole-seconds",
  "header-optional",
  "only-present-tags",
  "first-tag-wins",
  "empty-tag-passed-over",
  "no-trailing-semicolon",
  "only-eddsa",
  "unknown-scheme-passes",
  "json-compacted",
  "compact-form-too",
  "undecodable-signature-passes",
  "signature-length-unchecked",
];

type Rule = (...given: unknown[]) => unknown;

/** Each of these rules is given the write, or the history that it would store. */
function onRevocations(broken: Partial<Rules>, sound: Rules): Partial<Rules> {
  const isRevocation = (given: unknown) => endsInNull(dig(given, "fields") ?? given);
  const chosen =
    (name: keyof Rules): Rule =>
    (...given) =>
      ((given.some(isRevocation) ? broken : sound)[name] as Rule)(...given);
  return Object.fromEntries(Object.keys(broken).map((name) => [name, chosen(name as keyof Rules)]));
}

export function revocationFaults(faults: readonly DideryFault[]): DideryFault[] {
  return faults
    .filter(({ id }) => LOST.includes(id))
    .map(({ id, summary, breaks, impact, misreading, rules }) => ({
      id: `${id}-on-revocation`,
      summary: `${summary}, on revocations only`,
      breaks,
      // No older record can be put back by a revocation, so what remains is the valid one that is refused.
      impact: id === "stamps-as-text" ? "rejection" : impact,
      misreading,
      rules: (sound) => onRevocations(rules?.(sound) ?? {}, sound),
    }));
}
