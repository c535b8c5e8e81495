// What holds for every protocol. Each protocol's folder calls this once, so that the files run side by side.
import { expect, test } from "vitest";
import { planChecks } from "../../harness/plan/plan.ts";
import { sampleOf, selftestCauses } from "../../harness/selftest/causes.ts";
import { runAgainstReference, selftest } from "../../harness/selftest/selftest.ts";
import { runSuite } from "../../library/index.ts";
import { findProtocol } from "../../library/protocol.ts";
import { runAtDistance, verdictsOf } from "../../tools/runs.ts";
import { cli, scratch, serve } from "./cli.ts";
import { idsWith, linesWith } from "./results.ts";
import { deadUrl, httpServer, reference } from "./servers.ts";

const json = (status, text) => (_, response) =>
  response.writeHead(status, { "content-type": "application/json" }).end(text);

const CRUDE_SERVERS = {
  "accepts everything": json(200, "{}"),
  "echoes everything": (request, response) => response.end(request.body),
  "refuses everything with 400": json(400, '{"title":"No","message":"no","code":20000}'),
  "refuses everything with 401": json(401, '{"title":"Authorization Error"}'),
  "refuses everything with 404": json(404, '{"title":"Not Found"}'),
  "refuses everything with 500": json(500, '{"message":"no"}'),
  "answers with an HTML page": (_, response) =>
    response.writeHead(200, { "content-type": "text/html" }).end("<h1>Hi</h1>"),
  "answers with null": json(200, "null"),
  "answers with deeply nested JSON": json(200, "[".repeat(50_000) + "]".repeat(50_000)),
  "answers with invalid UTF-8": json(200, Buffer.from('{"title":"\xff\xfe"}', "latin1")),
};

/** The reference's settings, with every URL in them pointing at `url`. */
async function settingsAt(name, url) {
  const { target } = await reference(name);
  return JSON.parse(JSON.stringify(target).replace(/(http|ws)s?:\/\/127\.0\.0\.1:\d+/g, url));
}

/** `offline` names the checks that judge a file from the settings, and so may pass whatever the server does.
 * `runs` makes a costly self-test shorter, and `sample` is how many faults get a whole run. */
export function holdsForEveryProtocol(name, { faults, runs, sample = 8, offline = /^$/ }) {
  test("the self-test passes", async () => {
    const protocol = await findProtocol(name);
    const [suite, server] = [await protocol.suite(), await protocol.reference()];
    const problems = [];
    for await (const line of selftest(suite, server, { seed: 1, runs })) if (!line.ok) problems.push(line);
    expect(problems).toEqual([]);
    expect(server.faults.length).toBeGreaterThanOrEqual(faults);
  });

  test("every check and every fault declares its impact", async () => {
    const protocol = await findProtocol(name);
    const declaring = [...planChecks(await protocol.suite()), ...(await protocol.reference()).faults];
    expect(declaring.filter(({ impact }) => !impact).map(({ id }) => id)).toEqual([]);
  });

  test("each signed operation meets every kind of forgery, or says why not", async () => {
    const protocol = await findProtocol(name);
    const [suite, server] = [await protocol.suite(), await protocol.reference()];
    expect(suite.forgeries.leftOut.filter(({ reason }) => !reason)).toEqual([]);
    const tried = (checks) => checks.flatMap(({ cases = [] }) => cases);
    expect(tried(planChecks(suite))).toEqual(expect.arrayContaining(tried(suite.forgeries.checks)));
    expect(server.faults.some(({ eachOperation }) => eachOperation) && server.operationOf).toBeTypeOf("function");
  });

  test("each of a sample of faults is reported as one cause, of its impact", async () => {
    const protocol = await findProtocol(name);
    const [suite, server] = [await protocol.suite(), await protocol.reference()];
    const lines = [];
    for await (const line of selftestCauses(suite, server, sampleOf(server.faults, sample, 1), { seed: 1, runs: 2 }))
      lines.push(line);
    expect(lines).toHaveLength(sample);
    expect(lines.filter(({ ok }) => !ok)).toEqual([]);
  });

  test("at a distance, a faulty server gets the verdicts and causes that it gets one check at a time", async () => {
    const protocol = await findProtocol(name);
    const [suite, server] = [await protocol.suite(), await protocol.reference()];
    const [{ id: fault }] = sampleOf(server.faults, 1, 1);
    const options = { seed: 1, runs: 2 };
    const serial = await runAgainstReference(suite, server, { fault }, { ...options, concurrency: 1 });
    const overlapped = await runAtDistance(suite, server, { fault }, options);
    expect(verdictsOf(overlapped)).toEqual(verdictsOf(serial));
  });

  test("the settings that serve writes give exit 0, twice running, with checks of all four kinds", async () => {
    const { config } = await serve(name);
    for (const _ of [1, 2]) {
      const { code, report } = await cli(["run", "--config", config, "--runs", "5"]);
      const [result] = report.targets;
      expect([...linesWith(result, "fail", "warn", "blocked", "error"), ...result.notes]).toEqual([]);
      expect(new Set(result.checks.map((check) => check.kind)).size).toBe(4);
      expect(code).toBe(0);
    }
  });

  test("check ids are permanent", async () => {
    const { stdout } = await cli(["list", name, "--json"]);
    const ids = JSON.parse(stdout).protocols[0].checks.map((check) => check.id);
    await expect(`${ids.sort().join("\n")}\n`).toMatchFileSnapshot("check-ids.txt");
  });

  test("the file from init is valid, and a dead port gives exit 3 with no pass", async () => {
    const cwd = scratch({ "settings.yaml": (await cli(["init", name])).stdout });
    const { code, report } = await cli(["run", name, await deadUrl(), "--config", "settings.yaml"], { cwd });
    expect(code).toBe(3);
    expect(idsWith(report.targets[0], "pass", "fail", "error")).toEqual([]);
  });

  test.each(Object.keys(CRUDE_SERVERS))(
    "a server that %s does not conform, and passes no refusal",
    async (behaviour) => {
      const { url } = await httpServer(CRUDE_SERVERS[behaviour]);
      const result = await runSuite(name, { ...(await settingsAt(name, url)), runs: 2 });
      expect(result.verdict).not.toBe("conforms");
      expect(linesWith(result, "error")).toEqual([]);
      const passed = result.checks.filter((check) => check.outcome === "pass" && !offline.test(check.id));
      if (behaviour.startsWith("refuses")) expect(passed.map((check) => check.id)).toEqual([]);
    },
  );
}
