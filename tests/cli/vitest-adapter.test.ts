import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratch, start } from "../support/cli.ts";
import { reference } from "../support/servers.ts";

test("under the vitest adapter, a run in which nothing passed is not green", async () => {
  const { url } = await reference("didery", { fault: "query-ignored" });
  const cwd = scratch({
    "a.test.mjs": `import { conformanceTests } from ${JSON.stringify(join(ROOT, "dist/library/vitest.js"))};
      await conformanceTests("didery", { url: "${url}", only: ["QRY-1"] });`,
  });
  const { code, stderr } = await start(process.execPath, [join(ROOT, "node_modules/vitest/vitest.mjs"), "run"], { cwd })
    .done;
  expect([code, stderr]).toEqual([1, expect.stringContaining("Incomplete: Nothing passed")]);
});
