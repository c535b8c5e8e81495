// Newman's command can outlive its run for as long as a connection stays open, which is not time that it needs.
import { createRequire } from "node:module";

type Done = (error: Error | null, summary: { run: { failures: unknown[] } }) => void;
const newman: { run(options: object, done: Done): void } = createRequire(import.meta.url)("newman");

const [base, collection, workingDir] = process.argv.slice(2);
newman.run({ collection, workingDir, envVar: [{ key: "base", value: base }] }, (error, { run }) =>
  process.exit(error || run.failures.length > 0 ? 1 : 0),
);
