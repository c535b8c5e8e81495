import { existsSync } from "node:fs";
import { DEFAULTS } from "../harness/base/defaults.ts";
import { UsageError } from "../harness/base/usage-error.ts";
import { REDACTED } from "../harness/result/secrets.ts";
import { isHarmlessHeader } from "../harness/settings/given-secrets.ts";
import { expandHome } from "../harness/settings/home.ts";
import { asArguments } from "./publish.ts";

export const START_PLACEHOLDER = "<the command that starts your server>";

export interface RunFlags {
  config?: string;
  set?: string[];
  dotenv?: string[];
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
  concurrency?: number;
  rate?: number;
  header?: string[];
  ca?: string;
  insecure?: boolean;
  cert?: string;
  key?: string;
  passphrase?: string;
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
    flags.start === START_PLACEHOLDER && "put the command that starts your server after --start",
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

/** The flags that a repeat of one check needs, with a marked place for each value that is not known to be harmless. */
export function flagsToRepeat(flags: RunFlags, isSecretSetting: (name: string, value: string) => boolean): string[] {
  const { config, dotenv, strict, vectors, rate, ca, insecure, image, port } = flags;
  const masked = (lines: string[] | undefined, separator: string, isSecret: (name: string, value: string) => boolean) =>
    Object.entries(pairsOf(lines, separator.trim(), "")).map(
      ([name, value]) => name + separator + (isSecret(name, value) && !/^\$\{\w+\}$/.test(value) ? REDACTED : value),
    );
  const fileOnly = (value: string | undefined) => value && (existsSync(expandHome(value)) ? value : REDACTED);
  return asArguments({
    ...{ config, dotenv, strict, vectors, rate, ca, insecure, image, port },
    set: masked(flags.set, "=", isSecretSetting),
    header: masked(flags.header, ": ", (name) => !isHarmlessHeader(name)),
    cert: fileOnly(flags.cert),
    key: fileOnly(flags.key),
    passphrase: flags.passphrase && REDACTED,
    start: flags.start && START_PLACEHOLDER,
    env: masked(flags.env, "=", () => true),
    "allow-disruptive": flags.allowDisruptive,
    timeout: flags.timeout === DEFAULTS.timeoutMs ? undefined : flags.timeout,
    startup: flags.startup === DEFAULTS.startupMs ? undefined : flags.startup,
  });
}
