// The vendor's envelopes and statuses. Those of an unsigned request can be tested without an account.
import { block, type Context, dig, expectStatus, fail, skip } from "../../../harness/index.ts";
import { writeBody } from "../../../wire/baoquan/body.ts";
import { expectSame, vendorApis } from "../attestations.ts";
import { type Call, newId } from "../call.ts";
import type { Answer, BaoquanClient } from "../client.ts";
import { CORRUPTED, withSignature } from "../forgeries.ts";
import { type BaoquanCheck, SCHEMAS, WORKS } from "../kit.ts";
import type { Settings } from "../settings.ts";

const ERROR_ENVELOPE = "baoquan/error/envelope";

/** Sends a wrong request: by our account, beside a valid one, or else by a stranger. */
async function answerTo(client: BaoquanClient, t: Context<Settings>, wrong: Partial<Call>): Promise<Answer> {
  if (client.hasAccount) await client.given("a valid request");
  const sender = client.hasAccount ? {} : await client.stranger();
  return t.provoke(() => client.send({ ...sender, ...wrong }));
}

function expectError({ reply, fields }: Answer, what: string): void {
  if (reply.ok) {
    const evidence = { expected: "4xx or 5xx", actual: `${reply}`, wrongStatus: reply.status };
    fail(`${what} was answered with ${reply.status}, not with an error status`, evidence);
  }
  if (reply.json === undefined) fail(`the error for ${what} is not JSON`, { actual: `${reply}` });
  SCHEMAS.error.expect(reply);
  const id = dig(reply.json, "request_id");
  // The vendor's clients take null, and a server may refuse before it has read the id.
  if (id) expectSame(id, fields.request_id, "an error has another request_id than its request");
}

function statusCheck(
  name: string,
  status: number,
  what: string,
  wrong: (client: BaoquanClient) => Partial<Call>,
): BaoquanCheck {
  return {
    id: `baoquan/status/${name}`,
    requirement: "B-ERR-2",
    title: `The answer to ${what} is ${status}`,
    impact: "form",
    needs: [],
    run: async (client, t) => expectStatus((await answerTo(client, t, wrong(client))).reply, status, what),
  };
}

export const responseChecks: BaoquanCheck[] = [
  {
    id: "baoquan/success/envelope",
    requirement: "B-RES-1",
    kind: "schema",
    title: "A success has the request's request_id, and data",
    impact: "form",
    async run(client) {
      const { reply, fields } = await client.given("a valid request");
      SCHEMAS.success.expect(reply);
      expectSame(dig(reply.json, "request_id"), fields.request_id, "a success has another request_id than its request");
    },
  },
  {
    id: ERROR_ENVELOPE,
    requirement: "B-ERR-1",
    kind: "schema",
    title: "A stranger gets an error with request_id, message and a timestamp in milliseconds",
    impact: "form",
    needs: [],
    async run(client, t) {
      const answer = await answerTo(client, t, await client.stranger());
      if (client.hasAccount && answer.accepted)
        block("a stranger's request was accepted, so there is no error to judge");
      expectError(answer, "a stranger's request");
    },
  },
  {
    id: "baoquan/error/failed-signature",
    requirement: "B-ERR-1",
    kind: "schema",
    title: "A wrong or missing signature gets an error of the same form",
    impact: "form",
    explainedBy: [ERROR_ENVELOPE],
    needs: [WORKS.verifying, WORKS.presence],
    run: (client) =>
      client.refuses(
        { "with a wrong signature": CORRUPTED, "without a signature": withSignature(undefined) },
        { refused: expectError },
      ),
  },
  {
    id: "baoquan/error/other-causes",
    requirement: "B-ERR-1",
    kind: "schema",
    title: "If a tonce of 1 or an empty payload is refused, the error has the same form",
    impact: "form",
    explainedBy: [ERROR_ENVELOPE, "error/failed-signature"],
    last: true,
    async run(client, t) {
      const wrongs = { "a tonce of 1": { tonce: "1" }, "the payload {}": { payload: "{}" } };
      let isAnyRefused = false;
      for (const [what, wrong] of Object.entries(wrongs)) {
        const answer = await answerTo(client, t, wrong);
        if (!answer.accepted) expectError(answer, what);
        isAnyRefused ||= !answer.accepted;
      }
      if (!isAnyRefused) skip("the server refuses neither");
    },
  },
  {
    ...statusCheck("failed-signature", 500, "a wrong signature", () => CORRUPTED),
    explainedBy: ["error/failed-signature"],
    needs: [WORKS.verifying],
  },
  statusCheck("unknown-path", 404, "an unknown API", (client) => ({ path: client.pathOf("sigconform-unknown") })),
  {
    ...statusCheck("longer-path", 404, "an API's name with more after it", (client) => ({
      path: client.pathOf("attestations-sigconform"),
    })),
    explainedBy: ["status/unknown-path"],
  },
  {
    ...statusCheck("wrong-verb", 405, "a PUT", () => ({ verb: "PUT" })),
    explainedBy: ["tampering/sent-with-another-verb"],
  },
  {
    ...statusCheck("missing-field", 400, "a request without request_id", () => ({
      forge: () => ({ request_id: undefined }),
    })),
    explainedBy: ["tampering/field-removed"],
    last: true,
  },
  {
    ...statusCheck("unreadable-body", 400, "a body that is not what its Content-Type says", () => ({
      write: (fields, encoding) => ({ ...writeBody(encoding, fields), bytes: Buffer.from("unreadable") }),
    })),
    explainedBy: ["status/missing-field"],
    last: true,
  },
  {
    id: "baoquan/status/bad-payload",
    requirement: "B-ERR-2",
    title: "The answer to a signed payload that lacks every member is 400",
    impact: "leniency",
    flaw: "missing-member",
    last: true,
    async run(client, t) {
      await vendorApis(client, t);
      await client.refuses(
        { "whose payload lacks every member": { payload: "{}" } },
        { refused: ({ reply }, what) => expectStatus(reply, 400, what) },
      );
    },
  },
  {
    id: "baoquan/status/missing-member/of-a-factoid",
    requirement: "B-ERR-2",
    title: "The answer to an attestation whose second factoid lacks a required member is 400",
    impact: "leniency",
    flaw: "missing-member",
    last: true,
    async run(client, t) {
      const api = await vendorApis(client, t);
      const [factoid] = t.settings.payloads.factoids();
      const altered = ["unique_id", "type", "data"].map((name) => [
        `whose second factoid has no ${name}`,
        api.creation({ factoids: [factoid, { ...Object(factoid), unique_id: newId(), [name]: undefined }] }),
      ]);
      return client.refuses(Object.fromEntries(altered), {
        refused: ({ reply }, what) => expectStatus(reply, 400, what),
      });
    },
  },
  {
    id: "baoquan/status/bad-member",
    requirement: "B-ERR-2",
    title: "The answer to an attestation with an overlong unique_id, or a completed that is no truth value, is 400",
    impact: "leniency",
    explainedBy: ["status/bad-payload"],
    last: true,
    async run(client, t) {
      const api = await vendorApis(client, t);
      return client.refuses(
        {
          "whose unique_id has 256 characters": api.creation({ unique_id: newId().padEnd(256, "x") }),
          'whose completed is "perhaps"': api.creation({ completed: "perhaps" }),
        },
        { refused: ({ reply }, what) => expectStatus(reply, 400, what) },
      );
    },
  },
];
