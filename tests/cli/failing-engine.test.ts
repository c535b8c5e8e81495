// A mock of a container engine that refuses one step.
import { expect, test } from "vitest";
import { cli } from "../support/cli.ts";
import { httpServer } from "../support/servers.ts";

/** `refusals` maps a pattern over "METHOD path" to a status. No container is ever created. */
async function withEngine(refusals, args, env = { TESTCONTAINERS_RYUK_DISABLED: "true" }) {
  const engine = await httpServer(({ method, url }, response) => {
    const [, status = 200] = refusals.find(([pattern]) => pattern.test(`${method} ${url}`)) ?? [];
    const answer = status > 200 ? { message: `refused with ${status}` } : url.includes("/containers/json") ? [] : {};
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(answer));
  });
  return cli(args, { env: { DOCKER_HOST: `tcp://127.0.0.1:${engine.port}`, ...env } });
}

const DEMO = ["demo", "didery", "--only", "read"];
const NO_CONTAINER = [/POST .*containers\/create/, 500];

test.each([
  ["the build", [/POST .*\/build/, 403], /cannot build the reference image.*refused with 403/],
  ["a container", NO_CONTAINER, /cannot start the didery container.*refused with 500/],
])("when it refuses %s, auto goes on in process and container gives one line", async (_, refusal, reason) => {
  expect(await withEngine([refusal], DEMO)).toMatchObject({ code: 0, stdout: expect.stringMatching(reason) });
  const { code, stderr } = await withEngine([refusal], [...DEMO, "--engine", "container"]);
  expect([code, stderr, stderr.split("\n").length]).toEqual([2, expect.stringMatching(reason), 2]);
});

test("an image that cannot be removed costs no report", async () => {
  const { code, stdout, report } = await withEngine([NO_CONTAINER, [/DELETE .*images/, 409]], DEMO);
  expect([code, report.targets[0].verdict, stdout]).toEqual([
    0,
    "conforms",
    expect.stringContaining("could not be removed"),
  ]);
});

test("a reaper that cannot be pulled is not blamed on the user's image, and --env stays out of sight", async () => {
  const args = ["run", "didery", "--image", "mine:1", "--port", "80", "--env", "A=zqOne"];
  const { code, stderr } = await withEngine([[/ryuk/, 404]], args, { TESTCONTAINERS_RYUK_DISABLED: "false" });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/reaper.*TESTCONTAINERS_RYUK_DISABLED/)]);
  expect(stderr).not.toMatch(/mine:1|zqOne/);
});
