// Default runs against servers that are 50 ms away.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { atDistance } from "../distance.ts";
import { CLI, ratio, timed, withFreshServer } from "./processes.ts";

export const LATENCY_MS = 50;

/** `gain` is over the run's own requests, one after another. The disruptive checks are left out. */
export function distantRun(protocol: string, folder: string, ...flags: string[]) {
  const [config, read] = [join(folder, "settings.json"), (path: string) => JSON.parse(readFileSync(path, "utf8"))];
  const run = async ({ allowDisruptive, ...target }: Record<string, unknown>) => {
    writeFileSync(config, JSON.stringify({ targets: [target] }));
    const { ms } = await timed([CLI, "run", "--config", config, "--out", folder, ...flags], allowDisruptive ? 3 : 0);
    const { requests, durationMs } = read(join(folder, "report.json")).targets[0];
    return { requests, runMs: durationMs, ms, gain: ratio(requests * LATENCY_MS, durationMs) };
  };
  return withFreshServer(
    () => atDistance(read(config).targets[0], () => LATENCY_MS, run),
    [protocol, "--write-config", config],
  );
}
