import { randomInt } from "node:crypto";
import { setMaxListeners } from "node:events";
import { DEFAULTS } from "../base/defaults.ts";
import type { Shared } from "../check/worksheet.ts";
import { type CheckResult, FILTERED_OUT, type TargetResult } from "../model/result.ts";
import { type Filter, isSelected, kinshipOf } from "../plan/plan.ts";
import { groupCauses } from "../result/causes.ts";
import { verdictOf } from "../result/verdict.ts";
import { proxyHint } from "../settings/proxies.ts";
import type { Target } from "../settings/target.ts";
import { Transport } from "../transport/transport.ts";
import { SuiteBug } from "./attempt.ts";
import { Ledger } from "./ledger.ts";
import { Scheduler } from "./scheduler.ts";
import { type Supervised, Watchdog } from "./watchdog.ts";

export interface RunOptions extends Filter {
  /** Default: a random one. */
  seed?: number;
  /** Generated cases for each property. */
  runs?: number;
  /** A broken SHOULD fails too. */
  strict?: boolean;
  /** For each request. */
  timeoutMs?: number;
  /** How long to wait for a target that has stopped answering. */
  recoveryMs?: number;
  /** How many checks may overlap. Default: as many as the target turns out to take. */
  concurrency?: number;
  /** Requests a second at most. */
  rate?: number;
  /** Stops the run, which then cleans up and gives a partial result. */
  signal?: AbortSignal;
  /** Called as each check ends. */
  onResult?(result: CheckResult): void;
}

/** How long clean-up may go on after an interruption. */
const GRACE_MS = 3000;
const MAX_PINGS = 3;

export function randomSeed(): number {
  return randomInt(2 ** 31);
}

export async function runTarget(
  target: Target,
  options: RunOptions = {},
  supervised?: Supervised,
): Promise<TargetResult> {
  const { suite, secrets } = target;
  const { seed = randomSeed(), runs = DEFAULTS.runs, strict = false, timeoutMs = DEFAULTS.timeoutMs } = options;
  const { signal = new AbortController().signal, onResult } = options;
  // Each check under way listens to it.
  setMaxListeners(0, signal);
  const startedAt = new Date();
  const transport = new Transport({
    ...target,
    timeoutMs,
    rate: options.rate,
    concurrency: options.concurrency,
    signal,
    recognises: suite.recognises?.bind(suite),
    redact: (text) => secrets.redact(text),
  });
  const shared: Shared = { transport, settings: target.settings, secrets, seed, runs, made: new Map() };
  const ledger = new Ledger({ suite, secrets, claims: target.claims, strict, onResult });
  const watchdog = new Watchdog(suite, shared);
  const checks = target.checks.filter((check) => isSelected(check, options));

  let interrupted = true;
  let died = false;
  let grace: NodeJS.Timeout | undefined;
  const startGrace = () => {
    grace = setTimeout(() => void transport.close(), GRACE_MS);
  };
  signal.addEventListener("abort", startGrace);
  try {
    const silence = await watchdog.lastingSilence(supervised?.startupMs ?? 0, () => supervised?.hasExited() ?? false);
    if (silence === undefined || signal.aborted) {
      const { recoveryMs = DEFAULTS.recoveryMs } = options;
      for (let pings = 1; pings < MAX_PINGS && transport.overlap.needsPing; pings++) await watchdog.silence();
      const { allowDisruptive } = target;
      const schedule = {
        suite,
        checks,
        shared,
        ledger,
        watchdog,
        allowDisruptive,
        recoveryMs,
        supervised,
      };
      const scheduler = new Scheduler(schedule);
      interrupted = !(await scheduler.run());
      died = scheduler.hasDied;
    } else {
      const hints =
        (silence.includes("was closed") ? closedHint(target.url) : "") + proxyHint(target.proxies, target.url);
      const message = `the target is unreachable: ${silence}${hints}`;
      const log = ((await supervised?.lastLogLines()) ?? []).map((line) => secrets.redactServerOutput(line));
      if (supervised)
        ledger.note(`The server ${supervised.hasExited() ? "exited before it was" : "did not become"} ready.`);
      if (log.length > 0) ledger.note(`Its last output:\n${log.join("\n")}`);
      for (const check of checks) ledger.settle(check, { outcome: "blocked", message });
    }
  } finally {
    signal.removeEventListener("abort", startGrace);
    clearTimeout(grace);
    await transport.close();
  }

  for (const check of target.checks.filter((each) => !checks.includes(each))) {
    ledger.settle(check, { outcome: "skip", message: FILTERED_OUT });
  }
  if (signal.aborted)
    ledger.note(
      signal.reason instanceof SuiteBug ? `The run was stopped: ${signal.reason.message}` : "The run was interrupted.",
    );
  const { forcedRate } = transport.pace;
  if (forcedRate) {
    const rate = Number(forcedRate.toPrecision(2));
    ledger.note(
      `A rate limit turned requests away, so the run slowed down. --rate ${rate} starts at the pace that it ended with.`,
    );
  }
  const results = target.checks.flatMap((check) => ledger.results.get(check.id) ?? []);
  return {
    protocol: suite.name,
    title: suite.title,
    url: secrets.redact(target.displayUrl),
    name: target.name,
    seed,
    runs,
    strict,
    partial: checks.length < target.checks.length || signal.aborted,
    interrupted: interrupted || undefined,
    died: died || undefined,
    startedAt: startedAt.toISOString(),
    durationMs: Date.now() - startedAt.getTime(),
    requests: transport.requests,
    verdict: verdictOf({ checks: results, interrupted }),
    notes: [...ledger.notes],
    leftBehind: ledger.leftBehind.size > 0 ? [...ledger.leftBehind] : undefined,
    requirements: suite.requirements.map((requirement) => ({ ...requirement })),
    causes: groupCauses(results, kinshipOf(target.checks)),
    checks: results,
  };
}

/** A server that wants a client certificate, or TLS, often just hangs up. */
function closedHint({ protocol }: URL): string {
  const isTls = protocol === "https:" || protocol === "wss:";
  return isTls
    ? "; if it wants a client certificate, give --cert and --key"
    : "; if it speaks TLS, change the URL's scheme";
}
