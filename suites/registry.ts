import type { Suite } from "../harness/index.ts";
import type { PROVIDERS } from "../wire/webhooks/providers/index.ts";

const webhooks = (provider: keyof typeof PROVIDERS) => async () => ({
  default: (await import("./webhooks/index.ts")).builtIn(provider),
});

/** No suite is loaded until it is asked for. */
export const SUITES: Record<string, () => Promise<{ default: Suite }>> = {
  didery: () => import("./didery/index.ts"),
  vocdoni: () => import("./vocdoni/index.ts"),
  baoquan: () => import("./baoquan/index.ts"),
  virgil: () => import("./virgil/index.ts"),
  keytalk: () => import("./keytalk/index.ts"),
  "standard-webhooks": webhooks("standard"),
  "svix-webhooks": webhooks("svix"),
  "stripe-webhooks": webhooks("stripe"),
  "github-webhooks": webhooks("github"),
  "slack-webhooks": webhooks("slack"),
  "shopify-webhooks": webhooks("shopify"),
  "twilio-webhooks": webhooks("twilio"),
  "discord-webhooks": webhooks("discord"),
  "paddle-webhooks": webhooks("paddle"),
  "sendgrid-webhooks": webhooks("sendgrid"),
  "hmac-webhooks": webhooks("hmac"),
  rfc9421: () => import("./rfc9421/index.ts"),
};
