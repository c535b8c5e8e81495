import { dig } from "../../../harness/index.ts";
import type { Provider } from "../provider.ts";

export const slack: Provider = {
  name: "slack-webhooks",
  title: "Slack requests, for receivers",
  scheme: {
    signed: "v0:{timestamp}:{body}",
    algorithm: "sha256",
    encoding: "hex",
    header: "X-Slack-Signature",
    prefix: "v0=",
    timestampHeader: "X-Slack-Request-Timestamp",
  },
  levels: { stale: "SHOULD", future: "MAY", handshake: "SHOULD" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: {
        type: "event_callback",
        team_id: "T0001",
        api_app_id: "A0001",
        event_id: "Ev",
        event_time: 1767225600,
        event: { type: "sigconform_test", user: "U0001", channel: "C0001", ts: "1767225600.000100", text: "test" },
      },
      idAt: "event_id",
      freeText: "event.text",
    },
    {
      id: "form",
      name: "a slash command",
      form: true,
      payload: {
        command: "/sigconform",
        team_id: "T0001",
        user_id: "U0001",
        channel_id: "C0001",
        trigger_id: "",
        text: "test",
      },
      idAt: "trigger_id",
      freeText: "text",
    },
    {
      id: "url-verification",
      name: "a url_verification",
      payload: { type: "url_verification", challenge: "c", token: "test" },
      idAt: "challenge",
      freeText: "token",
      handshake: {
        expected: "200 with the challenge, as text, as a form or as JSON",
        answer: (event) => ({ status: 200, body: String(dig(event, "challenge")) }),
        isAnswered: ({ status, text, json }, event) =>
          status === 200 &&
          [text.trim(), json, dig(json, "challenge"), new URLSearchParams(text).get("challenge")].includes(
            dig(event, "challenge"),
          ),
      },
    },
  ],
};
