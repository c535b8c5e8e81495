import { DEFAULTS } from "../harness/defaults.ts";
import { UsageError } from "../harness/usage-error.ts";
import { asArguments } from "./publish.ts";

export interface RunFlags {
  config?: string;
  target?: string;
  out: string;
  seed?: number;
  runs: number;
  only?: string[];
  skip?: string[];
  verbose?: boolean;
  strict?: boolean;
  allowDisruptive?: boolean;
  vectors?: string[];
  baseline?: string;
  updateBaseline?: boolean;
  timeout: number;
  recovery: number;
  concurrency: number;
  rate?: number;
  header?: string[];
  ca?: string;
  insecure?: boolean;
  cert?: string;
  key?: string;
  start?: string;
  image?: string;
  port?: number;
  env?: string[];
  startup: number;
}

export function assertFlagsAgree(flags: RunFlags): void {
  // An unset shell variable leaves a flag empty, and the run would go on as if it had not been given.
  const empty = (["config", "target", "out", "baseline", "start", "image"] as const).find((name) => flags[name] === "");
  const mistake = [
    empty && `--${empty} is empty`,
    flags.start && flags.image && "--start and --image exclude each other",
    flags.image && !flags.port && "--image needs --port, the port that the server listens on inside the container",
    !flags.image &&
      (flags.port || flags.env) &&
      "--port and --env go with --image; otherwise the port is part of the URL",
    flags.updateBaseline && !flags.baseline && "--update-baseline needs --baseline FILE",
    flags.target && !flags.config && "--target needs --config FILE",
  ].find((each) => typeof each === "string" && each !== "");
  if (mistake) throw new UsageError(String(mistake));
}

/** Splits each `name<separator>value`. The value is left out of the message, as it may be a secret. */
export function pairsOf(lines: readonly string[] = [], separator: string, flag: string): Record<string, string> {
  return Object.fromEntries(
    lines.map((line) => {
      const at = line.indexOf(separator);
      if (at < 1) throw new UsageError(`${flag} must be written as 'name${separator === ":" ? ": " : separator}value'`);
      return [line.slice(0, at).trim(), line.slice(at + 1).trim()];
    }),
  );
}

/** The values of variables such as API_TOKEN that `--start` or `--env` hands to the server, which may log them. */
export function secretsForServer({ start = "", env = [] }: RunFlags): string[] {
  const inCommand = [...start.matchAll(/([\w-]+)=(?:"([^"]*)"|'([^']*)'|([^\s;]+))/g)].map(
    ([, name = "", ...value]) => [name, value.join("")] as const,
  );
  return [...inCommand, ...Object.entries(pairsOf(env, "=", "--env"))]
    .filter(([name]) => /key|secret|token|pass/i.test(name) && !/(file|path|dir)$/i.test(name))
    .flatMap(([, value]) => (value.length < 8 || value.startsWith("$") ? [] : value));
}

/** The flags that a repeat of one check needs. Secret values in them are redacted later, with the rest. */
export function flagsToRepeat(flags: RunFlags): string[] {
  const { config, strict, vectors, rate, header, ca, insecure, cert, start, image, port } = flags;
  return asArguments({
    ...{ config, strict, vectors, rate, header, ca, insecure, start, image, port },
    cert: cert?.includes("PRIVATE KEY") ? "[redacted]" : cert,
    key: flags.key?.includes("PRIVATE KEY") ? "[redacted]" : flags.key,
    env: flags.env?.map((line) => line.replace(/^([^=]*(key|secret|token|pass)[^=]*)=.*/is, "$1=[redacted]")),
    "allow-disruptive": flags.allowDisruptive,
    timeout: flags.timeout === DEFAULTS.timeoutMs ? undefined : flags.timeout,
    startup: flags.startup === DEFAULTS.startupMs ? undefined : flags.startup,
  });
}
