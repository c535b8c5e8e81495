import type { Provider } from "../provider.ts";

export const hmac: Provider = {
  name: "hmac-webhooks",
  title: "Webhooks under any HMAC scheme, for receivers",
  isDescribedInSettings: true,
  scheme: {
    signed: "{id}.{timestamp}.{body}",
    algorithm: "sha256",
    encoding: "hex",
    header: "X-Signature",
    prefix: "sha256=",
    timestampHeader: "X-Timestamp",
    idHeader: "X-Delivery",
  },
  levels: { stale: "SHOULD", future: "MAY" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: { id: "", type: "sigconform.test", note: "test" },
      idAt: "id",
      freeText: "note",
    },
  ],
};
