/** Kept apart from the runner, so that `--help` can show them without loading it. */
export const DEFAULTS = {
  runs: 20,
  timeoutMs: 10_000,
  recoveryMs: 15_000,
  startupMs: 60_000,
  concurrency: 4,
  out: "conformance-report",
} as const;
