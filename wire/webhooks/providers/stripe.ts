import type { Provider } from "../provider.ts";

export const stripe: Provider = {
  name: "stripe-webhooks",
  title: "Stripe webhooks, for receivers",
  scheme: {
    signed: "{timestamp}.{body}",
    algorithm: "sha256",
    encoding: "hex",
    secretPrefix: "whsec_",
    header: "Stripe-Signature",
    timestampPrefix: "t=",
    prefix: "v1=",
    separator: ",",
  },
  otherPrefix: "v0=",
  levels: { stale: "SHOULD", future: "MAY", rotation: "MUST" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: {
        id: "evt_",
        object: "event",
        type: "customer.updated",
        created: 1767225600,
        livemode: false,
        data: { object: { id: "cus_sigconform", object: "customer", description: "test" } },
      },
      idAt: "id",
      freeText: "data.object.description",
    },
  ],
};
