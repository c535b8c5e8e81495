import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, ROOT, scratch, serve } from "../support/cli.ts";
import { reference } from "../support/servers.ts";

const EXAMPLE = join(ROOT, "examples/standard-webhooks");

const SUITE = `import { defineSuite } from "sigconform/suite";
const title: string = "Tiny";
export default defineSuite({
  name: "tiny",
  title,
  requirements: [{ id: "R-1", level: "MUST", section: "All", rule: "It answers." }],
  checks: [{ id: "tiny/answers", requirement: "R-1", kind: "behaviour", title: "It answers", run: async () => {} }],
  client: () => ({}),
});
`;

test("the settings that serve writes for an outside suite work from another folder, and its secrets stay out of the report", async () => {
  const { config } = await serve(EXAMPLE, "--fault", "never-verifies");
  const { code, report } = await cli(["run", "--config", config]);
  expect(code).toBe(1);
  expect(JSON.stringify(report)).not.toContain(/whsec_(.*)/.exec(readFileSync(config, "utf8"))[1]);
});

test("a suite loads from a file, a folder or an installed package, in TypeScript or JavaScript", async () => {
  const cwd = scratch({ "tiny.ts": SUITE, "tiny.mjs": SUITE.replace(": string", "") });
  for (const folder of ["folder", "node_modules/@scope/tiny"]) {
    mkdirSync(join(cwd, folder), { recursive: true });
    writeFileSync(join(cwd, folder, "index.ts"), SUITE);
  }
  writeFileSync(join(cwd, "node_modules/@scope/tiny/package.json"), '{"type":"module","exports":"./index.ts"}');
  for (const source of ["./tiny.ts", "tiny.mjs", "folder", "./folder/", "@scope/tiny"]) {
    const { stdout, stderr } = await cli(["list", source], { cwd });
    expect(stdout + stderr, source).toContain("tiny/answers");
  }
});

test.each([
  ["a syntax error", ["title,", "title,,"], /broken.ts:5: /],
  ["a throw", ["const title", 'throw new Error("no key");\nconst title'], /broken.ts:2: no key/],
  ["a missing import", ["const title", 'import "./absent.ts";\nconst title'], /broken.ts.*absent/],
  ["no default export", ["export default", "export const suite ="], /broken.ts: the default export must be a suite/],
  [
    "a mistyped member",
    ["requirements:", "requirments:"],
    /broken.ts: unknown suite member "requirments"; did you mean "requirements"/,
  ],
  ["a wrong level", ['"MUST"', '"must"'], /broken.ts: "requirements\[0\].level" cannot be "must"; did you mean "MUST"/],
  [
    "an unknown requirement",
    ['requirement: "R-1"', 'requirement: "R-2"'],
    /broken.ts: tiny\/answers: unknown requirement "R-2"/,
  ],
  ["a check that is no function", ["async () => {}", "5"], /broken.ts: "run" of tiny\/answers must be a function/],
  [
    "an unknown prerequisite",
    ["kind:", 'needs: ["tiny/first"], kind:'],
    /broken.ts: tiny\/answers needs "tiny\/first"/,
  ],
  [
    "a hook that is no function",
    ["client:", "prepare: 5, client:"],
    /broken.ts: "prepare" of the suite must be a function/,
  ],
  [
    "a broken settings schema",
    ["client:", 'settings: { typ: "object" }, client:'],
    /broken.ts: "settings" is not a valid JSON Schema/,
  ],
])("a suite with %s gives exit 2, the file and the mistake", async (_, [from, to], message) => {
  const { code, stderr } = await cli(["list", "./broken.ts"], {
    cwd: scratch({ "broken.ts": SUITE.replace(from, to) }),
  });
  expect(stderr).toMatch(message);
  expect([code, stderr.split("\n").length]).toEqual([2, 2]);
});

const runTiny = async (from, to) =>
  cli(["run", "./tiny.ts", (await reference("didery")).url], {
    cwd: scratch({ "tiny.ts": SUITE.replace(from, to) }),
  });

test.each([
  ["throws", "async () => null.length", /ERROR.*a bug in the suite/s],
  [
    "leaves a promise to reject",
    'async (_, t) => { Promise.reject(new Error("late")); await t.wait(50); }',
    /Is an await missing/,
  ],
  ["throws in a timer", '() => new Promise(() => setTimeout(() => { throw new Error("late"); }))', /Error: late/],
  ["never ends", "() => new Promise(() => {})", /a promise that nothing will settle/],
])("a check that %s is the suite's bug, and gives exit 3 and a report", async (_, body, message) => {
  const { code, stdout, report } = await runTiny("async () => {}", body);
  expect([code, stdout, report.targets[0].verdict]).toEqual([3, expect.stringMatching(message), "incomplete"]);
});

test("a property that changes its input reports the case that it was given", async () => {
  const property =
    "(_, t) => t.forAll(fc.constant([1, 2]), async (list) => fail(String(list.splice(0))), { examples: [[3]] })";
  const cwd = scratch({
    "tiny.ts": SUITE.replace("defineSuite }", "defineSuite, fail, fc }").replace("async () => {}", property),
  });
  const { report } = await cli(["run", "./tiny.ts", (await reference("didery")).url], { cwd });
  expect(report.targets[0].checks[0].finding.counterexample.value).toEqual([3]);
});

test("a prepare that throws gives exit 2 and its line", async () => {
  const { code, stderr } = await runTiny("client:", "prepare: ({ key }) => key.trim(), client:");
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^sigconform: .*tiny.ts:8: .*\n$/)]);
});

test("a timer that a suite leaves running does not keep the command alive", async () => {
  expect((await runTiny("const title", "setInterval(() => {}, 1000);\nconst title")).code).toBe(0);
});

test("the self-test names a fault that goes uncaught and a check that cannot fail", async () => {
  const server = `export const reference = {
    rules: {},
    faults: [{ id: "asleep", breaks: "R-1", summary: "Does nothing" }],
    start: async ({ listen }) => ({ url: (await listen(() => ({ status: 200 }))).url }),
  };`;
  const { code, stdout } = await cli(["selftest", "./tiny.ts"], { cwd: scratch({ "tiny.ts": SUITE + server }) });
  expect(stdout).toMatch(
    /fail +fault asleep: no check of R-1 caught it\nfail +every check is tripped by a fault: except tiny\/answers/,
  );
  expect(code).toBe(1);
});
