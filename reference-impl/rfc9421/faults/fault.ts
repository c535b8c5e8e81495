import type { Fault, Impact } from "../../../harness/index.ts";
import type { Config } from "../config.ts";
import type { Rules } from "../rules.ts";

export type Bug = Fault<Rules, Config>;

export function fault(
  id: string,
  breaks: string,
  impact: Impact,
  summary: string,
  rules: Bug["rules"],
  more?: Partial<Bug>,
): Bug {
  return { id, breaks, impact, summary, rules, ...more };
}
