import { expect, test } from "vitest";
import { engineAnswers } from "../../harness/launch/engine.ts";
import { cli } from "../support/cli.ts";

test.skipIf(await engineAnswers())(
  "without an engine, auto runs in process and says so, and container is an error",
  async () => {
    const auto = await cli(["demo", "didery", "--only", "read"]);
    expect([auto.code, auto.stdout]).toEqual([
      0,
      expect.stringContaining("run in this process: no container engine answers"),
    ]);
    for (const args of [
      ["demo", "--engine", "container"],
      ["run", "didery", "--image", "any", "--port", "80"],
    ]) {
      expect(await cli(args)).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/^sigconform: .*no container engine answers.*\n$/),
      });
    }
  },
);
