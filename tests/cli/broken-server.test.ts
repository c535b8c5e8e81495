// A server with two forgeries and two crash sites, as its maintainer would meet the report.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, ROOT, shell, start } from "../support/cli.ts";
import { checkIn } from "../support/results.ts";
import { deadUrl, reference } from "../support/servers.ts";

const SERVER = join(ROOT, "tests/support/broken-server.js");
const FORGERIES = ["didery/revocation/appended-keys-sign", "didery/deletion/replayed-write"];

test("under --start, every format gives the four causes, forgeries first", async () => {
  const url = await deadUrl();
  const command = `PORT=${new URL(url).port} "${process.execPath}" "${SERVER}"`;
  const { code, stdout, report, cwd } = await cli(["run", "didery", url, "--start", command, "--runs", "2"]);
  const [{ causes }] = report.targets;
  expect(causes.map(({ impact }) => impact)).toEqual(["forgery", "forgery", "outage", "outage"]);
  expect(causes.slice(0, 2).map(({ checks }) => checks[0])).toEqual(FORGERIES);
  expect(causes.slice(2).map(({ checks }) => checks.length > 3)).toEqual([true, true]);

  const read = (name) => readFileSync(join(cwd, "conformance-report", name), "utf8");
  const page = read("index.html").replace(/&#(\d+);/g, (_, point) => String.fromCharCode(point));
  for (const text of [stdout, page, read("summary.md")]) {
    const places = causes.map(({ title }) => text.indexOf(title));
    expect(places[0]).toBeGreaterThan(0);
    expect(places).toEqual(places.toSorted((a, b) => a - b));
  }
  for (const text of [stdout, page]) expect(text.match(/at describe \(/g)).toHaveLength(2);
  expect(stdout.split("\n").length).toBeLessThan(150);
  expect(code).toBe(1);
});

test("without --start both forgeries are found, and the printed command finishes the job", async () => {
  const url = await deadUrl();
  const env = { PORT: new URL(url).port };
  const server = start(process.execPath, [SERVER], { env });
  await expect.poll(() => fetch(url).then(Boolean), { timeout: 60_000 }).toBe(true);
  const { stdout, report } = await cli(["run", "didery", url, "--recovery", "0", "--runs", "2"]);
  await server.done;
  const [result] = report.targets;
  expect(result.causes.map(({ impact }) => impact)).toEqual(["forgery", "forgery", "outage"]);
  expect(stdout).toContain(`checks: waiting for a fix of cause 3: ${result.causes[2].title}`);
  expect(result.leftBehind.length).toBeLessThan(4);

  const [printed] = /sigconform run .*--start '<.*/.exec(stdout);
  const again = await shell(printed.replace(/<.*>/, `"${process.execPath}" "${SERVER}"`), { env });
  expect(again.report.targets[0].causes).toHaveLength(4);
});

test("a forgery of an optional rule warns, and no headline says a bare Conforms", async () => {
  const { url } = await reference("didery", { fault: "record-passes-for-deletion" });
  const { code, stdout, report, cwd } = await cli(["run", "didery", url, "--only", "DEL-4", "--only", "read"]);
  expect([code, checkIn(report.targets[0], FORGERIES[1]).outcome]).toEqual([0, "warn"]);
  const files = ["index.html", "summary.md", "badge.svg"];
  for (const text of [stdout, ...files.map((name) => readFileSync(join(cwd, "conformance-report", name), "utf8"))])
    expect(new Set(text.match(/\bconforms\b.{0,20}/gi).map((each) => each.slice(8)))).toEqual(
      new Set([" but open to forgery"]),
    );
});
