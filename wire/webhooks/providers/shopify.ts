import type { Provider } from "../provider.ts";

export const shopify: Provider = {
  name: "shopify-webhooks",
  title: "Shopify webhooks, for receivers",
  scheme: { signed: "{body}", algorithm: "sha256", encoding: "base64", header: "X-Shopify-Hmac-Sha256" },
  headers: (id) => ({
    "X-Shopify-Topic": "products/update",
    "X-Shopify-Shop-Domain": "sigconform-test.myshopify.com",
    "X-Shopify-API-Version": "2026-01",
    "X-Shopify-Webhook-Id": id,
    "X-Shopify-Event-Id": id,
  }),
  escapesSlashes: true,
  levels: { status401: "SHOULD", large: "SHOULD" },
  kinds: [
    {
      id: "event",
      name: "an event",
      payload: { id: 1, admin_graphql_api_id: "gid://shopify/Product/1", title: "test" },
      freeText: "title",
    },
  ],
};
