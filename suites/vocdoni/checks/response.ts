// The sections "Success" and "Error".
import { block, type Context, dig, fail, type Reply, section, skip } from "../../../harness/index.ts";
import {
  type Answer,
  expectEcho,
  expectEnvelope,
  expectShape,
  skipIfUnanswered,
  succeeded,
  UNANSWERED,
} from "../answer.ts";
import { isNotice, nonce, PATIENCE_MS } from "../channel.ts";
import { ERROR_SHAPE, UNKNOWN_METHOD, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { anyText } from "../generators.ts";
import { failures, type Sample, successes } from "../samples.ts";
import type { Settings } from "../settings.ts";

export const OUTER_ID = "vocdoni/success/outer-id";
export const INNER_ID = "vocdoni/success/inner-id";
export const ANY_ID = "vocdoni/success/any-id";
const ERROR_OUTER_ID = "vocdoni/error/outer-id";
const ERROR_INNER_ID = "vocdoni/error/inner-id";
const ECHOES = [OUTER_ID, INNER_ID, ERROR_OUTER_ID, ERROR_INNER_ID];

/** A server may limit the length of an id, but may not change one that it takes. */
const SHORT_ID = 128;
const AWKWARD_IDS = [
  "",
  "007",
  " Padded Id ",
  'a"b\\c',
  "e\u0301é中🙂",
  "<a>&\u2028",
  '"request":{',
  "__proto__",
  "x".repeat(300),
];
const IN_FLIGHT = 8;

/** A server may refuse an id that is empty or that it has seen before, so such a refusal gets a second try. */
export async function callWithId(client: VocdoniClient, id: string): Promise<Answer> {
  const answer = await client.callPublic({ id });
  return answer.succeeded ? answer : client.callPublic({ id: nonce() + id });
}

async function errorEnvelopes(client: VocdoniClient, t: Context<Settings>): Promise<Sample[]> {
  const errors = (await failures(client, t)).filter(([, answer]) => answer.response && !answer.succeeded);
  return errors.length > 0
    ? errors
    : block(`no call was answered with an error envelope, which ${ERROR_SHAPE} reports`);
}

export const unknownMethod: VocdoniCheck = {
  id: UNKNOWN_METHOD,
  requirement: "V-ERR-2",
  title: "An unknown method gets an error envelope",
  impact: "leniency",
  run: (client, t) =>
    t.refuses({
      altered: { "a call to an unknown method": () => client.callUnknown() },
      twin: () => client.callPublic(),
      accepted: succeeded,
      refused: expectEnvelope,
    }),
};

export const responseChecks: VocdoniCheck[] = section({ impact: "form" }, [
  {
    id: OUTER_ID,
    requirement: "V-RES-1",
    title: "A success carries the call's id",
    async run(client, t) {
      for (const [what, answer] of await successes(client, t)) expectEcho(answer, "id", what);
    },
  },
  {
    id: INNER_ID,
    requirement: "V-RES-2",
    title: "A success repeats the call's id in response.request",
    async run(client, t) {
      for (const [what, answer] of await successes(client, t)) expectEcho(answer, "response.request", what);
    },
  },
  {
    id: "vocdoni/success/shape",
    requirement: "V-RES-3",
    kind: "schema",
    title: "A success has ok set to true",
    explainedBy: [OUTER_ID, INNER_ID],
    async run(client, t) {
      for (const [what, answer] of await successes(client, t)) expectShape(answer, "success", what);
    },
  },
  {
    id: ANY_ID,
    requirement: "V-RES-1",
    kind: "property",
    title: "Any string comes back as the outer id",
    explainedBy: [OUTER_ID],
    run: (client, t) =>
      t.forAll(
        anyText,
        async (id) => {
          const answer = await callWithId(client, id);
          if (!answer.succeeded && id.length > SHORT_ID) return t.reading("an id of 300 characters", "refused");
          expectEcho(answer, "id", "a call with an unusual id");
          if (!answer.succeeded)
            fail("a call with an unusual id was refused", {
              impact: "rejection",
              expected: "a success",
              actual: `${answer}`,
            });
        },
        { independent: true, examples: AWKWARD_IDS },
      ),
  },
  {
    id: "vocdoni/success/any-inner-id",
    requirement: "V-RES-2",
    kind: "property",
    title: "Any string comes back in response.request",
    explainedBy: [INNER_ID, ANY_ID],
    run: (client, t) =>
      t.forAll(
        anyText,
        async (id) => {
          const answer = await callWithId(client, id);
          if (answer.succeeded || id.length <= SHORT_ID)
            expectEcho(answer, "response.request", "a call with an unusual id");
        },
        { independent: true, examples: AWKWARD_IDS, weight: 0.5 },
      ),
  },
  {
    id: ERROR_OUTER_ID,
    requirement: "V-RES-1",
    title: "An error carries the call's id",
    explainedBy: [OUTER_ID],
    async run(client, t) {
      for (const [what, answer] of await errorEnvelopes(client, t)) expectEcho(answer, "id", what);
    },
  },
  {
    id: ERROR_INNER_ID,
    requirement: "V-RES-2",
    title: "An error repeats the call's id in response.request",
    explainedBy: [INNER_ID],
    async run(client, t) {
      for (const [what, answer] of await errorEnvelopes(client, t)) expectEcho(answer, "response.request", what);
    },
  },
  {
    id: ERROR_SHAPE,
    requirement: "V-ERR-1",
    kind: "schema",
    title: "An error has ok set to false and a message, whatever its cause",
    explainedBy: [UNKNOWN_METHOD, ERROR_OUTER_ID, ERROR_INNER_ID],
    async run(client, t) {
      for (const [what, answer] of await failures(client, t, true)) {
        expectShape(answer, "error", what);
        if (answer.response?.message === "")
          t.warn(`the answer to ${what} has an empty message, which explains nothing`);
      }
    },
  },
  {
    id: "vocdoni/error/incomplete-request",
    requirement: "V-ERR-1",
    kind: "schema",
    title: "A request that lacks its method, or the method's fields, gets the same error envelope",
    flaw: "no-method",
    explainedBy: [ERROR_SHAPE, ERROR_OUTER_ID, ERROR_INNER_ID],
    last: true,
    async run(client, t) {
      const { privateKey, protectedMethod: method } = t.settings;
      const sending = { patienceMs: PATIENCE_MS };
      const noMethod = "a request without a method";
      const calls: Record<string, () => Promise<Answer>> = { [noMethod]: () => client.unsigned({}, sending) };
      // Nothing is known of what another method would do without its fields.
      if (privateKey && method === "addFile") {
        calls[`a signed call to ${method} without its fields`] = () => client.call({ ...sending, request: { method } });
      }
      let judged = 0;
      const unanswered: string[] = [];
      for (const [what, send] of Object.entries(calls)) {
        const answer = await t.provoke(send, what);
        if (answer.reply.status >= 500) expectEnvelope(answer, what);
        if (answer.isMissing) unanswered.push(what);
        // A framework may refuse these before the API sees them.
        if (!answer.response || answer.succeeded) continue;
        expectShape(answer, "error", what);
        expectEcho(answer, "id", what);
        expectEcho(answer, "response.request", what);
        judged++;
      }
      if (unanswered.includes(noMethod)) return t.warn(`${noMethod} got no answer`, UNANSWERED);
      // The specification defines no method, and the Go router's addFile does not answer a call without its fields.
      skipIfUnanswered(unanswered);
      if (judged === 0) skip("no such request was answered with an error envelope");
    },
  },
  {
    id: "vocdoni/error/no-request",
    requirement: "V-ERR-1",
    title: "A call that has an id but no request is not answered with a bare server error",
    flaw: "no-request",
    explainedBy: [ERROR_SHAPE],
    last: true,
    async run(client, t) {
      const what = "a call with only an id";
      const answer = await t.provoke(() => client.malformed((id) => JSON.stringify({ id })), what);
      if (answer.isMissing) skip("it got no answer, which vocdoni/request/no-request judges");
      if (answer.reply.status >= 500) expectEnvelope(answer, what);
    },
  },
  {
    id: "vocdoni/success/in-flight",
    requirement: "V-RES-1",
    title: "Of several calls in flight, on one WebSocket too, each gets its own answer under its own id",
    explainedBy: [...ECHOES, UNKNOWN_METHOD, "vocdoni/request/after-error"],
    alone: true,
    async run(client, t) {
      await client.needLastingSocket();
      const first = await t.given("a lone call", () => client.succeeds());
      // Time enough for a server that takes them one by one, and much more slowly than it took the first.
      const patienceMs = 5000 + 4 * IN_FLIGHT * (first.receivedAt - first.sentAt);
      const mayFail = !(await client.hangsUpAfterError());
      const isToFail = (at: number) => mayFail && at % 2 === 1;
      const socket = await client.channel.connection();
      const ids = Array.from({ length: IN_FLIGHT }, nonce);
      const waiting = new Set<unknown>(ids);
      const calls = ids.map((id, at) => {
        // An answer that belongs to no waiting call goes to the oldest, which then shows it as the wrong one.
        const isReply = (reply: Reply) =>
          !isNotice(reply) &&
          (dig(reply.json, "id") === id || !waiting.has(dig(reply.json, "id"))) &&
          waiting.delete(id);
        const sending = { id, socket, patienceMs, isReply };
        return isToFail(at) ? client.callUnknown(sending) : client.callPublic(sending);
      });
      for (const [at, answer] of (await settled(calls)).entries()) {
        const what = `one of ${IN_FLIGHT} calls in flight`;
        if (answer.isMissing) fail(`${what} got no answer`, { impact: "rejection" });
        expectEcho(answer, "id", what);
        expectEcho(answer, "response.request", what);
        if (answer.succeeded === isToFail(at)) fail(`${what} got another call's result`, { actual: `${answer}` });
      }
    },
  },
  {
    id: "vocdoni/error/inherited-names",
    requirement: "V-ERR-2",
    title: "The names that every object has are unknown methods too",
    impact: "leniency",
    explainedBy: [UNKNOWN_METHOD],
    last: true,
    run: (client, t) =>
      t.refuses({
        altered: Object.fromEntries(
          ["toString", "constructor", "__proto__"].map((method) => [
            `a call to ${method}`,
            () => client.unsigned({ method }),
          ]),
        ),
        twin: () => client.callPublic(),
        accepted: succeeded,
        refused: expectEnvelope,
      }),
  },
]);

/** Like `Promise.all`, but leaves no call under way when one of them throws. */
async function settled(calls: Promise<Answer>[]): Promise<Answer[]> {
  await Promise.allSettled(calls);
  return Promise.all(calls);
}
