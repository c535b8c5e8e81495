import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { UsageError } from "../base/usage-error.ts";
import type { Supervised } from "../run/watchdog.ts";
import { LogTail } from "./log-tail.ts";

const STOP_MS = 3000;
const KILL_MS = 500;

/** Starts the user's server with a shell command, in a process group of its own so that all of it can be stopped. */
export async function startProcess(command: string, url: URL, startupMs: number): Promise<Supervised> {
  if (await isListening(url)) {
    throw new UsageError(
      `something already listens at ${url.host}, and would be tested in place of the --start command`,
    );
  }
  let child: ChildProcess;
  let log: LogTail;
  const launch = () => {
    const own = new LogTail();
    log = own;
    child = spawn(command, { shell: true, detached: process.platform !== "win32", stdio: ["ignore", "pipe", "pipe"] });
    child.stdout?.setEncoding("utf8").on("data", own.append);
    child.stderr?.setEncoding("utf8").on("data", own.append);
    child.on("error", (error) => own.append(error.message));
    child.on("close", () => {
      own.hasEnded = true;
    });
  };
  const kill = () => signalGroup(child, "SIGKILL");
  // The command's end is not enough: a server that it put in the background, with its own log file, outlives it.
  const untilGone = async (waitMs: number) => {
    const deadline = performance.now() + waitMs;
    while (performance.now() < deadline && (!log.hasEnded || (await isListening(url)))) await sleep(20);
  };
  const stop = async () => {
    signalGroup(child, "SIGTERM");
    await untilGone(STOP_MS);
    kill();
    await untilGone(KILL_MS);
    child.stdout?.destroy();
    child.stderr?.destroy();
  };

  launch();
  process.once("exit", kill);
  return {
    startupMs,
    // A command that ends with 0 may have left its server running in the background.
    hasExited: () => log.hasEnded && child.exitCode !== 0,
    lastLogLines: () => log.lastLines(),
    restart: () => stop().then(launch),
    stop: () => stop().finally(() => process.off("exit", kill)),
  };
}

function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return;
  try {
    if (process.platform === "win32") spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"]);
    else process.kill(-pid, signal);
  } catch {
    // The group is gone already.
  }
}

export function isListening(url: URL): Promise<boolean> {
  const port = Number(url.port) || (url.protocol.endsWith("s:") && url.protocol !== "ws:" ? 443 : 80);
  const socket = connect({ host: url.hostname.replace(/^\[|\]$/g, ""), port, timeout: 1000 });
  return new Promise<boolean>((resolve) => {
    socket.on("connect", () => resolve(true));
    for (const event of ["error", "timeout"]) socket.on(event, () => resolve(false));
  }).finally(() => socket.destroy());
}
