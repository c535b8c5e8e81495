import type { CheckContext } from "./check/check-context.ts";
import { decodeCase } from "./saved-case.ts";
import type { Check, Suite } from "./suite.ts";
import { messageOf, UsageError, unknownWord } from "./usage-error.ts";

export const VECTORS_VERSION = 1;

/** A request as a real client sent it, and what the server owes. */
export interface Step {
  request: { method: string; path: string; headers?: Record<string, string>; body?: string; bodyBase64?: string };
  /** `accepted` or `refused`. */
  expect: string;
  /** The statuses that the answer may have. */
  statuses?: number[];
  /** Whatever else the protocol needs to send it afresh. */
  data?: Record<string, unknown>;
}

/** Recorded exchanges, to be sent in order. */
export interface Vector {
  id: string;
  title: string;
  requirement: string;
  impact?: Check["impact"];
  flaw?: string;
  explainedBy?: string[];
  needs?: string[];
  last?: boolean;
  disruptive?: boolean;
  steps: Step[];
  data?: Record<string, unknown>;
}

/** One generated case of a property, kept as a regression case. */
export interface SavedCase {
  id: string;
  check: string;
  case: unknown;
}

export interface VectorFile {
  formatVersion: number;
  protocol: string;
  /** Which implementation produced the traffic. */
  source: string;
  vectors: unknown[];
}

export function vectorChecks(suite: Suite, file: VectorFile): Check[] {
  return (file.vectors as (Vector | SavedCase)[]).map((vector) => ({
    ...("check" in vector ? savedCaseCheck(suite, vector) : replayCheck(suite, vector)),
    id: `${suite.name}/vector/${vector.id}`,
    kind: "vector",
  }));
}

function replayCheck(suite: Suite, vector: Vector): Omit<Check, "id" | "kind"> {
  const { replay } = suite;
  if (!replay)
    throw new UsageError(`the suite "${suite.name}" has no replay function, so it takes no recorded vectors`);
  const { id, steps, data, ...declared } = vector;
  return { ...declared, run: (client, t) => replay(vector, client, t) };
}

function savedCaseCheck(suite: Suite, saved: SavedCase): Check {
  const properties = suite.checks.filter((check) => check.kind === "property");
  const property = properties.find((check) => check.id === saved.check);
  if (!property)
    throw unknownWord(
      "property",
      saved.check,
      properties.map((check) => check.id),
    );
  // A damaged case is found before the first request.
  caseOf(saved);
  return {
    ...property,
    title: `${property.title} (saved case)`,
    explainedBy: [property.id, ...(property.explainedBy ?? [])],
    run(client, t) {
      (t as CheckContext).savedCase = { value: caseOf(saved) };
      return property.run(client, t);
    },
  };
}

function caseOf(saved: SavedCase): unknown {
  try {
    return decodeCase(saved.case);
  } catch (error) {
    throw new UsageError(`the case of "${saved.id}" cannot be read: ${messageOf(error)}`);
  }
}
