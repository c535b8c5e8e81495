import { expect, test } from "vitest";
import { runAgainstReference } from "../../harness/selftest/selftest.ts";
import { runSuite } from "../../library/index.ts";
import server from "../../reference-impl/baoquan/index.ts";
import suite from "../../suites/baoquan/index.ts";
import { checkIn, idsWith } from "../support/results.ts";
import { inFrontOf } from "../support/servers.ts";
import { account, serverWithKeys } from "./support.ts";

const FIRST = "signature/accepted";
const run = (url, only, settings = {}, options = {}) =>
  runSuite("baoquan", { url, settings: { ...account, ...settings }, runs: 1, only: [FIRST, ...only], ...options });

/** A whole run against a server with all these faults, which must replace different rules. */
function runWith(...ids) {
  const changes = server.faults.filter(({ id }) => ids.includes(id)).map(({ rules }) => rules(server.rules));
  return runAgainstReference(suite, { ...server, rules: Object.assign({}, server.rules, ...changes) }, {}, { runs: 1 });
}

test.each([
  ["stale-tonce", "tonce/outside", {}],
  ["stale-tonce", "tonce/outside", { tonceWindow: 0 }],
  ["request-ids-forgotten", "replay/read", {}],
  ["unique-id-ignored", "replay/creation", {}],
  ["factoid-stored-twice", "replay/addition", {}],
  ["checksums-ignored", "files/checksums", {}],
  ["added-files-unchecked", "files/added-later", {}],
])("%s lets a stranger in, so %s warns though nothing is claimed by %o", async (fault, check, settings) => {
  const result = await run((await serverWithKeys({}, { fault })).url, [check], settings);
  expect(checkIn(result, `baoquan/${check}`)).toMatchObject({ outcome: "warn", finding: { impact: "forgery" } });
});

test("a window wider than the vendor's is no forgery unless the vendor's is claimed", async () => {
  const { url } = await serverWithKeys({ tonceWindow: 900 });
  expect((await run(url, ["tonce/outside"])).causes).toEqual([]);
  expect((await run(url, ["tonce/outside"], { vendorApi: true })).causes).toMatchObject([{ impact: "forgery" }]);
});

test.each([
  ["signature-optional", "unverified-factoids"],
  ["unverified", "checksums-ignored"],
  ["attestation-id", "added-files-unchecked"],
  ["json-compacted", "unknown-key-unverified"],
])("%s and %s in one server are two causes", async (...faults) => {
  const { causes } = await runWith(...faults);
  expect(causes).toHaveLength(2);
  expect(causes[0].impact).toBe("forgery");
});

test("a forgery that passes at its second try is found where request ids are single-use", async () => {
  const { url } = await serverWithKeys({ singleUseIds: true }, { fault: "retry-unverified" });
  expect(idsWith(await run(url, ["signature/repeated"]), "fail")).toEqual(["baoquan/signature/repeated"]);
});

test("every attestation that a run makes is listed", async () => {
  let count = 0;
  const open = (payload) => ({ ...server.rules.open(payload), no: `N${++count}` });
  const only = [FIRST, "attestation/read", "files/accepted"];
  const { leftBehind } = await runAgainstReference(
    suite,
    { ...server, rules: { ...server.rules, open } },
    {},
    { only },
  );
  expect(leftBehind.toSorted()).toEqual(Array.from({ length: count }, (_, at) => `attestation N${at + 1}`).sort());
});

test("a server that closes the connection in place of a refusal passes no check of one", async () => {
  const { url } = await serverWithKeys();
  const mute = await inFrontOf(url, async (request, response) => {
    const headers = { "content-type": request.headers["content-type"] ?? "" };
    const answer = await fetch(url + request.url, { method: "POST", headers, body: request.body });
    // The run's first trials and its ping need their refusals.
    const isAnswered = answer.ok || answer.status === 500 || request.method === "GET";
    return isAnswered ? response.writeHead(answer.status).end(await answer.text()) : response.destroy();
  });
  const only = ["signature/missing", "key/no-account", "tonce/outside", "replay/read", "attestation/completed"];
  expect(idsWith(await run(mute.url, only, {}, { recoveryMs: 0 }), "pass")).toEqual([`baoquan/${FIRST}`]);
});

test.each([
  "signature-optional",
  "fails-open-on-missing-field",
  "unknown-key-unverified",
  "inherited-access-keys",
  "signature-remembered",
  "request-ids-forgotten",
])("%s stays apart from a swallowed padding error, which also trips signature/corrupted", async (fault) => {
  const { causes } = await runWith("fails-open-on-padding", fault);
  expect(causes.map(({ impact }) => impact)).toEqual(["forgery", "forgery"]);
});

test.each(["access-key-first", "tonce-milliseconds"])(
  "the two texts of the finding %s differ only in it",
  async (fault) => {
    const { finding } = checkIn(await run((await serverWithKeys({}, { fault })).url, []), `baoquan/${FIRST}`);
    const [spec, server] = [finding.specBytes.text, finding.serverBytes.text];
    const [, head, id, tonce, payload] = new RegExp(`^(.*?)(Sc\\w{20})${account.accessKey}(\\d+)(.*)$`).exec(spec);
    const middle =
      fault === "access-key-first" ? account.accessKey + id + tonce : `${id}${account.accessKey}${tonce}000`;
    expect(server).toBe(head + middle + payload);
  },
);
