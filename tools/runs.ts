// Runs of a suite against its reference server, near or far.
import type { Reference } from "../harness/model/reference.ts";
import type { TargetResult } from "../harness/model/result.ts";
import type { Suite } from "../harness/model/suite.ts";
import { type ServeOptions, startReference } from "../harness/reference/start.ts";
import { type RunOptions, runTarget } from "../harness/run/run-target.ts";
import { prepareTarget } from "../harness/settings/target.ts";
import { atDistance } from "./distance.ts";

/** From 20 to 60 ms. */
const withJitter = () => 20 + Math.random() * 40;

export async function runAtDistance(suite: Suite, reference: Reference, serve: ServeOptions, options: RunOptions) {
  const server = await startReference(reference, serve);
  try {
    return await atDistance(server.target, withJitter, async (target) =>
      runTarget(await prepareTarget(suite, target, { isOurs: true }), options),
    );
  } finally {
    await server.close();
  }
}

/** What must not depend on how much overlaps. */
export function verdictsOf({ verdict, checks, causes }: TargetResult): string[] {
  return [
    verdict,
    ...checks.map(({ id, outcome }) => `${id}: ${outcome}`),
    ...causes.map(({ impact, checks: ids }) => `${impact}: ${ids.toSorted().join(" ")}`),
  ];
}
