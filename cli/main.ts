#!/usr/bin/env node
// Only the argument parser loads here. Each command loads what it needs, so that --help starts at once.
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { DEFAULTS } from "../harness/base/defaults.ts";
import { suggest, UsageError } from "../harness/base/usage-error.ts";
import { expandHome } from "../harness/settings/home.ts";
import { TOOL } from "../library/package.ts";
import { oneLine } from "../reports/text.ts";
import { SUITES } from "../suites/registry.ts";
import { nameOfFlag, withoutSecretArguments } from "./secret-arguments.ts";
import { watchForStrayErrors } from "./stray-errors.ts";

const USAGE_EXIT = 2;
/** A bug of ours must never look like a verdict on the server. */
const INCOMPLETE_EXIT = 3;
const LINGER_MS = 1000;
const PROTOCOL = `${Object.keys(SUITES).join(", ")}, or a suite's path or package`;

const whole =
  (least: number, most = 2 ** 31 - 1) =>
  (text: string) => {
    if (/^-?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
const positive = (text: string) => {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a number above 0.");
};
const oneOf =
  (...valid: string[]) =>
  (text: string) => {
    if (valid.includes(text)) return text;
    throw new InvalidArgumentError(suggest(text, valid).replace(/^./, (letter) => letter.toUpperCase()));
  };
const repeated = (text: string, earlier: string[] = []) => [...earlier, text];
const paths = (text: string, earlier?: string[]) => repeated(expandHome(text), earlier);

/** Runs the named export of a lazily loaded module, and takes its result for the exit code. */
const action =
  <Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<number>>) =>
  async (...args: Args) => {
    process.exitCode = await (await load())(...args);
  };

const seed = () =>
  new Option("--seed <n>", "generate the same cases as an earlier run").argParser(
    whole(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  );
const runs = () =>
  new Option("--runs <n>", "scales the number of generated cases").argParser(whole(1)).default(DEFAULTS.runs);
const out = () => new Option("--out <dir>", "where the reports go").argParser(expandHome).default(DEFAULTS.out);
const only = () =>
  new Option("--only <glob>", "run only these checks or requirements (repeatable)").argParser(repeated);
const verbose = () => new Option("--verbose", "list every check as it ends");
const skip = () =>
  new Option("--skip <glob>", "leave these checks or requirements out (repeatable)").argParser(repeated);

const program = new Command(TOOL.name)
  .description("Tests a server of a signed HTTP API against its specification.")
  .version(TOOL.version)
  .exitOverride()
  .showSuggestionAfterError(false)
  .configureOutput({ outputError() {} })
  .addHelpText("after", "\nExit codes: 0 conforms, 1 violates, 2 bad arguments or settings, 3 incomplete.");

program
  .command("run")
  .description("test a server, or every target in a settings file")
  .argument("[protocol]", PROTOCOL)
  .argument("[url]", "the server's URL, with its base path")
  .option("--config <file>", "a settings file (see init)", expandHome)
  .option("--set <name=value>", "one of the protocol's settings (repeatable)", repeated)
  .option("--dotenv <file>", "load environment variables from a .env file (repeatable)", paths)
  .option("--target <name>", "one target of the settings file, by name or by position")
  .addOption(out())
  .addOption(seed())
  .addOption(runs())
  .addOption(only())
  .addOption(skip())
  .addOption(verbose())
  .option("--strict", "a broken SHOULD fails too")
  .option("--allow-disruptive", "run checks that can lock an account or change a password")
  .option("--vectors <dir>", "also replay the vector files in this folder (repeatable)", paths)
  .option("--baseline <file>", "known failures, which are shown but do not fail the run", expandHome)
  .option("--update-baseline", "write this run's failures to the baseline")
  .optionsGroup("Traffic:")
  .option("--timeout <ms>", "for each request", whole(1), DEFAULTS.timeoutMs)
  .option("--recovery <ms>", "how long to wait for a target that stops answering", whole(0), DEFAULTS.recoveryMs)
  .option("--concurrency <n>", "checks that may overlap (default: as many as the target takes)", whole(1, 256))
  .option("--rate <n>", "requests a second at most", positive)
  .option("-H, --header <line>", "'Name: value', sent with every request (repeatable)", repeated)
  .option("--ca <file>", "trust this CA too")
  .option("--insecure", "do not verify the server's certificate")
  .option("--cert <file>", "a client certificate, in PEM, DER or PKCS#12")
  .option("--key <file>", "the client certificate's key")
  .option("--passphrase <text>", "opens an encrypted --key or --cert")
  .optionsGroup("Starting the server:")
  .option("--start <command>", "start the server with this shell command, and restart it if it dies")
  .option("--image <name>", "start the server from this container image, and restart it if it dies")
  .option("--port <n>", "the port that the image listens on", whole(1, 65535))
  .option("--env <name=value>", "an environment variable for the image (repeatable)", repeated)
  .option("--startup <ms>", "how long the server may take to become ready", whole(1), DEFAULTS.startupMs)
  .action(action(async () => (await import("./run.ts")).run));

program
  .command("serve")
  .description("start a protocol's reference server")
  .argument("<protocol>", PROTOCOL)
  .option("--port <n>", "0 picks a free one", whole(0, 65535), 8080)
  .option("--host <address>", "the address to bind", "127.0.0.1")
  .option("--fault <id>", "plant a bug (see list)")
  .option("--variant <id>", "take another conforming reading (see list)")
  .option("--config <file>", "the server's own keys, accounts and limits", expandHome)
  .option("--write-config <file>", "once listening, write a settings file for run", expandHome)
  .option("--record <dir>", "save each request there, with the keys that explain needs to open it", expandHome)
  .action(action(async () => (await import("./serve.ts")).serve));

program
  .command("demo")
  .description("run the suites against their reference servers")
  .argument("[protocol...]", "default: all that are built in")
  .option("--engine <engine>", "auto, container or process", oneOf("auto", "container", "process"), "auto")
  .option("--fault <id>", "plant a bug, to see a failing report")
  .option("--variant <id>", "take another conforming reading")
  .addOption(out())
  .addOption(seed())
  .addOption(runs())
  .addOption(only())
  .addOption(skip())
  .addOption(verbose())
  .action(action(async () => (await import("./demo.ts")).demo));

program
  .command("selftest")
  .description("show that every fault is caught and every variant passes")
  .argument("[protocol...]", "default: all that are built in")
  .addOption(seed())
  .option("--causes", "instead, show that a whole run gives each fault one cause, of the impact that it declares")
  .option("--sample <n>", "with --causes: only this many faults, chosen by the seed", whole(1))
  .option("--fault <id>", "with --causes: only this fault (repeatable)", repeated)
  .addOption(runs())
  .action(action(async () => (await import("./selftest.ts")).selftestCommand));

program
  .command("list")
  .description("list requirements, checks, faults and variants")
  .argument("[protocol]", PROTOCOL)
  .option("--json", "as JSON")
  .action(action(async () => (await import("./list.ts")).list));

program
  .command("init")
  .description("print a commented settings file")
  .argument("<protocol>", PROTOCOL)
  .option("--out <file>", "write it to a new file instead", expandHome)
  .action(action(async () => (await import("./init.ts")).init));

program
  .command("report")
  .description("render saved results again, side by side if there are several")
  .argument("<report.json...>")
  .addOption(out())
  .action(action(async () => (await import("./report.ts")).report));

program
  .command("explain")
  .description("say offline whether a request's signature is valid, and if not, why")
  .argument("<protocol>", PROTOCOL)
  .argument(
    "<request-file>",
    "raw HTTP, a HAR file, a curl command or a folder from serve --record; - for standard input",
  )
  .option("--key <key>", "the signer's public key, certificate or address: a file or the value")
  .option("--service-key <key>", "the service's private key, for an encrypted request")
  .option("--service-id <id>", "the id to which an encrypted request must be addressed")
  .action(action(async () => (await import("./explain.ts")).explain));

/** Commander's own message, with the nearest valid word however far off it is. */
function mistakeIn({ code, message }: CommanderError): string {
  const word = /'(.*)'/s.exec(message)?.[1] ?? "";
  if (code === "commander.unknownCommand")
    return `unknown command '${word}'; ${suggest(
      word,
      program.commands.map((each) => each.name()),
    )}`;
  if (code !== "commander.unknownOption") return message.replace(/^error: /, "");
  const command = program.commands.find((each) => each.name() === program.args[0]) ?? program;
  const valid = ["--help", ...command.options.flatMap((option) => option.long ?? [])];
  const flag = nameOfFlag(word);
  if (valid.includes(flag) && word.startsWith(`${flag} `))
    return `${flag} and its value must be two arguments, or one that is written ${flag}=value`;
  // Node itself acts on --env-file wherever it stands, so ours has another name.
  return `unknown option '${flag}'; ${flag === "--env-file" ? 'did you mean "--dotenv"?' : suggest(word.replace(/[= ].*/s, ""), valid)}`;
}

function complain(message: string): void {
  console.error(`sigconform: ${oneLine(withoutSecretArguments(message, process.argv))}`);
}

// A reader that goes away, such as `head`, must not cost the run its reports.
process.stdout.on("error", () => {});

const stopWatching = watchForStrayErrors();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : USAGE_EXIT;
    if (error.exitCode !== 0 && error.code !== "commander.help") complain(mistakeIn(error));
  } else {
    process.exitCode = error instanceof UsageError ? USAGE_EXIT : INCOMPLETE_EXIT;
    if (error instanceof UsageError) complain(error.message);
    else console.error(error);
  }
}
stopWatching();
// A timer or a connection that a suite left open must not hold up a CI job.
setTimeout(() => process.stdout.write("", () => process.exit()), LINGER_MS).unref();
