import type { Provider } from "../provider.ts";

export const sendgrid: Provider = {
  name: "sendgrid-webhooks",
  title: "SendGrid's Event Webhook, for receivers",
  scheme: {
    signed: "{timestamp}{body}",
    algorithm: "p256",
    encoding: "base64",
    header: "X-Twilio-Email-Event-Webhook-Signature",
    timestampHeader: "X-Twilio-Email-Event-Webhook-Timestamp",
  },
  levels: { stale: "MAY", large: "SHOULD" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: [
        {
          email: "test@example.com",
          event: "processed",
          sg_event_id: "",
          sg_message_id: "sigconform",
          timestamp: 1767225600,
          category: "test",
        },
      ],
      idAt: "0.sg_event_id",
      freeText: "0.category",
    },
  ],
};
