import type { TargetResult } from "../harness/model/result.ts";
import { assertFilterMatches, isSelected, planChecks } from "../harness/plan/plan.ts";
import { chooseDepartures } from "../harness/reference/start.ts";
import { EXIT_CODES } from "../harness/result/verdict.ts";
import { randomSeed } from "../harness/run/run-target.ts";
import { prepareTarget } from "../harness/settings/target.ts";
import { findProtocols, referenceOf } from "../library/protocol.ts";
import { type Engine, openLauncher } from "../library/servers.ts";
import { Terminal } from "../reports/terminal.ts";
import { assertReportsWritable } from "../reports/write.ts";
import { interruptSignal } from "./interrupt.ts";
import { asArguments, publish, runShown } from "./publish.ts";

interface DemoFlags {
  engine: Engine;
  fault?: string;
  variant?: string;
  out: string;
  seed?: number;
  runs: number;
  only?: string[];
  skip?: string[];
  verbose?: boolean;
}

export async function demo(names: string[], flags: DemoFlags): Promise<number> {
  const { fault, variant, seed = randomSeed() } = flags;
  const protocols = await findProtocols(names);
  for (const protocol of protocols) chooseDepartures(await referenceOf(protocol), flags);
  const suites = await Promise.all(protocols.map(async (protocol) => ({ protocol, suite: await protocol.suite() })));
  assertFilterMatches(
    suites.flatMap(({ suite }) => planChecks(suite)),
    flags,
  );
  assertReportsWritable(flags.out);

  const terminal = new Terminal(process.stdout, flags);
  const signal = interruptSignal();
  const launcher = await openLauncher(flags.engine, protocols, (news) => terminal.say(news));
  const results: TargetResult[] = [];
  try {
    for (const { protocol, suite } of suites) {
      if (signal.aborted && results.length > 0) break;
      if (!planChecks(suite).some((check) => isSelected(check, flags))) continue;
      const server = await launcher.start(protocol, { fault, variant });
      try {
        const target = await prepareTarget(suite, server.target, { isOurs: true });
        const command = ["demo", protocol.specifier, ...asArguments({ fault, variant })];
        results.push(await runShown(terminal, target, { ...flags, seed, signal, command }));
      } finally {
        await server.close();
      }
    }
  } finally {
    await launcher.close();
  }
  const exitCode = publish(terminal, results, flags.out);
  return signal.aborted && exitCode === 0 ? EXIT_CODES.incomplete : exitCode;
}
