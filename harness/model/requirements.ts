import type { Level, Requirement } from "./suite.ts";

type Row = readonly [id: string, level: Level, rule: string, more?: Pick<Requirement, "untestable" | "claimedBy">];

/** The requirements of one section of a specification, a row for each. */
export function requirementsOf(section: string, ...rows: Row[]): Requirement[] {
  return rows.map(([id, level, rule, more]) => ({ id, level, section, rule, ...more }));
}
