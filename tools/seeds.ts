// `npm run seeds -- [protocol...]`: every suite against its reference and each variant, with many seeds.
// A fifth of the seeds run while every core is kept busy. Any finding on these conforming servers is a false one.
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { falseFindings, runAgainstReference } from "../harness/selftest/selftest.ts";
import { findProtocols, referenceOf } from "../library/protocol.ts";

const SEEDS = Number(process.env.SEEDS ?? 50);
const BUSY_SEEDS = Number(process.env.BUSY_SEEDS ?? Math.ceil(SEEDS / 5));

let total = 0;
for (const protocol of await findProtocols(process.argv.slice(2))) {
  const [suite, reference] = [await protocol.suite(), await referenceOf(protocol)];
  const counts = { runs: 0, falseFindings: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const spinners = Array.from(
      { length: seed <= BUSY_SEEDS ? availableParallelism() : 0 },
      () => new Worker("for (;;);", { eval: true }),
    );
    for (const variant of [undefined, ...(reference.variants ?? [])]) {
      const result = await runAgainstReference(suite, reference, { variant: variant?.id }, { seed });
      counts.runs++;
      for (const { id, outcome, message } of falseFindings(result, variant)) {
        counts.falseFindings++;
        console.log(`seed ${seed}, ${variant?.id ?? "reference"}: ${id}: ${outcome}, ${message}`);
      }
    }
    await Promise.all(spinners.map((spinner) => spinner.terminate()));
  }
  console.log(JSON.stringify({ protocol: suite.name, seeds: SEEDS, ...counts }));
  total += counts.falseFindings;
}
process.exitCode = total === 0 ? 0 : 1;
