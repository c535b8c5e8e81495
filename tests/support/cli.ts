// Drives the built command as a user does.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli/main.js");

/** A folder that is removed when the test ends, with the given files in it. */
export function scratch(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), "sigconform-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), content);
  return directory;
}

const INHERITED_BY_ACCIDENT = /^(https?_proxy|no_proxy|GITHUB_STEP_SUMMARY|FORCE_COLOR|VITEST.*)$/i;

/** Starts a program. `done` gives its exit code and output, and `printed` waits for a pattern on standard output. */
export function start(program, args, { cwd = scratch(), env = {}, input = "" } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !INHERITED_BY_ACCIDENT.test(name));
  const child = spawn(program, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  onTestFinished(() => void child.kill());
  const done = once(child, "close").then(([code]) => ({ code, ...output, cwd, report: reportIn(cwd) }));
  const printed = async (pattern) => {
    while (!pattern.test(output.stdout)) {
      const ended = await Promise.race([once(child.stdout, "data").then(() => false), done]);
      if (ended && !pattern.test(output.stdout))
        throw new Error(`ended before ${pattern}: ${output.stdout}${output.stderr}`);
    }
    return pattern.exec(output.stdout);
  };
  return { child, done, printed, cwd };
}

export const startCli = (args, options) => start(process.execPath, [CLI, ...args], options);

/** Runs sigconform to its end. `report` is conformance-report/report.json, if it wrote one. */
export const cli = (args, options) => startCli(args, options).done;

/** Runs a shell script in which `sigconform` is the built command. */
export function shell(script, { cwd = scratch(), env = {} } = {}) {
  const bin = scratch();
  writeFileSync(join(bin, "sigconform"), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, { mode: 0o755 });
  return start("sh", ["-ec", script], { cwd, env: { PATH: `${bin}:${process.env.PATH}`, ...env } }).done;
}

/** Starts `sigconform serve`, and gives its URL and the settings file that it wrote. */
export async function serve(protocol, ...args) {
  const running = startCli(["serve", protocol, "--port", "0", "--write-config", "settings.yaml", ...args]);
  const [, url] = await running.printed(/listening on (\S+)/);
  return { ...running, url, config: join(running.cwd, "settings.yaml") };
}

function reportIn(directory) {
  const path = join(directory, "conformance-report/report.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}
