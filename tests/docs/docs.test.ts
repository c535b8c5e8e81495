import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readBaseline } from "../../harness/saved/baseline.ts";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { cli, ROOT, scratch, shell } from "../support/cli.ts";
import { blocksIn } from "../support/docs.ts";
import { reference } from "../support/servers.ts";

test("the code in writing-a-suite.md catches its faults", async () => {
  const page = "docs/writing-a-suite.md";
  const cwd = scratch();
  mkdirSync(join(cwd, "orders"));
  for (const code of blocksIn(page, "ts")) writeFileSync(join(cwd, /^\/\/ (.*)/.exec(code)[1]), code);
  const [selftest, demo] = blocksIn(page, "sh")[0].replaceAll("npx ", "").trim().split("\n");
  expect(await shell(selftest, { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("3 of 3 faults caught"),
  });
  expect(await shell(demo, { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(blocksIn(page, "text")[0]),
  });
});

test("the baseline and the regression case in the docs are valid", async () => {
  const cwd = scratch({
    "baseline.yaml": blocksIn("docs/ci.md", "yaml")[2],
    "case.yaml": blocksIn("docs/vectors.md", "yaml")[1],
  });
  expect(readBaseline(join(cwd, "baseline.yaml"))).toHaveLength(1);
  const { url } = await reference("didery", { fault: "last-byte-ignored" });
  const { report } = await cli(["run", "didery", url, "--vectors", "case.yaml", "--only", "vector/flipped-last-byte"], {
    cwd,
  });
  expect(report.targets[0].verdict).toBe("violates");
});

test("every link between the pages leads somewhere", () => {
  const pages = [
    "README.md",
    ...readdirSync(join(ROOT, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const anchorsIn = (path) =>
    (readFileSync(path, "utf8").match(/^#+ .*/gm) ?? []).map((heading) =>
      heading
        .toLowerCase()
        .replace(/^#+ |[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const dead = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), "utf8").matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].flatMap(
      ([link, file, anchor]) => {
        const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
        return existsSync(path) && (!anchor || anchorsIn(path).includes(anchor)) ? [] : `${page} ${link}`;
      },
    ),
  );
  expect(dead).toEqual([]);
});

test("what users read is in their words", async () => {
  const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
  const prose = pages.filter((page) => page.endsWith(".md")).map((page) => readFileSync(join(ROOT, page), "utf8"));
  const listings = await Promise.all(BUILT_IN_NAMES.map(async (name) => (await cli(["list", name, "--json"])).stdout));
  const texts = [...prose.map((text) => text.replace(/```.*?```|`.*?`/gs, "")), ...listings];
  // Ids and members of the API keep their names.
  expect(texts.flatMap((text) => text.match(/.{0,30} (mend(s|ed)?|slips?|twins?|lawful)\b/gi) ?? [])).toEqual([]);
});
