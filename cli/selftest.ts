import { UsageError } from "../harness/base/usage-error.ts";
import type { Reference, Suite } from "../harness/index.ts";
import { chooseDepartures } from "../harness/reference/start.ts";
import { randomSeed } from "../harness/run/run-target.ts";
import { sampleOf, selftestCauses } from "../harness/selftest/causes.ts";
import { type SelftestLine, selftest } from "../harness/selftest/selftest.ts";
import { findProtocols, referenceOf } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { plural } from "../reports/text.ts";

interface SelftestFlags {
  seed?: number;
  runs: number;
  causes?: boolean;
  sample?: number;
  fault?: string[];
}

export async function selftestCommand(names: string[], flags: SelftestFlags): Promise<number> {
  const { seed = randomSeed() } = flags;
  if (!flags.causes && (flags.sample || flags.fault)) throw new UsageError("--sample and --fault go with --causes");
  const terminal = new Terminal();
  let failures = 0;
  for (const protocol of await findProtocols(names)) {
    const [suite, reference] = [await protocol.suite(), await referenceOf(protocol)];
    const lines = linesOf(suite, reference, { ...flags, seed });
    terminal.begin(suite.title, 0);
    const seen: SelftestLine[] = [];
    for await (const line of lines) {
      const { subject, id, ok, detail } = line;
      const label =
        subject === "coverage" ? "" : subject === "causes" || subject === "operation" ? "fault " : `${subject} `;
      terminal.mark(ok ? "pass" : "fail", `${label}${id}${detail && `: ${detail}`}`);
      seen.push(line);
    }
    failures += seen.filter(({ ok }) => !ok).length;
    const passed = (wanted: SelftestLine["subject"]) =>
      seen.filter(({ subject, ok }) => ok && subject === wanted).length;
    const [faults, variants] = [
      plural(reference.faults.length, "fault"),
      plural(reference.variants?.length ?? 0, "variant"),
    ];
    terminal.say(
      flags.causes
        ? `${suite.name}: ${passed("causes")} of ${plural(seen.length, "fault")} reported as declared`
        : `${suite.name}: ${passed("fault")} of ${faults} caught, ${passed("variant")} of ${variants} passed`,
    );
    terminal.say();
  }
  terminal.say(
    `${failures === 0 ? "The self-test passed" : `The self-test found ${plural(failures, "problem")}`}; seed ${seed}`,
  );
  return failures === 0 ? 0 : 1;
}

function linesOf(suite: Suite, reference: Reference, flags: SelftestFlags & { seed: number }) {
  const { seed, runs, causes, sample, fault: ids } = flags;
  if (!causes) return selftest(suite, reference, { seed, runs });
  for (const fault of ids ?? []) chooseDepartures(reference, { fault });
  const named = reference.faults.filter(({ id }) => ids?.includes(id) ?? true);
  return selftestCauses(suite, reference, sample ? sampleOf(named, sample, seed) : named, { seed, runs });
}
