// The shape of report.json. schemas/report.schema.json describes the same for other programs.

import type { Role } from "./exchange.ts";
import type { Impact } from "./impact.ts";
import type { Misreading } from "./misreading.ts";
import type { SchemaError } from "./signals.ts";
import type { Kind, Level } from "./suite.ts";

export const FORMAT_VERSION = 1;

/** The message of a check that `--only` or `--skip` left out. */
export const FILTERED_OUT = "filtered out";

/** The `problem` of a control request that is recorded only to be compared with. */
export const NOT_SENT = "not sent, because the altered request had taken its place";

export const OUTCOMES = ["fail", "error", "warn", "blocked", "skip", "pass"] as const;
export type Outcome = (typeof OUTCOMES)[number];
export type Verdict = "conforms" | "violates" | "incomplete";

export interface Report {
  formatVersion: number;
  tool: { name: string; version: string };
  targets: TargetResult[];
}

export interface TargetResult {
  protocol: string;
  /** The specification's title. */
  title: string;
  url: string;
  /** The user's name for the target. */
  name?: string;
  seed: number;
  runs: number;
  strict: boolean;
  /** A filter or an interruption left checks out. */
  partial: boolean;
  /** The run ended early: the user stopped it, or the target was gone or would not serve. It cannot conform. */
  interrupted?: boolean;
  startedAt: string;
  durationMs: number;
  requests: number;
  verdict: Verdict;
  /** What concerns the run as a whole, such as an outage or records left behind. */
  notes: string[];
  /** The ids of records that the run created and could not remove. */
  leftBehind?: string[];
  /** The target stopped answering and did not come back. */
  died?: boolean;
  /** Baseline entries that no longer describe the target. Any of them fails the run. */
  staleBaseline?: { id: string; problem: string }[];
  requirements: RequirementResult[];
  /** The findings, grouped by what has to be fixed. Worst first. */
  causes: Cause[];
  checks: CheckResult[];
}

export interface Cause {
  impact: Impact;
  title: string;
  /** Ids, beginning with the check that shows it best. */
  checks: string[];
}

export interface RequirementResult {
  id: string;
  level: Level;
  section: string;
  rule: string;
  untestable?: string;
  claimedBy?: string;
}

export interface CheckResult {
  id: string;
  title: string;
  requirement: string;
  level: Level;
  kind: Kind;
  outcome: Outcome;
  message: string;
  durationMs: number;
  /** How many generated cases a property tried. */
  cases?: number;
  readings?: Reading[];
  /** The worst that the check found. */
  finding?: Finding;
  /** What else it found, worst first. */
  also?: Observation[];
  /** The check whose outcome kept this one from running. */
  blockedBy?: string;
  /** The baseline's reason for expecting this outcome. */
  known?: string;
  /** The command that runs this check again. */
  repeat?: string;
  exchanges: RecordedExchange[];
}

export interface Reading {
  topic: string;
  taken: string;
  /** The name of the table that it is a row of, such as the policy that a server was found to have. */
  table?: string;
}

/** One thing that a check found. */
export interface Observation {
  outcome: Outcome;
  message: string;
  finding: Finding & { impact: Impact };
  exchanges: RecordedExchange[];
}

export interface Finding {
  /** Every finding of a run has one, and so has every finding of a saved report once it is opened. */
  impact?: Impact;
  /** The suite's name for the mistake, where it is not the check's own. */
  flaw?: string;
  /** The status or error code that came in place of the right one. */
  wrongStatus?: string;
  /** The index of the exchange that shows it. Default: the last altered one, or else the last. */
  exchange?: number;
  expected?: string;
  actual?: string;
  schemaErrors?: SchemaError[];
  /** `value` is in the form that a vector's `case` takes. */
  counterexample?: { value: unknown; shrinks: number };
  misreading?: Misreading;
  specBytes?: Bytes;
  serverBytes?: Bytes;
  hints?: string[];
  /** The target stopped answering after this check's request. */
  crash?: boolean;
  /** The target's last log lines, where we started it. */
  log?: string[];
}

export interface Bytes {
  /** The bytes as UTF-8, or in base64 where they are not valid UTF-8. */
  text: string;
  encoding?: "base64";
  /** The whole length in bytes, where only the beginning is kept. */
  cutFrom?: number;
}

export interface RecordedMessage {
  headers: Record<string, string>;
  /** Where a name is repeated: the lines that `headers` shows joined. */
  headerLines?: [name: string, value: string][];
  body?: Bytes;
  /** What an encrypted body holds. */
  plain?: Bytes;
}

export interface RecordedExchange {
  role: Role;
  label?: string;
  startedAt: string;
  durationMs: number;
  request: RecordedMessage & { method: string; url: string; signed?: Bytes };
  response?: RecordedMessage & { status: number };
  /** Why there is no response. */
  problem?: string;
}
