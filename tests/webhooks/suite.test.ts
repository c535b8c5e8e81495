import { expect, test } from "vitest";
import { sampleOf, selftestCauses } from "../../harness/selftest/causes.ts";
import { runAgainstReference, selftest } from "../../harness/selftest/selftest.ts";
import { defineWebhooks, providers } from "../../library/webhooks.ts";
import { runAtDistance } from "../../tools/runs.ts";
import { cli, scratch, serve } from "../support/cli.ts";
import { idsWith } from "../support/results.ts";
import { deadUrl } from "../support/servers.ts";

// One fault leaves a request unanswered.
const options = { seed: 1, runs: 2, timeoutMs: 3000 };

async function problemsIn(lines) {
  const problems = [];
  for await (const line of lines) if (!line.ok) problems.push(line);
  return problems;
}

// Standard Webhooks has its self-test as the example, and the providers that are left out add no rule to these.
test.concurrent.each(["stripe", "github", "slack", "twilio", "discord", "sendgrid"])(
  "%s passes its self-test, and a sample of its faults are one cause each",
  async (name) => {
    const { suite, reference } = defineWebhooks(providers[name]);
    expect(await problemsIn(selftest(suite, reference, options))).toEqual([]);
    expect(await problemsIn(selftestCauses(suite, reference, sampleOf(reference.faults, 6, 1), options))).toEqual([]);
  },
);

test.each(Object.keys(providers))("the reference receiver for %s conforms", async (name) => {
  const { suite, reference } = defineWebhooks(providers[name]);
  expect((await runAgainstReference(suite, reference, {}, options)).verdict).toBe("conforms");
});

test("jitter does not join the pieces of a split body again", async () => {
  const { suite, reference } = defineWebhooks(providers.github);
  const result = await runAtDistance(suite, reference, { fault: "chunks-decoded-apart" }, { only: ["*/split-body"] });
  expect(idsWith(result, "fail")).toContain("github-webhooks/event/split-body");
});

test("the settings that serve writes give exit 0", async () => {
  const { config } = await serve("sendgrid-webhooks");
  expect((await cli(["run", "--config", config])).code).toBe(0);
});

test("init makes a key pair and prints its public half, and a dead port gives exit 3 with no pass", async () => {
  const { stdout, stderr } = await cli(["init", "discord-webhooks"]);
  expect(stderr).toMatch(/^[0-9a-f]{64}$/m);
  const args = ["run", "discord-webhooks", await deadUrl(), "--config", "settings.yaml"];
  const { code, report } = await cli(args, { cwd: scratch({ "settings.yaml": stdout }) });
  expect(code).toBe(3);
  expect(idsWith(report.targets[0], "pass", "fail", "error")).toEqual([]);
});
