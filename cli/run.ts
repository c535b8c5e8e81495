import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import { assertWritable } from "../harness/base/write-file.ts";
import type { TargetResult } from "../harness/model/result.ts";
import { assertFilterMatches, isSelected } from "../harness/plan/plan.ts";
import { randomSeed } from "../harness/run/run-target.ts";
import type { Supervised } from "../harness/run/watchdog.ts";
import { hideFromServer, valuesInCommand } from "../harness/settings/given-secrets.ts";
import { prepareTarget, type Target } from "../harness/settings/target.ts";
import { FROM_CODE } from "../harness/settings/validate.ts";
import { loadDotenv } from "../harness/settings/variables.ts";
import { BUILT_IN_NAMES } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { assertReportsWritable } from "../reports/write.ts";
import { interruptSignal } from "./interrupt.ts";
import { asArguments, commandLine, publish, runShown } from "./publish.ts";
import { assertFlagsAgree, flagsToRepeat, pairsOf, type RunFlags, START_PLACEHOLDER } from "./run-flags.ts";
import { protocolsIn, type Wanted, wantedTargets } from "./run-targets.ts";
import { mayBeSecret } from "./set-flag.ts";

export async function run(first: string | undefined, second: string | undefined, flags: RunFlags): Promise<number> {
  // A settings file names the protocol, so a URL may stand alone.
  const isUrlAlone = flags.config !== undefined && second === undefined && first?.includes("://");
  const [protocol, url] = isUrlAlone ? [undefined, first] : [first, second];
  // Every mistake is found before the first request.
  assertFlagsAgree(flags);
  const loaded = loadDotenv(flags.dotenv ?? []);
  const prepared = await prepareAll(await wantedTargets(protocol, url, flags), flags, url !== undefined);
  for (const { target } of prepared) hideWhatTheServerGets(target, flags, loaded);
  assertFilterMatches(
    prepared.flatMap(({ target }) => target.checks),
    flags,
  );
  const withBaseline = await openBaseline(flags);
  assertReportsWritable(flags.out);

  const terminal = new Terminal(process.stdout, flags);
  const { timeout: timeoutMs, recovery: recoveryMs, seed = randomSeed() } = flags;
  const options = { ...flags, timeoutMs, recoveryMs, seed, signal: interruptSignal() };
  const results: TargetResult[] = [];
  for (const { target, selector } of prepared) {
    if (!target.checks.some((check) => isSelected(check, flags))) continue;
    const supervised = await launch(target, flags);
    try {
      const command = [
        "run",
        ...selector.map((word) => word.replace(/\/\/[^/?#]*@/, "//[redacted]@")),
        ...flagsToRepeat(flags, (name, text) => mayBeSecret(target.suite, name, text)),
      ];
      const result = await runShown(terminal, target, { ...options, command, supervised });
      if (result.died && !supervised) result.notes.push(adviceToSupervise(target, command, flags, result));
      results.push(result);
    } finally {
      await supervised?.stop();
    }
    if (flags.start && (await (await import("../harness/launch/process.ts")).isListening(target.url))) {
      results
        .at(-1)
        ?.notes.push(
          `The server still listens at ${target.url.host}: it left the process group of --start. Run it in the foreground.`,
        );
    }
  }
  return publish(terminal, withBaseline(results, terminal), flags.out);
}

/** The whole run again, with a place for the one thing that only the user knows. */
function adviceToSupervise(target: Target, command: string[], flags: RunFlags, result: TargetResult): string {
  const { only, skip, baseline } = flags;
  const rest = asArguments({ only, skip, baseline, start: START_PLACEHOLDER });
  const line = commandLine(target, [...command, ...rest], result);
  return `The server stayed down. With --start it is restarted after each crash, and every check gets its verdict:\n${line}`;
}

function hideWhatTheServerGets({ secrets, url, checks }: Target, flags: RunFlags, loaded: readonly string[]): void {
  const values = [...valuesInCommand(flags.start ?? ""), ...Object.values(pairsOf(flags.env, "=", "--env")), ...loaded];
  const printedAnyway = new Set([
    url.origin,
    url.hostname,
    url.port,
    ...`${url.pathname} ${checks.map(({ id, title }) => `${id} ${title}`).join(" ")}`.split(/[\s/]+/),
  ]);
  hideFromServer(secrets, values, (text) => printedAnyway.has(text) || text === url.href);
}

async function prepareAll(wanted: Wanted[], flags: RunFlags, hasOwnUrl: boolean) {
  const vectorFiles = flags.vectors && (await import("../harness/settings/vector-files.ts"));
  const vectors = vectorFiles?.readVectorFiles(flags.vectors ?? []) ?? [];
  vectorFiles?.assertVectorsUsed(
    vectors,
    wanted.map(({ suite }) => suite.name),
    [...BUILT_IN_NAMES, ...(await protocolsIn(flags.config))],
  );
  const prepared: { target: Target; selector: string[] }[] = [];
  for (const { suite, settings, origin, selector } of wanted) {
    // An image's host and port are known only once it runs.
    const url = settings.url ?? (flags.image && `${suite.schemes?.[0] ?? "http"}://localhost`);
    const target = await prepareTarget(
      suite,
      { ...settings, url },
      {
        origin,
        urlOrigin: hasOwnUrl ? FROM_CODE : undefined,
        vectors: vectorFiles?.vectorsFor(suite, vectors),
        isOurs: Boolean(flags.start || flags.image),
      },
    );
    prepared.push({ target, selector });
  }
  return prepared;
}

/** Starts the user's server, if they asked for that. */
async function launch(target: Target, flags: RunFlags): Promise<Supervised | undefined> {
  const { start, image, port = 0, startup: startupMs } = flags;
  if (start) return (await import("../harness/launch/process.ts")).startProcess(start, target.url, startupMs);
  if (!image) return undefined;
  const environment = pairsOf(flags.env, "=", "--env");
  const container = await (await import("../harness/launch/image.ts")).startImage({
    image,
    port,
    environment,
    startupMs,
  });
  target.url.host = `${container.host}:${container.port}`;
  target.displayUrl = target.url.href;
  target.name ??= image;
  return container;
}

/** Reads the baseline now, and gives the function that applies it once there are results. */
async function openBaseline({ baseline: path, updateBaseline: shouldUpdate, config }: RunFlags) {
  if (path === undefined) return (results: TargetResult[]) => results;
  const { applyBaseline, readBaseline, updateBaseline } = await import("../harness/saved/baseline.ts");
  const entries = shouldUpdate && !existsSync(path) ? [] : readBaseline(path);
  if (shouldUpdate) assertWritable(dirname(path), [basename(path)]);
  const configured = await protocolsIn(config);
  const others = [...BUILT_IN_NAMES, ...configured];
  const withSeveralTargets = configured.filter((protocol, at) => configured.indexOf(protocol) !== at);
  return (results: TargetResult[], terminal: Terminal) => {
    if (!shouldUpdate) return applyBaseline(results, entries, others);
    if (results.some((result) => result.interrupted)) {
      terminal.say(`${path} was left as it is, because the run ended early.`);
      return applyBaseline(results, entries, others);
    }
    updateBaseline(path, results, others, withSeveralTargets);
    terminal.say(`Wrote ${path}. A new entry's reason is the check's message: replace it with your own.`);
    return applyBaseline(results, readBaseline(path), others);
  };
}
