// `npm run mutate -- [protocol...] [--saved]`. docs/measurements.md has the method and the current figures.
// With --saved it only scores the last run again, as after a change to the exclusions.
import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Stryker } from "@stryker-mutator/core";
import { parse } from "yaml";

interface Scope {
  files: string[];
  /** Default: the folder's name. */
  protocols?: string[];
  /** Those that reach code which the plain reference does not, such as another transport. */
  variants?: string[];
}

interface Position {
  line: number;
  column: number;
}

interface MutatedFile {
  source: string;
  mutants: { status: string; mutatorName: string; replacement: string; location: { start: Position; end: Position } }[];
}

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const reportOf = (protocol: string) => `mutation-report/${protocol}.json`;

async function mutate(protocol: string, { files, protocols = [protocol], variants = [] }: Scope) {
  process.env.MUTATED_SERVERS = protocols.flatMap((name) => [name, ...variants.map((id) => `${name}:${id}`)]).join(" ");
  await new Stryker({
    mutate: files.map((file) => `reference-impl/${protocol}/${file}`),
    plugins: [here("runner.ts")],
    testRunner: "black-box",
    testRunnerNodeArgs: ["--import", "tsx"],
    coverageAnalysis: "perTest",
    ignorePatterns: ["/dist", "/docs", "/tools", "/mutation-report", "/tests"],
    tsconfigFile: "",
    disableTypeChecks: false,
    concurrency: Number(process.env.MUTATE_WORKERS ?? 2),
    timeoutMS: 60_000,
    reporters: ["json"],
    jsonReporter: { fileName: reportOf(protocol) },
    logLevel: "warn",
  }).runMutationTest();
}

/** Each mutant as one line of the form `file Mutator: «before» → «after» in: the source line`. */
function mutantsOf(protocol: string) {
  const flat = (text: string) => text.replace(/\s+/g, " ").trim();
  return Object.entries<MutatedFile>(JSON.parse(readFileSync(reportOf(protocol), "utf8")).files).flatMap(
    ([path, { source, mutants }]) => {
      const lines = source.split("\n");
      const offsetOf = ({ line, column }: Position) =>
        lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, column - 1);
      return mutants.map(({ status, mutatorName, replacement, location: { start, end } }) => {
        const before = flat(source.slice(offsetOf(start), offsetOf(end)));
        return {
          status,
          line: start.line,
          text: `${basename(path)} ${mutatorName}: «${before}» → «${flat(replacement)}» in: ${flat(lines[start.line - 1] ?? "")}`,
        };
      });
    },
  );
}

function score(protocol: string, exclusions: { match: string[]; reason: string }[]) {
  const mutants = mutantsOf(protocol);
  const killed = mutants.filter(({ status }) => status === "Killed" || status === "Timeout").length;
  const alive = mutants.filter(({ status }) => status === "Survived" || status === "NoCoverage");
  const reasonFor = ({ text }: { text: string }) =>
    exclusions.find(({ match }) => match.some((pattern) => new RegExp(pattern).test(text)))?.reason;
  const counted = alive.filter((mutant) => !reasonFor(mutant));
  for (const { text, line } of counted) console.log(`survived, line ${line} of ${text}`);
  for (const { reason } of exclusions)
    console.log(`left out ${alive.filter((mutant) => reasonFor(mutant) === reason).length}: ${reason}`);
  const percent = (survivors: number) => Math.round((1000 * killed) / (killed + survivors)) / 10;
  const unjudged = mutants.length - killed - alive.length;
  return {
    protocol,
    killed,
    survived: counted.length,
    leftOut: alive.length - counted.length,
    unjudged,
    raw: percent(alive.length),
    adjusted: percent(counted.length),
  };
}

const { values, positionals } = parseArgs({ options: { saved: { type: "boolean" } }, allowPositionals: true });
const protocols =
  positionals.length > 0 ? positionals : readdirSync(here("protocols")).map((name) => basename(name, ".yaml"));
const scores = [];
for (const protocol of protocols) {
  const { exclusions = [], ...scope } = parse(readFileSync(here(`protocols/${protocol}.yaml`), "utf8"));
  if (!values.saved) await mutate(protocol, scope);
  scores.push(score(protocol, exclusions));
}
console.table(scores);
