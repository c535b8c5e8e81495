import type { Impact } from "./impact.ts";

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
  impact?: Impact;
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
