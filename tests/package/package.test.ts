// The package as users get it: installed into empty folders, from a tarball and a git URL of the last commit.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { ROOT, scratch, start } from "../support/cli.ts";
import { blocksIn } from "../support/docs.ts";
import { deadUrl } from "../support/servers.ts";

const folder = mkdtempSync(join(tmpdir(), "sigconform-package-"));
const clone = join(folder, "clone");
const sources = { "a git URL": `git+file://${clone}` };
let packedFiles;

beforeAll(() => {
  execFileSync("git", ["clone", "--quiet", ROOT, clone]);
  // Packing builds, which in this checkout would pull dist/ from under other tests.
  symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"));
  const packed = execFileSync("npm", ["pack", "--json", "--silent", "--pack-destination", folder], {
    cwd: clone,
    encoding: "utf8",
  });
  unlinkSync(join(clone, "node_modules"));
  const [{ filename, files }] = Object.values(JSON.parse(packed));
  sources["a tarball"] = join(folder, filename);
  packedFiles = files.map(({ path }) => path);
});
afterAll(() => rmSync(folder, { recursive: true }));

/** Runs a script with nothing of this checkout on the PATH. */
async function run(script, cwd, { env = {}, exits = 0 } = {}) {
  const PATH = process.env.PATH.split(":")
    .filter((entry) => !entry.includes("node_modules"))
    .join(":");
  const done = await start("bash", ["-eo", "pipefail", "-c", script], { cwd, env: { PATH, NO_COLOR: "1", ...env } })
    .done;
  expect(done.code, done.stdout.slice(-3000) + done.stderr).toBe(exits);
  return done;
}

test("the tarball holds only what users need", () => {
  expect(
    packedFiles.filter((path) => !/^(dist|docs|examples|schemas)\/|^(package.json|README.md|LICENSE)$/.test(path)),
  ).toEqual([]);
  expect(packedFiles.filter((path) => /known-answers|node_modules/.test(path))).toEqual([]);
});

test.each(["a tarball", "a git URL"])(
  "installed from %s, the demo, the library, the adapter and the example work",
  async (source) => {
    const [library, adapter] = blocksIn("docs/library.md", "ts");
    const cwd = scratch({
      "package.json": '{"private":true,"type":"module"}',
      "library.js": library,
      "conformance.test.js": adapter,
      "faulty.test.js": adapter.replace('startServer("didery")', 'startServer("didery", { fault: "no-stamp-check" })'),
    });
    await run(`npm install "${sources[source]}" vitest@4 typescript`, cwd);
    expect((await run("npx sigconform demo --engine process", cwd)).report.targets).toHaveLength(BUILT_IN_NAMES.length);
    expect((await run("node library.js", cwd)).stdout).toBe("conforms\n");
    expect((await run("npx vitest run conformance", cwd)).stdout).toMatch(/Tests +\d{3} passed \(/);
    const faulty = await run("npx vitest run faulty", cwd, { exits: 1 });
    expect(faulty.stdout + faulty.stderr).toMatch(
      /a rotation with an earlier stamp was accepted\nimpact: +forgery.*\nrule: +RPL-1 MUST/,
    );

    cpSync(join(cwd, "node_modules/sigconform/examples/standard-webhooks"), join(cwd, "webhooks"), { recursive: true });
    for (const code of blocksIn("docs/writing-a-suite.md", "ts"))
      writeFileSync(join(cwd, "webhooks", /^\/\/ orders\/(.*)/.exec(code)[1].replace("index", "orders")), code);
    writeFileSync(join(cwd, "webhooks/library.ts"), library);
    await run(
      "npx tsc -p webhooks && npx sigconform selftest ./webhooks && npx sigconform demo node_modules/sigconform/examples/standard-webhooks",
      cwd,
    );
  },
);

test("a clone in which nothing has been installed can be installed from", async () => {
  const fresh = join(folder, "fresh");
  execFileSync("git", ["clone", "--quiet", ROOT, fresh]);
  const cwd = scratch({ "package.json": '{"private":true}' });
  const script = `npm install --save-dev "${fresh}" && npx sigconform demo didery --engine process`;
  expect((await run(script, cwd)).report.targets[0].verdict).toBe("conforms");
});

/** A user's project, whose `npm start` serves didery on a free port in place of the examples' 8080. */
async function project() {
  const { port } = new URL(await deadUrl());
  const scripts = { start: `node "${join(ROOT, "dist/cli/main.js")}" serve didery --port ${port}` };
  const [github, gitlab] = blocksIn("docs/ci.md", "yaml").map((text) => parse(text.replaceAll("8080", port)));
  return { cwd: scratch({ "package.json": JSON.stringify({ private: true, scripts }) }), github, gitlab };
}

test("the GitLab example's commands run", async () => {
  const { cwd, gitlab } = await project();
  await run(gitlab.conformance.script.join("\n"), cwd, { env: { SIGCONFORM_SOURCE: sources["a tarball"] } });
  expect(existsSync(join(cwd, gitlab.conformance.artifacts.reports.junit))).toBe(true);
});

test("the GitHub example's inputs run the action's steps", async () => {
  const { cwd, github } = await project();
  const action = parse(readFileSync(join(clone, "action.yml"), "utf8"));
  const inputs = github.jobs.conformance.steps.find(({ uses }) => uses.includes("/sigconform@")).with;
  expect(Object.keys(action.inputs)).toEqual(expect.arrayContaining(Object.keys(inputs)));
  const filled = (text) =>
    text.replace(/\$\{\{ inputs\.(\w+) \}\}/, (_, name) => inputs[name] ?? action.inputs[name].default ?? "");
  let last;
  for (const step of action.runs.steps) {
    const env = Object.fromEntries(Object.entries(step.env ?? {}).map(([name, value]) => [name, filled(value)]));
    last = await run(step.run, cwd, {
      env: { ...env, GITHUB_ACTION_PATH: clone, GITHUB_STEP_SUMMARY: join(cwd, "summary") },
    });
  }
  expect(last.report.targets[0]).toMatchObject({ seed: 1, verdict: "conforms" });
  expect(readFileSync(join(cwd, "summary"), "utf8")).toContain("Conforms");
});
