import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SaxesParser } from "saxes";
import { expect, test } from "vitest";
import { runSuite, writeReports } from "../../library/index.ts";
import { curlLine } from "../../reports/shell.ts";
import { Terminal } from "../../reports/terminal.ts";
import { cli, scratch, shell } from "../support/cli.ts";
import { HOSTILE_TEXT, hostileResult } from "../support/hostile.ts";
import { deadUrl, httpServer, reference } from "../support/servers.ts";

function written(results) {
  const folder = scratch();
  writeReports(results, folder);
  return Object.assign((name) => readFileSync(join(folder, name), "utf8"), { folder });
}

/** Throws unless the document is well-formed. */
function elementsOf(xml) {
  const elements = [];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => elements.push({ ...attributes, tag: name }));
  parser.write(xml).close();
  return elements;
}

const count = (elements, tag) => elements.filter((element) => element.tag === tag).length;

test("JUnit's totals are those of its cases, and an unreachable target is not green", async () => {
  const failing = await runSuite("didery", {
    url: (await reference("didery", { fault: "no-stamp-check" })).url,
    only: ["replay"],
  });
  const unreachable = await runSuite("didery", { url: await deadUrl() });
  const elements = elementsOf(written([failing, unreachable])("junit.xml"));
  const totals = ["testcase", "failure", "error", "skipped"].map((tag) => String(count(elements, tag)));
  expect(elements[0]).toMatchObject({
    tag: "testsuites",
    tests: totals[0],
    failures: totals[1],
    errors: totals[2],
  });
  // Jenkins's schema allows it on a suite only.
  expect(Object.keys(elements[0]).sort()).toEqual(["errors", "failures", "name", "tag", "tests", "time"]);
  const [first, second] = elements.filter(({ tag }) => tag === "testsuite");
  expect([Number(first.failures) > 0, second.failures, Number(second.errors) > 100]).toEqual([true, "0", true]);
  expect(String(Number(first.skipped) + Number(second.skipped))).toBe(totals[3]);
  const names = elements.filter(({ tag }) => tag === "testcase").map(({ classname, name }) => `${classname} ${name}`);
  expect(new Set(names).size).toBe(failing.checks.length * 2);
});

test("what a target sends stays text in JUnit, Markdown, the badge, HAR and the terminal", async () => {
  const result = await hostileResult();
  const read = written(result);
  const ours = /^(testsuites?|properties|property|testcase|failure|error|skipped)$/;
  expect(elementsOf(read("junit.xml")).filter(({ tag }) => !ours.test(tag))).toEqual([]);
  expect([read("junit.xml").includes("ATTACHMENT|"), read("junit.xml").includes("[[ATTACHMENT|")]).toEqual([
    true,
    false,
  ]);
  expect(elementsOf(read("badge.svg"))[0]["aria-label"]).toBe("didery: violates");

  const outsideCode = read("summary.md").replace(/(`+)(?!`).*?(?<!`)\1(?!`)/g, "");
  expect(read("summary.md")).toContain("<script>");
  expect(outsideCode).not.toMatch(/[<[@`|]|forged/);

  const { entries } = JSON.parse(read("exchanges.har")).log;
  const bodies = entries.map(({ response: { content } }) => Buffer.from(content.text, content.encoding));
  expect(bodies).toContainEqual(Buffer.concat([Buffer.from(HOSTILE_TEXT), Buffer.of(0xff, 0xc0)]));
  expect(entries.map(({ response }) => response.content.comment)).toContain(
    `cut from ${Buffer.byteLength(HOSTILE_TEXT) * 400} bytes`,
  );

  const pieces = [];
  new Terminal({ write: (text) => pieces.push(text) }).summarise(result);
  expect(pieces.join("")).toContain("\\x1b[2J");
  expect(pieces.join("")).not.toMatch(/[^\P{Cc}\n]|\u202e|^\s*::|##\[/mu);
});

test("the summary of many large results stays under GitHub's limit, with every verdict", async () => {
  const result = { ...(await hostileResult()), notes: Array.from({ length: 40 }, () => "語".repeat(300)) };
  const summary = written(Array.from({ length: 40 }, () => result))("summary.md");
  expect(Buffer.byteLength(summary)).toBeLessThan(1024 * 1024);
  expect([summary.match(/^## /gm).length, summary.includes("The rest is in the HTML report")]).toEqual([40, true]);
});

test("a curl line sends exactly the recorded bytes, and runs nothing in them", async () => {
  const received = [];
  const { url } = await httpServer((request, response) => {
    received.push([
      request.url,
      request.headers["x-quote"],
      request.headers["x-empty"],
      request.headers["content-type"],
      request.body,
    ]);
    response.end();
  });
  const headers = { "X-Quote": "it's $(touch owned) é", "X-Empty": "" };
  const bodies = [Buffer.from(`${HOSTILE_TEXT}%s\\n\n`), Buffer.of(0x2d, 0, 255, 0x31), Buffer.from("@it's $HOME")];
  const lines = bodies.map((body) =>
    curlLine({
      request: {
        method: "PUT",
        url: `${url}/a/../[b]?c='d'&e`,
        headers,
        body: { text: body.toString("base64"), encoding: "base64" },
      },
    }),
  );
  const { cwd } = await shell(lines.join("\n"));
  expect(received).toEqual(bodies.map((body) => ["/a/../[b]?c='d'&e", headers["X-Quote"], "", undefined, body]));
  expect(existsSync(join(cwd, "owned"))).toBe(false);
});

test("report renders a saved result to the same files, and leaves its inputs alone", async () => {
  const read = written(await hostileResult());
  const input = join(read.folder, "report.json");
  const { code, cwd } = await cli(["report", input]);
  expect(code).toBe(0);
  for (const name of ["index.html", "junit.xml", "report.json"])
    expect(readFileSync(join(cwd, "conformance-report", name), "utf8")).toBe(read(name));
  const before = read("report.json");
  expect((await cli(["report", read.folder, read.folder, "--out", read.folder])).code).toBe(0);
  expect(read("report.json")).toBe(before);
});

test("two results are compared from the older to the newer, unless their names say that they are two targets", async () => {
  const runAt = async (fault) =>
    runSuite("didery", { url: (await reference("didery", { fault })).url, only: ["read"] });
  const [older, newer] = [await runAt("unknown-history-is-400"), await runAt()];
  expect(written([newer, older])("index.html")).toMatch(/Newly failing: 0.*Fixed: 1/s);
  const named = written([
    { ...newer, name: "staging" },
    { ...older, name: "production" },
  ])("index.html");
  expect(named).toMatch(/side by side.*<summary>\d+ checks did not run everywhere/s);
  expect(named).not.toContain("What changed");
});
