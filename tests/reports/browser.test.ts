// The HTML report in real Chromium.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import axe from "axe-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { runSuite, writeReports } from "../../library/index.ts";
import { CHROMIUM, launchBrowser } from "../../tools/browser.ts";
import { scratch } from "../support/cli.ts";
import { hostileResult } from "../support/hostile.ts";
import { deadUrl, reference } from "../support/servers.ts";

const runWith = async (fault, options = {}) =>
  runSuite("didery", {
    url: (await reference("didery", { fault })).url,
    only: ["replay", "answer"],
    runs: 1,
    ...options,
  });

describe.skipIf(!CHROMIUM && !process.env.SIGCONFORM_NO_SKIPS)(
  "the report in Chromium (skipped where there is none)",
  () => {
    let browser;
    beforeAll(async () => {
      browser = await launchBrowser();
    });
    afterAll(() => browser?.close());

    /** Every page must also load without a console error or a request. */
    async function open(results, { hash = "", ...options } = {}) {
      const folder = scratch();
      writeReports(results, folder);
      const url = pathToFileURL(join(folder, "index.html")).href;
      const page = await browser.newPage(options);
      const trouble = [];
      page.on("console", (message) => trouble.push(message.text()));
      page.on("pageerror", (error) => trouble.push(error.message));
      page.on("request", (request) => request.url().startsWith(url) || trouble.push(request.url()));
      onTestFinished(async () => {
        await page.close();
        expect(trouble).toEqual([]);
      });
      await page.goto(url + hash);
      return page;
    }

    const shownRows = (page) => page.locator(".requirement [data-outcome]:visible");

    test("the first screen has the verdict, what is broken and what was not tested", async () => {
      const result = await runWith("no-stamp-check");
      const page = await open(result);
      for (const text of ["Does not conform", result.causes[0].title, "Filtered out, so this run is partial", "Seed"]) {
        expect((await page.locator(".summary").getByText(text).first().boundingBox()).y, text).toBeLessThan(700);
      }
      expect(await page.locator('[id="didery/replay/rotation/stale-stamp"] mark').allTextContents()).not.toEqual([]);
    });

    test("filters by outcome, level and text narrow the checks, by keyboard too", async () => {
      const result = await runWith("no-stamp-check");
      const page = await open(result);
      await page.selectOption("#filter-outcome", "fail");
      expect(await shownRows(page).count()).toBe(result.checks.filter(({ outcome }) => outcome === "fail").length);
      await page.selectOption("#filter-level", "SHOULD");
      expect([await shownRows(page).count(), await page.locator(".cause:visible").count()]).toEqual([0, 0]);
      await page.selectOption("#filter-level", "");
      await page.keyboard.press("/");
      await page.keyboard.type("blob-update/STALE-stamp");
      expect([await shownRows(page).count(), await page.locator(".finding:visible").count()]).toEqual([1, 1]);
      expect(await page.textContent("#matches")).toMatch(/^1 of \d+ shown$/);
    });

    test("a link opens its check, even one that a filter hides, and no link is dead", async () => {
      const id = "didery/replay/blob-update/stale-stamp";
      const page = await open(await runWith("no-stamp-check"), { hash: `#${id}` });
      expect(
        await page.locator(`[id="${id}"]`).evaluate((node) => [node.open, node.getBoundingClientRect().top < 200]),
      ).toEqual([true, true]);
      await page.selectOption("#filter-outcome", "fail");
      await page.evaluate("location.hash = '#didery/answer/blob'");
      await page.locator('[id="didery/answer/blob"]').waitFor();
      const dead = await page.$$eval("a", (links) =>
        links.filter((link) => !document.getElementById(link.hash.slice(1))).map((link) => link.href),
      );
      expect(dead).toEqual([]);
    });

    test("findings can be read with scripts off, and a schema error stands at its place", async () => {
      const page = await open(await runWith("history-unwrapped"), { javaScriptEnabled: false });
      expect(await page.locator(".finding .complaint:visible").first().textContent()).toBe("← must be array");
      expect(await page.locator("#controls").isVisible()).toBe(false);
    });

    test.each(["light", "dark"])("axe finds nothing serious in the %s theme", async (colorScheme) => {
      const only = ["replay/rotation", "answer/history", "INC-5", "signature/layout/inception"];
      const results = [await runSuite("didery", { url: await deadUrl(), only })];
      for (const fault of ["no-stamp-check", "any-did", "json-compacted", "history-unwrapped"])
        results.push(await runWith(fault, { only }));
      // Hundreds of like rows would only slow axe down.
      const trimmed = results.map((result) => ({
        ...result,
        checks: result.checks.filter((check, at) => at < 2 || check.outcome !== "skip"),
        requirements: result.requirements.filter(({ id }) => /SIG-[17]|INC-[15]|GET-1|RPL/.test(id)),
      }));
      const page = await open(trimmed, { colorScheme });
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
      expect(
        violations
          .filter(({ impact }) => impact === "serious" || impact === "critical")
          .map(({ id, nodes }) => [id, nodes[0].html]),
      ).toEqual([]);
    });

    test("nothing from a hostile target runs or becomes markup, even without the content policy, and it fits a phone", async () => {
      const page = await open(await hostileResult(), { bypassCSP: true, viewport: { width: 360, height: 740 } });
      expect(await page.evaluate("[globalThis.owned, document.scripts.length, document.images.length]")).toEqual([
        undefined,
        1,
        0,
      ]);
      expect(await page.textContent("main")).toMatch(
        /<script>globalThis.owned=1<\/script>.*\\x1b\[2J.*\[cut from \d+ bytes\]/s,
      );
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    });

    test("the theme can be switched, and printing is light with every finding open", async () => {
      const page = await open(await runWith("no-stamp-check"));
      const ink = () => page.evaluate("getComputedStyle(document.body).color");
      const light = await ink();
      await page.click("#theme");
      expect(await ink()).not.toBe(light);
      await page.emulateMedia({ media: "print" });
      await page.evaluate("dispatchEvent(new Event('beforeprint'))");
      expect([await ink(), await page.locator(".finding:not([open])").count()]).toEqual([light, 0]);
    });

    test("two runs of a target show what newly fails and what was fixed, and several targets a matrix", async () => {
      const [before, after] = [
        await runWith("no-stamp-check-on-revocation", { name: "staging" }),
        await runWith("no-stamp-check-on-blobs", { name: "staging" }),
      ];
      const page = await open([after, before, await runWith(undefined, { name: "live" })]);
      const listed = (heading) =>
        page.locator(".changes details", { hasText: heading }).locator("code").allTextContents();
      expect(await listed("Newly failing")).toContain("didery/replay/blob-update/stale-stamp");
      expect(await listed("Fixed:")).toEqual(
        ["rotation/since-latest", "revocation/stale-stamp", "revocation/stale-in-another-zone"].map(
          (id) => `didery/replay/${id}`,
        ),
      );
      const row = page.locator(".matrix tr", { hasText: "revocation/stale-stamp" });
      expect(await row.locator("td").allInnerTexts()).toEqual(["✓ pass", "✕ fail", "✓ pass"]);
    });
  },
);
