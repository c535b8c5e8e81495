import { block, type Context, fail, type Reply, section } from "../../../harness/index.ts";
import { writeEnvelope } from "../../../wire/vocdoni/envelope.ts";
import { stringify } from "../../../wire/vocdoni/stringify.ts";
import { type Answer, expectEnvelope, skipIfUnanswered, succeeded, UNANSWERED } from "../answer.ts";
import { isNotice, PATIENCE_MS } from "../channel.ts";
import { ANSWERED, EXTRA, UNKNOWN_METHOD, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { derived } from "../forgeries.ts";
import type { Settings } from "../settings.ts";

/**
 * Holds that no body succeeds. Silence only earns a warning, and ends the check, as each one costs a wait. Where the
 * bodies have no id to answer under, the server `mayClose` a WebSocket, which is no finding and no refusal either.
 */
async function neverSucceeds(
  client: VocdoniClient,
  t: Context<Settings>,
  bodies: Record<string, (id: string) => string>,
  { mayClose = false } = {},
) {
  const closedOn: string[] = [];
  for (const [what, write] of Object.entries(bodies)) {
    const socket = await client.channel.connection();
    const [answer] = await t.refuses({
      altered: { [what]: () => client.malformed(write, socket) },
      twin: () => client.callPublic(),
      accepted: succeeded,
    });
    if (answer?.isMissing) {
      if (!mayClose || !socket || socket.open) return t.warn(`${what} got no answer`, UNANSWERED);
      closedOn.push(what);
    }
    socket?.close();
  }
  skipIfUnanswered(closedOn);
}

const withRequest = (text: string) => (id: string) => writeEnvelope("request", id, text);

export const answered: VocdoniCheck = {
  id: ANSWERED,
  requirement: "V-REQ-1",
  title: "A call to the public method is answered",
  impact: "rejection",
  async run(client, t) {
    const { method } = await client.publicRequest();
    const isError = ({ response }: Answer) => response !== undefined && Boolean(response.message);
    const answer = await t.accepts({
      what: `a call to ${method}`,
      send: () => client.callPublic(),
      accepted: (each) => each.succeeded || isError(each),
    });
    // The specification defines no method, so a server that lacks this one breaks no rule.
    if (!answer.succeeded) {
      block(
        `needs the settings "publicMethod" and "publicParams" to name a call that succeeds; ${method} got ${answer}`,
      );
    }
    if (method !== t.settings.publicMethod) t.reading("name of the public method", String(method));
  },
};

export const requestChecks: VocdoniCheck[] = section({ impact: "leniency" }, [
  {
    id: "vocdoni/request/any-layout",
    requirement: "V-REQ-1",
    title: "A call is answered whatever the order and spacing of its members",
    impact: "rejection",
    async run(client) {
      const request = await client.publicRequest();
      const draft = (id: string) => ({ body: `\n${JSON.stringify({ request, id }, null, "\t")}\r\n` });
      await client.succeeds("an indented call with its id last", () => client.channel.send(draft));
    },
  },
  {
    id: "vocdoni/request/after-error",
    requirement: "V-REQ-1",
    title: "A call is answered after another has failed, on the same WebSocket too",
    impact: "rejection",
    async run(client, t) {
      await client.needLastingSocket();
      // The specification says nothing of connections.
      if (await client.hangsUpAfterError()) {
        return t.warn("the server closes the WebSocket after an error, so other calls on it are lost");
      }
      const socket = await client.channel.connection();
      const { id, sentAt, receivedAt } = await t.given("a failed call", () => client.callUnknown({ socket }));
      // A second answer to the failed call is not this one's.
      const isReply = (reply: Reply) => !isNotice(reply) && !reply.text.includes(id);
      const send = () =>
        client.callPublic({ socket, isReply, patienceMs: 2 * PATIENCE_MS + 4 * (receivedAt - sentAt) });
      await client.succeeds("a public call after a failed one", send);
    },
  },
  {
    id: "vocdoni/request/extra-field",
    requirement: "V-REQ-4",
    title: "A field that the method does not define is ignored, or refused with an error",
    impact: "form",
    async run(client, t) {
      const [what, request] = ["a call with an extra field", { ...(await client.publicRequest()), [EXTRA]: 1 }];
      const answer = await t.provoke(() => client.unsigned(request), what);
      expectEnvelope(answer, what);
      t.reading("fields that the method does not define", answer.succeeded ? "ignored" : "refused");
    },
  },
  derived("vocdoni/request/no-method", {
    title: "A request whose method is missing, empty or no string does not succeed",
    explainedBy: [UNKNOWN_METHOD],
    async run(client, t, tryCases) {
      await tryCases();
      const request = { ...(await client.publicRequest()), method: "" };
      await neverSucceeds(client, t, { "an empty method": withRequest(stringify(request)) });
    },
  }),
  derived("vocdoni/request/no-request", {
    title: "A call whose request is missing or no object does not succeed",
    async run(client, t, tryCases) {
      await tryCases();
      const request = await client.publicRequest();
      await neverSucceeds(client, t, {
        "a call with its method outside request": (id) => JSON.stringify({ id, ...request }),
        "a request that is a string": withRequest(JSON.stringify(request.method)),
        "a request that is an empty list": withRequest("[]"),
      });
    },
  }),
  {
    id: "vocdoni/request/no-id",
    requirement: "V-REQ-3",
    title: "A call without an id is refused",
    last: true,
    async run(client, t) {
      const text = stringify(await client.publicRequest());
      const [answer] = await t.refuses({
        altered: { "a call without an id": () => client.malformed(() => writeEnvelope("request", undefined, text)) },
        twin: () => client.callPublic(),
        accepted: succeeded,
      });
      if (answer?.isMissing) fail("a call without an id got no answer", { ...UNANSWERED, impact: "form" });
    },
  },
  {
    id: "vocdoni/request/broken-json",
    requirement: "V-REQ-2",
    title: "A body that is no JSON object does not succeed",
    last: true,
    async run(client, t) {
      const whole = withRequest(stringify(await client.publicRequest()));
      const bodies = {
        "a call that is cut short": (id: string) => whole(id).slice(0, -3),
        "a body that is not JSON": () => "hello",
        "a body that is null": () => "null",
      };
      await neverSucceeds(client, t, bodies, { mayClose: true });
    },
  },
]);
