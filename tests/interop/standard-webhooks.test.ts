import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { ROOT } from "../support/cli.ts";
import { idsWith, linesWith } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";

const secret = `whsec_${randomBytes(24).toString("base64")}`;

async function runAgainstLibrary(bodyOf) {
  const { url } = await httpServer((request, response) => {
    try {
      new Webhook(secret).verify(bodyOf(request), request.headers);
      response.writeHead(200).end();
    } catch (error) {
      response.writeHead(400).end(error.message);
    }
  });
  return runSuite(join(ROOT, "examples/standard-webhooks"), { url: `${url}/hooks`, settings: { secret }, runs: 100 });
}

test("a receiver built on the standardwebhooks library conforms", async () => {
  const result = await runAgainstLibrary((request) => request.body);
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(idsWith(result, "skip").filter((id) => !id.includes("/v1a/"))).toEqual([
    "standard-webhooks/v1/retired-secret",
  ]);
  expect(result.verdict).toBe("conforms");
});

test("the same receiver behind a JSON body parser is diagnosed", async () => {
  const result = await runAgainstLibrary((request) => JSON.stringify(JSON.parse(request.body)));
  expect(result.checks.flatMap((check) => check.finding?.misreading?.id ?? [])).toEqual(["json-rewritten"]);
});
