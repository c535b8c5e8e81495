import type { Provider } from "../provider.ts";

export const paddle: Provider = {
  name: "paddle-webhooks",
  title: "Paddle Billing webhooks, for receivers",
  scheme: {
    signed: "{timestamp}:{body}",
    algorithm: "sha256",
    encoding: "hex",
    secretPrefix: "pdl_ntfset_",
    header: "Paddle-Signature",
    timestampPrefix: "ts=",
    prefix: "h1=",
    separator: ";",
  },
  levels: { stale: "MAY", future: "MAY", rotation: "MAY" },
  windowSeconds: 5,
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: {
        event_id: "evt_",
        event_type: "customer.updated",
        occurred_at: "2026-01-01T00:00:00Z",
        notification_id: "ntf_sigconform",
        data: { id: "ctm_sigconform", name: "test" },
      },
      idAt: "event_id",
      freeText: "data.name",
    },
  ],
};
