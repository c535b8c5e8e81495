import type { Provider } from "../provider.ts";
import { discord } from "./discord.ts";
import { github } from "./github.ts";
import { hmac } from "./hmac.ts";
import { paddle } from "./paddle.ts";
import { sendgrid } from "./sendgrid.ts";
import { shopify } from "./shopify.ts";
import { slack } from "./slack.ts";
import { standard } from "./standard.ts";
import { stripe } from "./stripe.ts";
import { svix } from "./svix.ts";
import { twilio } from "./twilio.ts";

export const PROVIDERS = {
  standard,
  svix,
  stripe,
  github,
  slack,
  shopify,
  twilio,
  discord,
  paddle,
  sendgrid,
  hmac,
} satisfies Record<string, Provider>;
