import { dig } from "../../../harness/index.ts";
import type { Provider } from "../provider.ts";

const common = { version: 1, application_id: "1" };
// To an endpoint for webhook events, type 1 is an event and no PING, so it must not lack this.
const event = { type: "SIGCONFORM_TEST", timestamp: "2026-01-01T00:00:00", data: {} };

export const discord: Provider = {
  name: "discord-webhooks",
  title: "Discord interactions and webhook events, for receivers",
  scheme: {
    signed: "{timestamp}{body}",
    algorithm: "ed25519",
    encoding: "hex",
    header: "X-Signature-Ed25519",
    timestampHeader: "X-Signature-Timestamp",
  },
  levels: { stale: "MAY", handshake: "MUST", status401: "SHOULD" },
  kinds: [
    {
      id: "interactions",
      name: "a PING",
      payload: { ...common, type: 1, id: "1", event, token: "test" },
      idAt: "id",
      freeText: "token",
      handshake: {
        expected: '200 with {"type":1} and a Content-Type',
        answer: () => ({ status: 200, headers: { "Content-Type": "application/json" }, body: '{"type":1}' }),
        isAnswered: (reply) => reply.status === 200 && dig(reply.json, "type") === 1 && "content-type" in reply.headers,
      },
    },
    {
      id: "events",
      name: "a PING for webhook events",
      payload: { ...common, type: 0, note: "test" },
      freeText: "note",
      handshake: { expected: "204", answer: () => ({ status: 204 }), isAnswered: ({ status }) => status === 204 },
    },
    {
      id: "command",
      name: "a command",
      payload: { ...common, type: 2, id: "1", data: { id: "1", type: 1, name: "sigconform" }, token: "test" },
      idAt: "id",
      freeText: "token",
    },
  ],
};
