import { randomSeed } from "../harness/run/run-target.ts";
import { selftest } from "../harness/selftest.ts";
import { findProtocols, referenceOf } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { plural } from "../reports/text.ts";

export async function selftestCommand(names: string[], { seed = randomSeed() }: { seed?: number }): Promise<number> {
  const terminal = new Terminal();
  let failures = 0;
  for (const protocol of await findProtocols(names)) {
    const [suite, reference] = [await protocol.suite(), await referenceOf(protocol)];
    terminal.begin(suite.title, 0);
    const passed = { fault: 0, variant: 0, reference: 0, coverage: 0 };
    for await (const { subject, id, ok, detail } of selftest(suite, reference, { seed })) {
      terminal.mark(
        ok ? "pass" : "fail",
        `${subject === "coverage" ? "" : `${subject} `}${id}${detail && `: ${detail}`}`,
      );
      if (ok) passed[subject]++;
      else failures++;
    }
    const variants = plural(reference.variants?.length ?? 0, "variant");
    terminal.say(
      `${suite.name}: ${passed.fault} of ${plural(reference.faults.length, "fault")} caught, ${passed.variant} of ${variants} passed`,
    );
    terminal.say();
  }
  terminal.say(
    `${failures === 0 ? "The self-test passed" : `The self-test found ${plural(failures, "problem")}`}; seed ${seed}`,
  );
  return failures === 0 ? 0 : 1;
}
