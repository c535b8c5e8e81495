import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, normalize } from "node:path";
import { expect, test } from "vitest";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { ROOT } from "../support/cli.ts";

function sourcesIn(folder) {
  const names = readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => name.endsWith(".ts"));
  return names.map((name) => ({ path: join(folder, name), text: readFileSync(join(ROOT, folder, name), "utf8") }));
}

function importsOf(folder) {
  return sourcesIn(folder).flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, target]) => ({
      path,
      target: normalize(join(dirname(path), target)),
    })),
  );
}

const SERVER_FOLDERS = readdirSync(join(ROOT, "reference-impl"), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

// Reaching the harness only through its index is what shows that an outside suite can do all that ours do.
test.each([
  ["wire", /^(wire\/|harness\/index\.ts)/],
  ["suites", /^((suites|wire|schemas|vectors)\/|harness\/index\.ts)/],
  ...SERVER_FOLDERS.map((name) => [`reference-impl/${name}`, /^((reference-impl|wire|schemas)\/|harness\/index\.ts)/]),
  ["reference-impl", /^(reference-impl|wire|schemas|harness)\//],
  ["harness", /^(harness\/|schemas\/[^/]+$)/],
  ["reports", /^(reports|harness)\//],
])("%s imports only %s", (folder, allowed) => {
  expect(importsOf(folder).filter(({ target }) => !allowed.test(target))).toEqual([]);
});

/** The floors as docs/architecture.md lists them, the lowest last. */
const FLOORS = [...readFileSync(join(ROOT, "docs/architecture.md"), "utf8").matchAll(/^\| `harness\/(\w+)\/`/gm)].map(
  ([, name]) => name,
);

test("each floor of the harness imports only from those below it, and only the index lies loose", () => {
  const floorOf = (path) => FLOORS.indexOf(path.split("/")[1]);
  const inside = importsOf("harness").filter(({ target }) => target.startsWith("harness/"));
  expect(inside.filter(({ path, target }) => floorOf(target) < floorOf(path))).toEqual([]);
  expect(readdirSync(join(ROOT, "harness")).sort()).toEqual([...FLOORS, "index.ts"].sort());
});

test("no file imports itself by any way round, even for a type", () => {
  const edges = ["harness", "wire", "suites", "reference-impl", "reports", "library", "cli", "examples"].flatMap(
    importsOf,
  );
  const cleared = new Set();
  const circlesFrom = (path, trail) => {
    if (trail.includes(path)) return [[...trail.slice(trail.indexOf(path)), path].join(" > ")];
    if (cleared.has(path)) return [];
    const circles = edges
      .filter((edge) => edge.path === path)
      .flatMap(({ target }) => circlesFrom(target, [...trail, path]));
    cleared.add(path);
    return circles;
  };
  expect(edges.flatMap(({ path }) => circlesFrom(path, []))).toEqual([]);
});

test("the harness and the renderers name no protocol", () => {
  const naming = ["harness", "reports"]
    .flatMap(sourcesIn)
    .filter(({ text }) => new RegExp(BUILT_IN_NAMES.join("|"), "i").test(text));
  expect(naming.map(({ path }) => path)).toEqual([]);
});
