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

// Reaching the harness only through its index is what shows that an outside suite can do all that ours do.
test.each([
  ["wire", /^(wire\/|harness\/index\.ts)/],
  ["suites", /^((suites|wire|schemas|vectors)\/|harness\/index\.ts)/],
  ...BUILT_IN_NAMES.map((name) => [`reference-impl/${name}`, /^((reference-impl|wire|schemas)\/|harness\/index\.ts)/]),
  ["harness", /^(harness\/|schemas\/[^/]+$)/],
  ["reports", /^(reports|harness)\//],
])("%s imports only %s", (folder, allowed) => {
  expect(importsOf(folder).filter(({ target }) => !allowed.test(target))).toEqual([]);
});

test("the harness and the renderers name no protocol", () => {
  const naming = ["harness", "reports"]
    .flatMap(sourcesIn)
    .filter(({ text }) => new RegExp(BUILT_IN_NAMES.join("|"), "i").test(text));
  expect(naming.map(({ path }) => path)).toEqual([]);
});
