// How findings become causes, with a suite whose server is a table of answers.
import { expect, test } from "vitest";
import { expectStatus, fail } from "../../harness/index.ts";
import { titleOf } from "../../harness/result/cause-title.ts";
import { crashSiteIn } from "../../harness/result/crash-site.ts";
import { runSuite } from "../../library/index.ts";
import { checkIn } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";

const requirements = ["MUST", "SHOULD", "MAY"].map((level) => ({ id: level, level, section: "All", rule: "A rule." }));

/** Each name in `altered` is sent as a body, and may carry an impact after a colon. */
const refusing = (id, altered, { inSequence, ...declared } = {}) => ({
  id: `tiny/${id}`,
  requirement: "MUST",
  kind: "behaviour",
  title: id,
  ...declared,
  run(send, t) {
    t.cleanup(
      () => send("clean"),
      () => `record-${id}`,
    );
    const requests = altered.map((each) => each.split(":"));
    return t.refuses({
      altered: Object.fromEntries(requests.map(([name, impact]) => [name, { send: () => send(name), impact }])),
      inSequence,
      twin: () => send("valid"),
      accepted: (reply) => reply.ok,
      refused: (reply, what) => expectStatus(reply, 401, what),
    });
  },
});

async function runWith(checks, answers, options = {}) {
  const sent = [];
  const server = await httpServer(({ body }, response) => {
    sent.push(`${body}`);
    const status = { valid: 200, clean: 200, ...answers }[body] ?? 401;
    if (status === "dies" || status === "restarts") server.stop();
    else response.writeHead(status).end();
    if (status === "restarts") setTimeout(server.resume, 50);
  });
  const client = (t) => (body) => t.http({ method: "POST", body });
  const suite = { name: "tiny", title: "Tiny", requirements, checks, client };
  const result = await runSuite({ suite }, { url: server.url, concurrency: 1, ...options });
  const causes = result.causes.map(({ impact, checks }) => `${impact} ${checks.join(" ").replaceAll("tiny/", "")}`);
  return { result, causes, sent };
}

test("a wrong status and an accepted request do not hide a later forgery in the same check", async () => {
  const check = refusing("a", ["odd", "lax", "refused", "forged:forgery"], { impact: "leniency" });
  const { result, causes } = await runWith([check], { odd: 422, lax: 200, forged: 200 });
  expect(causes).toEqual(["forgery a"]);
  const { message, also } = checkIn(result, "tiny/a");
  expect([message, ...also.map((each) => each.message)]).toEqual([
    "forged was accepted",
    "lax was accepted",
    "odd was answered with 422, not 401",
  ]);
});

test("requests that build on each other are not tried without the first", async () => {
  const { sent } = await runWith([refusing("a", ["one", "two"], { inSequence: true })], { one: 200, two: 200 });
  expect(sent).not.toContain("two");
});

test("a forgery stands when the next request ends the server, which leaves its record listed", async () => {
  const checks = [refusing("a", ["forged", "fatal"], { impact: "forgery" }), refusing("b", ["x"])];
  const { result, causes } = await runWith(checks, { forged: 200, fatal: "dies" }, { recoveryMs: 0 });
  expect(causes).toEqual(["forgery a", "outage a"]);
  expect([result.died, result.leftBehind]).toEqual([true, ["record-a"]]);
});

test("a forgery behind a crash is found when the server comes back", async () => {
  const check = refusing("a", ["fatal", "forged"], { impact: "forgery" });
  expect((await runWith([check], { forged: 200, fatal: "restarts" })).causes).toEqual(["forgery a", "outage a"]);
});

test("crashes without a log are grouped by the kind of input", async () => {
  const checks = ["null", "null", "type"].map((flaw, at) => refusing(`c${at}`, [flaw], { flaw, impact: "leniency" }));
  const { causes } = await runWith(checks, { null: "restarts", type: "restarts" });
  expect(causes).toEqual(["outage c0 c1", "outage c2"]);
});

test("forgeries and what they need run first, malformed ones included", async () => {
  const checks = [
    refusing("lax", ["lax"], { impact: "leniency" }),
    refusing("base", ["base"], { impact: "form" }),
    refusing("garbled", ["garbled"], { impact: "forgery", last: true }),
    refusing("forged", ["forged"], { impact: "forgery", needs: ["tiny/base"] }),
  ];
  const { sent } = await runWith(checks, {});
  expect(sent.filter((body) => !["", "valid", "clean"].includes(body))).toEqual(["base", "forged", "garbled", "lax"]);
});

test("a flaw, a status and a consequence each give one cause, and nothing joins a milder one", async () => {
  const checks = [
    refusing("status-1", ["odd"], { impact: "forgery" }),
    refusing("status-2", ["odd"], { impact: "forgery", explainedBy: ["route-1"] }),
    refusing("route-1", ["yes"], { impact: "forgery", flaw: "any-key" }),
    refusing("route-2", ["yes"], { impact: "leniency", flaw: "any-key" }),
    refusing("sweep", ["yes"], { impact: "forgery", explainedBy: ["any-key"] }),
    refusing("apart", ["yes"], { impact: "forgery", explainedBy: ["status-*"] }),
  ];
  const { causes, result } = await runWith(checks, { odd: 422, yes: 200 });
  expect(causes).toEqual(["forgery route-1 route-2 sweep", "forgery apart", "form status-1 status-2"]);
  expect(result.causes[2].title).toContain("answers 422");
});

test.each([
  [{ requirement: "MAY", impact: "forgery" }, "warn", "forgery"],
  [{ requirement: "MAY", impact: "leniency" }, "skip", "leniency"],
  [{ requirement: "MAY" }, "skip", "leniency"],
  [{ requirement: "SHOULD" }, "warn", "leniency"],
  [{ requirement: "MUST" }, "fail", "forgery"],
])("an accepted request under %o is a %s for %s", async (declared, outcome, impact) => {
  const { result } = await runWith([refusing("a", ["yes"], declared)], { yes: 200 });
  expect(checkIn(result, "tiny/a")).toMatchObject({ outcome, finding: { impact } });
});

test("a plain failure after a refused valid request is presumed a rejection", async () => {
  const run = async (send) => (await send("plain")).ok || fail("it was refused");
  expect((await runWith([{ ...refusing("a", []), run }], {})).causes).toEqual(["rejection a"]);
});

test.each([
  [
    "Python",
    `GET /history
Traceback (most recent call last):
  File "/app/routes.py", line 80, in on_put
    validate(body)
  File "/app/helping.py", line 12, in validate
    return arrow.get(body)
           ^^^^^^^^^^^^^^^
  File "/usr/lib/python3/dist-packages/arrow/api.py", line 91, in get
    raise TypeError(kind)
TypeError: no date`,
    { place: "helping.py:12", error: "TypeError: no date" },
  ],
  [
    "Go",
    `panic: runtime error: index out of range [3] with length 3
goroutine 7 [running]:
main.verify(...)
\t/src/router/auth.go:41 +0x1d
main.serve()
\t/src/router/main.go:9 +0x2`,
    { place: "auth.go:41", error: "panic: runtime error: index out of range [3] with length 3" },
  ],
  [
    "Java",
    `Exception in thread "main" java.lang.NullPointerException
\tat java.base/java.util.Objects.requireNonNull(Objects.java:209)
\tat app.Keys.load(Keys.java:33)`,
    { place: "Keys.java:33" },
  ],
  ["Rust", "thread 'main' panicked at src/sig.rs:7:5:\nbad length", { place: "sig.rs:7" }],
  ["a plain line", "listening\nFATAL request 8812 has no body", { key: "FATAL request  has no body" }],
])("the crash site is read from the output of %s", (_, log, site) => {
  expect(crashSiteIn(log.split("\n"))).toMatchObject(site);
});

test("an access log, or a traceback that the server survived, names no crash site", () => {
  const requests = Array.from({ length: 20 }, () => "POST /history 200");
  expect(crashSiteIn(["Error: old", "    at f (/app/a.js:1:1)", ...requests])).toBeUndefined();
});

test.each([
  "no answer after PUT /history/did:dad:3swR85j-F5oHxghOOL7R6qZmuuWppyqK4YHtewidFI8=",
  "card 3fa85f64-5717-4562-b3fc-2c963f66afa6 of 0x5aa47423abb8abee8819350c is gone",
  "the stamp 2026-12-20T07:03:57+00:00 was accepted",
  `a request ${"that is long and ".repeat(12)}forged was accepted`,
])("a title is short and holds no random id: %s", (message) => {
  const title = titleOf({ message, finding: {} }, []);
  expect(title).not.toMatch(/\d/);
  expect(title.length).toBeLessThanOrEqual(100);
  expect(title.split(" ")[0].toLowerCase()).toBe(message.split(" ")[0]);
});
