// `npm run seeds -- [protocol...]`. docs/measurements.md has the method and the current figures.
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { sampleOf } from "../harness/selftest/causes.ts";
import { falseFindings, runAgainstReference } from "../harness/selftest/selftest.ts";
import { findProtocols, referenceOf } from "../library/protocol.ts";
import { runAtDistance, verdictsOf } from "./runs.ts";

const SEEDS = Number(process.env.SEEDS ?? 50);
const BUSY_SEEDS = Number(process.env.BUSY_SEEDS ?? Math.ceil(SEEDS / 5));
const FAULTS = Number(process.env.FAULTS ?? 20);

let problems = 0;
function report(line: string): void {
  problems++;
  console.log(line);
}

for (const protocol of await findProtocols(process.argv.slice(2))) {
  const [suite, reference] = [await protocol.suite(), await referenceOf(protocol)];
  const counts = { runs: 0, distantRuns: 0, falseFindings: 0, faults: 0, faultsThatDiffer: 0 };

  // Any finding on these conforming servers is a false one.
  for (let seed = 1; seed <= SEEDS; seed++) {
    const spinners = Array.from(
      { length: seed <= BUSY_SEEDS ? availableParallelism() : 0 },
      () => new Worker("for (;;);", { eval: true }),
    );
    const isDistant = seed % 2 === 1;
    for (const variant of [undefined, ...(reference.variants ?? [])]) {
      const run = isDistant ? runAtDistance : runAgainstReference;
      const found = falseFindings(await run(suite, reference, { variant: variant?.id }, { seed }), variant);
      counts.runs++;
      counts.distantRuns += Number(isDistant);
      counts.falseFindings += found.length;
      for (const { id, outcome, message } of found)
        report(`seed ${seed}, ${variant?.id ?? "reference"}: ${id}: ${outcome}, ${message}`);
    }
    await Promise.all(spinners.map((spinner) => spinner.terminate()));
  }

  // Overlap must not change what a faulty server is told.
  for (const { id: fault } of sampleOf(reference.faults, FAULTS, 1)) {
    const serial = verdictsOf(await runAgainstReference(suite, reference, { fault }, { seed: 1, concurrency: 1 }));
    const overlapped = verdictsOf(await runAtDistance(suite, reference, { fault }, { seed: 1 }));
    const only = (lines: string[], others: string[]) => lines.filter((line) => !others.includes(line)).join("; ");
    const [lost, gained] = [only(serial, overlapped), only(overlapped, serial)];
    counts.faults++;
    if (!lost && !gained) continue;
    counts.faultsThatDiffer++;
    report(`${fault}\n  one at a time: ${lost}\n  overlapped: ${gained}`);
  }
  console.log(JSON.stringify({ protocol: suite.name, seeds: SEEDS, ...counts }));
}
process.exitCode = problems === 0 ? 0 : 1;
