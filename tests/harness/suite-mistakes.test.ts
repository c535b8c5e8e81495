// Slips in a check that the type checker lets through, or that a suite with no build step is never told about.
import { join } from "node:path";
import { expect, test } from "vitest";
import { expectStatus, fail, fc } from "../../harness/index.ts";
import { readReport } from "../../harness/saved/report-file.ts";
import { runSuite, UsageError, writeReports } from "../../library/index.ts";
import { scratch } from "../support/cli.ts";
import { httpServer } from "../support/servers.ts";

async function runCheck(run, options = {}) {
  const suite = {
    name: "tiny",
    title: "Tiny",
    requirements: [{ id: "R-1", level: "MUST", section: "All", rule: "It refuses." }],
    checks: [{ id: "tiny/only", requirement: "R-1", kind: "behaviour", title: "It refuses", run }],
    client: (t) => (headers) => t.http({ method: "GET", headers }),
  };
  return runSuite({ suite }, { url: (await httpServer((_, response) => response.end())).url, ...options });
}

test.each([
  [
    "does not await t.refuses",
    async (get, t) => void t.refuses({ twin: get, altered: { forgery: get }, accepted: (reply) => reply.ok }),
    /returned before its t.refuses had ended/,
  ],
  [
    "does not await t.forAll",
    async (get, t) => void t.forAll(fc.nat(), async () => expectStatus(await get(), 401, "it")),
    /returned before its t.forAll had ended/,
  ],
  [
    "does not await a reply",
    async (get) =>
      expectStatus(
        get().catch(() => {}),
        200,
        "it",
      ),
    /given a promise/,
  ],
  ["returns false", async (get) => (await get()).status === 401, /the check returned false/],
  ["has a property that returns false", (_, t) => t.forAll(fc.nat(), async () => false), /the property returned false/],
])("a check that %s is an error, and no verdict on the server", async (_, run, message) => {
  expect((await runCheck(run)).checks).toMatchObject([{ outcome: "error", message: expect.stringMatching(message) }]);
});

test("evidence and headers that are not text still give a report that fits its schema", async () => {
  const folder = scratch();
  writeReports(await runCheck(async (get) => fail("no", { expected: 401, actual: await get({ count: 1 }) })), folder);
  const [{ finding }] = readReport(join(folder, "report.json")).targets[0].checks;
  expect(finding).toEqual({ impact: "form", expected: "401", actual: "HTTP 200" });
});

test.each([{ concurrency: 0 }, { only: "only" }, { headers: { Authorization: undefined } }])(
  "runSuite refuses the options %o",
  (options) => expect(runCheck(async () => {}, options)).rejects.toThrow(UsageError),
);
