import type { Provider } from "../provider.ts";

const headers = { header: "webhook-signature", idHeader: "webhook-id", timestampHeader: "webhook-timestamp" };
const common = { ...headers, signed: "{id}.{timestamp}.{body}", encoding: "base64", separator: " " } as const;

export const standard: Provider = {
  name: "standard-webhooks",
  title: "Standard Webhooks 1.0.0, for receivers",
  version: "v1",
  scheme: { ...common, algorithm: "sha256", prefix: "v1,", secretPrefix: "whsec_", secretEncoding: "base64" },
  alternative: { version: "v1a", scheme: { ...common, algorithm: "ed25519", prefix: "v1a,", secretPrefix: "whsk_" } },
  otherPrefix: "v1a,",
  otherNames: { header: "svix-signature", idHeader: "svix-id", timestampHeader: "svix-timestamp" },
  levels: { stale: "MUST", future: "MUST", rotation: "MUST" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: { type: "sigconform.test", timestamp: "2024-01-01T00:00:00Z", data: { id: "test/1" } },
      freeText: "note",
    },
  ],
};
