import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { cli, ROOT, scratch, serve, shell, startCli } from "../support/cli.ts";
import { checkIn, expectOnlyTheCrash, idsWith } from "../support/results.ts";
import { deadUrl, inFrontOf, reference } from "../support/servers.ts";

const REPORT_FILES = ["badge.svg", "exchanges.har", "index.html", "junit.xml", "report.json", "summary.md"];

test("serve and then run needs no settings, prints plain lines, and writes every report", async () => {
  const { url } = await serve("didery");
  const cwd = scratch({ "step-summary.md": "earlier step\n" });
  const { code, stdout } = await cli(["run", "didery", `${url}/`, "--runs", "1"], {
    cwd,
    env: { GITHUB_STEP_SUMMARY: "step-summary.md" },
  });
  expect(code).toBe(0);
  expect(stdout).toMatch(/^didery public API at .*\n( {2}\d+\/\d+ checks\n)+\nConforms: /);
  expect(stdout).not.toContain("\x1b");
  expect(readdirSync(join(cwd, "conformance-report"))).toEqual(REPORT_FILES);
  expect(readFileSync(join(cwd, "step-summary.md"), "utf8")).toMatch(/^earlier step\n## ✅ Conforms/);
});

test("a broken SHOULD warns, and fails under --strict; a filtered run says that it is partial", async () => {
  const { url } = await reference("didery", { fault: "any-did" });
  const args = ["run", "didery", url, "--only", "inception/*", "--skip", "INC-4"];
  const [lenient, strict] = [await cli(args), await cli([...args, "--strict"])];
  expect([lenient.code, idsWith(lenient.report.targets[0], "warn")]).toEqual([0, ["didery/inception/foreign-did"]]);
  expect([strict.code, idsWith(strict.report.targets[0], "fail")]).toEqual([1, ["didery/inception/foreign-did"]]);
  expect(lenient.stdout).toContain("this is a partial run");
  expect(checkIn(lenient.report.targets[0], "didery/inception/repeated")).toMatchObject({
    outcome: "skip",
    message: "filtered out",
  });
});

test("every target of a settings file runs, the worst verdict counts, and a repeat command finds its own target", async () => {
  const [good, bad] = [await reference("didery"), await reference("didery", { fault: "no-stamp-check" })];
  const cwd = scratch({
    "s.yaml": `targets:\n- {protocol: didery, url: "${good.url}"}\n- {protocol: Didery, name: old one, url: "\${OLD}"}\n`,
  });
  const options = { cwd, env: { OLD: bad.url } };
  const { code, report, stdout } = await cli(["run", "--config", "s.yaml", "--only", "*rotation/stale-stamp"], options);
  expect([code, report.targets.map(({ verdict }) => verdict)]).toEqual([1, ["conforms", "violates"]]);
  expect(stdout).toContain("1 of 2 targets conform. Does not conform: didery at old one.\nReport:");
  const again = await shell(checkIn(report.targets[1], "didery/replay/rotation/stale-stamp").repeat, options);
  expect([again.code, again.report.targets.map(({ url }) => url)]).toEqual([1, [bad.url]]);
});

test("a printed repeat command and the printed curl lines show the same failure again", async () => {
  const { url } = await reference("didery", { fault: "compact-form-too" });
  const id = "didery/signature/other-bytes/rotation";
  const first = await cli(["run", "didery", url, "--only", "signature/*/rotation"]);
  const second = await shell(/repeat: +(.*)/.exec(first.stdout)[1]);
  expect([second.code, checkIn(second.report.targets[0], id).message]).toEqual([
    1,
    checkIn(first.report.targets[0], id).message,
  ]);

  const page = readFileSync(join(first.cwd, "conformance-report/index.html"), "utf8");
  const script = /with curl<\/p><pre>\n([^<]*)/
    .exec(page)[1]
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
  // The inception, a forgery that is refused, and the one that is not.
  expect((await shell(script)).stdout.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(["200", "401", "200"]);
});

test("one seed generates the same cases, alone or among others, and another seed does not", async () => {
  const { url } = await reference("didery");
  const blobsOf = async (options) => {
    const blobs = [];
    const proxy = await inFrontOf(url, (request, _, forward) => {
      blobs.push(...(/"blob":"([\w=-]{44,})"/.exec(request.body)?.slice(1) ?? []));
      return forward();
    });
    await runSuite("didery", { url: proxy.url, ...options });
    return blobs;
  };
  const alone = await blobsOf({ seed: 7, only: ["blob/any-content"] });
  expect(alone.length).toBeGreaterThan(3);
  expect(await blobsOf({ seed: 7, only: ["*/any-*"] })).toEqual(alone);
  expect(await blobsOf({ seed: 8, only: ["blob/any-content"] })).not.toEqual(alone);
});

test("a counterexample is shrunk, saved as a vector, and replayed with --vectors", async () => {
  const [bad, good] = [await reference("didery", { fault: "long-history-cut" }), await reference("didery")];
  const { report, cwd } = await cli(["run", "didery", bad.url, "--only", "model", "--seed", "1"]);
  // Four rotations are the least that make six keys, and the example that finds this has six commands.
  expect(checkIn(report.targets[0], "didery/model/any-sequence").finding.counterexample.value).toHaveLength(4);

  const replay = (url) =>
    cli([
      "run",
      "didery",
      url,
      "--vectors",
      join(cwd, "conformance-report/counterexamples"),
      "--only",
      "vector/didery-*",
    ]);
  const [failing, passing] = [await replay(bad.url), await replay(good.url)];
  expect([failing.code, passing.code]).toEqual([1, 0]);
  expect(passing.report.targets[0].checks.filter(({ outcome }) => outcome === "pass")).toMatchObject([
    { kind: "vector", cases: 1, exchanges: [] },
  ]);
});

test("a user's recording is replayed, and a mistake in one is named with its line", async () => {
  const { url } = await reference("didery");
  const file = JSON.parse(readFileSync(join(ROOT, "vectors/didery/exchanges.json")));
  const runWith = (content) =>
    cli(["run", "didery", url, "--vectors", scratch({ "mine.json": content }), "--only", "vector/mine"]);
  const text = JSON.stringify({ ...file, vectors: [{ ...file.vectors[0], id: "mine" }] }, null, 1);
  expect((await runWith(text)).code).toBe(0);
  expect((await runWith(text.replace('"accepted"', '"refused"'))).code).toBe(1);
  expect((await runWith(text.replace('"accepted"', '"acepted"'))).stderr).toMatch(
    /mine.json:2\d: .*did you mean "accepted"/,
  );
  expect((await runWith(text.replace("ROT-1", "ROT-11"))).stderr).toMatch(
    /mine.json:\d+: .*unknown requirement "ROT-11"/,
  );
});

test("Ctrl-C writes the partial report and removes what the run had stored", async () => {
  const { url } = await reference("didery");
  const slow = await inFrontOf(url, (_, __, forward) => sleep(10).then(() => forward()));
  const running = startCli(["run", "didery", slow.url, "--verbose"]);
  await running.printed(/pass +didery\/rotation\/accepted/);
  running.child.kill("SIGINT");
  const { code, report } = await running.done;
  expect([code, report.targets[0].interrupted, idsWith(report.targets[0], "fail", "error")]).toEqual([3, true, []]);
  expect(report.targets[0].checks.at(-1).message).toBe("the run was interrupted");
  for (const list of ["history", "blob"]) expect(await (await fetch(`${url}/${list}`)).json()).toEqual({ data: [] });
});

test("--start restarts a server that a request kills, and stops it at the end", async () => {
  const url = await deadUrl();
  const command = `PORT=${new URL(url).port} "${process.execPath}" "${join(ROOT, "tests/support/fragile-server.js")}"`;
  expectOnlyTheCrash(await cli(["run", "didery", url, "--start", command, "--runs", "1"]));
  await expect(fetch(url)).rejects.toThrow();
});

test("--start with a command that fails gives exit 3 and its output", async () => {
  const { code, stdout } = await cli([
    "run",
    "didery",
    await deadUrl(),
    "--start",
    "API_TOKEN=hunter2-hunter2; echo no database for $API_TOKEN >&2; exit 4",
  ]);
  expect(code).toBe(3);
  expect(stdout).toMatch(/exited before it was ready.*no database for \[redacted\]/s);
});

test("a hang-up lets a server that --start put in the background shut down in its own time", async () => {
  const url = await deadUrl();
  const server = `process.on("SIGTERM", () => setTimeout(() => require("fs").writeFile("stopped", "", () => process.exit()), 100));
    require("http").createServer((_, response) => response.end()).listen(${new URL(url).port}, "127.0.0.1");`;
  const command = `"${process.execPath}" server.cjs >log 2>&1 &`;
  const running = startCli(["run", "didery", url, "--start", command, "--rate", "5", "--verbose"], {
    cwd: scratch({ "server.cjs": server }),
  });
  await running.printed(/inception/);
  running.child.kill("SIGHUP");
  const { report, cwd } = await running.done;
  expect([report.targets[0].partial, readdirSync(cwd).includes("stopped")]).toEqual([true, true]);
});
