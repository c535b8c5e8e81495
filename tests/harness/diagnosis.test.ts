import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { checkIn } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";

const misreadings = ["sha1", "unpadded"].map((id) => ({ id, slip: `wants ${id}`, mend: "Do not." }));

async function diagnosed(accepts) {
  const run = (send, t) => t.accepts({ what: "a valid request", send, accepted: (reply) => reply.ok, misreadings });
  const suite = {
    name: "tiny",
    title: "Tiny",
    requirements: [{ id: "R-1", level: "MUST", section: "All", rule: "It accepts." }],
    checks: [{ id: "tiny/only", requirement: "R-1", kind: "behaviour", title: "It accepts", run }],
    client: (t) => (slip) => t.http({ method: "POST", body: slip?.id ?? "as specified" }),
  };
  let posts = 0;
  const { url } = await httpServer(({ method, body }, response) =>
    response.writeHead(method !== "POST" || accepts(`${body}`, ++posts) ? 200 : 401).end(),
  );
  return checkIn(await runSuite({ suite }, { url }), "tiny/only");
}

test("the one slip that a server accepts is named", async () => {
  const { outcome, finding } = await diagnosed((signedAs) => signedAs === "unpadded");
  expect([outcome, finding.misreading.id]).toEqual(["fail", "unpadded"]);
});

test("a server that refuses only now and then is given no slip", async () => {
  const { outcome, message, finding } = await diagnosed((_, number) => number > 1);
  expect([outcome, finding.misreading]).toEqual(["fail", undefined]);
  expect(message).toContain("accepted when it was sent again");
});

test.each([
  [400, { title: "Missing Required Field", description: "Request must contain vk field." }, false],
  [401, { title: "Authorization Error", description: "Could not validate the request signature." }, true],
  [400, { title: "Bad Request" }, true],
])("after a %i with %o, guesses are offered: %s", async (status, body, isGuessing) => {
  const { url } = await httpServer((_, response) => response.writeHead(status).end(JSON.stringify(body)));
  const { finding } = checkIn(
    await runSuite("didery", { url, only: ["inception/accepted"] }),
    "didery/inception/accepted",
  );
  expect(finding.hints.length > 0).toBe(isGuessing);
});
