import type { Check, Kind } from "./suite.ts";

/** A check as `section` takes it. */
export type Written<Client = unknown, Settings = unknown> = Omit<Check<Client, Settings>, "kind"> & { kind?: Kind };

/** Gives checks what they share, unless they declare their own. The kind is `behaviour` by default. */
export function section<Client, Settings>(
  shared: Partial<Omit<Check, "id" | "title" | "run">>,
  checks: readonly Written<Client, Settings>[],
): Check<Client, Settings>[] {
  return checks.map((check) => ({ kind: "behaviour", ...shared, ...check }));
}
