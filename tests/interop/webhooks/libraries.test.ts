// Each suite against a receiver made of its provider's official library. Only the verifying parts are used, offline.
import "@shopify/shopify-api/adapters/node";
import { createServer } from "node:http";
import { createNodeMiddleware, Webhooks } from "@octokit/webhooks";
import { Paddle } from "@paddle/paddle-node-sdk";
import sendgrid from "@sendgrid/eventwebhook";
import { shopifyApi } from "@shopify/shopify-api";
import { HTTPReceiver } from "@slack/bolt";
import { verifyKeyMiddleware, verifyWebhookEventMiddleware } from "discord-interactions";
import express from "express";
import { Webhook as Standard } from "standardwebhooks";
import Stripe from "stripe";
import { Webhook as Svix } from "svix";
import twilio from "twilio";
import { expect, test } from "vitest";
import { runSuite } from "../../../library/index.ts";
import { newKey, publicText, settingText } from "../../../wire/webhooks/keys.ts";
import { PROVIDERS } from "../../../wire/webhooks/providers/index.ts";
import { linesWith } from "../../support/results.ts";
import { listening } from "../../support/servers.ts";

const raw = express.raw({ type: "*/*", limit: "25mb" });
const form = express.urlencoded({ extended: false });
const ok = (_, response) => response.sendStatus(200);
const PUBLIC_URL = "https://hooks.example.test/hook";

/** Answers 200 unless `verify` throws or gives false. */
const verifying =
  (verify, refusal = 400) =>
  async (request, response) => {
    try {
      response.sendStatus((await verify(request)) === false ? refusal : 200);
    } catch {
      response.sendStatus(refusal);
    }
  };

const stripe = (secret, bodyOf = (body) => body) =>
  verifying(({ body, headers }) => Stripe.webhooks.constructEvent(bodyOf(body), headers["stripe-signature"], secret));

/** Each gives Express handlers for a secret or a public key. */
const RECEIVERS = {
  standard: (secret) => [raw, verifying(({ body, headers }) => new Standard(secret).verify(body, headers))],
  svix: (secret) => [raw, verifying(({ body, headers }) => new Svix(secret).verify(body, headers))],
  stripe: (secret) => [raw, stripe(secret)],
  github: (secret) => [createNodeMiddleware(new Webhooks({ secret }), { path: "/hook", log: silent })],
  slack(signingSecret) {
    const receiver = new HTTPReceiver({ signingSecret, endpoints: "/hook", logger: silent });
    receiver.init({ processEvent: ({ ack }) => ack() });
    return [receiver.requestListener];
  },
  shopify(apiSecretKey) {
    const logger = { log() {} };
    const { webhooks } = shopifyApi({
      apiKey: "k",
      apiSecretKey,
      hostName: "localhost",
      apiVersion: "2026-01",
      logger,
    });
    const validate = (rawRequest) => webhooks.validate({ rawBody: String(rawRequest.body), rawRequest });
    return [raw, verifying(async (request) => (await validate(request)).valid, 401)];
  },
  twilio: (authToken) => [form, twilio.webhook(authToken), ok],
  "twilio with JSON, behind a proxy": (authToken) => [
    form,
    express.json({ verify: (request, _, bytes) => Object.assign(request, { rawBody: String(bytes) }) }),
    twilio.webhook(authToken, { host: "hooks.example.test", protocol: "https" }),
    ok,
  ],
  "twilio by validateRequest": (token) => [
    form,
    verifying(({ headers, originalUrl, body = {} }) =>
      twilio.validateRequest(token, headers["x-twilio-signature"] ?? "", `http://${headers.host}${originalUrl}`, body),
    ),
  ],
  discord: (key) => [verifyKeyMiddleware(key), (_, response) => response.sendStatus(400)],
  "discord events": (key) => [verifyWebhookEventMiddleware(key), () => {}],
  paddle: (secret) => [
    raw,
    verifying(({ body, headers }) =>
      new Paddle("k").webhooks.unmarshal(String(body), secret, headers["paddle-signature"]),
    ),
  ],
  sendgrid(key) {
    const [library, names] = [new sendgrid.EventWebhook(), sendgrid.EventWebhookHeader];
    const publicKey = library.convertPublicKeyToECDSA(key);
    const verify = (request) =>
      library.verifySignature(publicKey, request.body, request.get(names.SIGNATURE()), request.get(names.TIMESTAMP()));
    return [raw, verifying(verify, 403)];
  },
};

const silent = Object.fromEntries(
  ["debug", "info", "warn", "error", "setLevel", "setName"].map((name) => [name, () => {}]),
);

async function runAgainst(name, handlersFor, more = {}) {
  const { scheme } = PROVIDERS[name];
  const key = newKey(scheme);
  const isSecret = typeof key === "string";
  const app = express()
    .set("env", "test")
    .post("/hook", ...handlersFor(isSecret ? key : publicText(key)));
  const { url } = await listening(createServer(app));
  const settings = { [isSecret ? "secret" : "privateKey"]: settingText(scheme, key), ...more };
  return runSuite(`${name}-webhooks`, { url: `${url}/hook`, settings });
}

test.each(Object.keys(RECEIVERS))("a receiver made of the library for %s conforms", async (name) => {
  const more = name.includes("proxy") ? { publicUrl: PUBLIC_URL } : {};
  const result = await runAgainst(name.split(" ")[0], RECEIVERS[name], more);
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  expect(result.verdict).toBe("conforms");
});

const causesOf = ({ causes }) => causes.map(({ impact, title }) => `${impact}: ${title}`);

test("express.json() in front of Stripe's library is named", async () => {
  const result = await runAgainst("stripe", (secret) => [express.json(), raw, stripe(secret)]);
  expect(causesOf(result)).toEqual(["rejection: A valid event was refused by a receiver that parses the body first"]);
});

test("another secret is not taken for a parser", async () => {
  const result = await runAgainst("stripe", () => [raw, stripe("whsec_another")]);
  expect(causesOf(result)).toEqual(["rejection: An event with a valid signature was not accepted"]);
});

test("three bugs at once are three causes", async () => {
  const skipUnsigned = (request, response, next) => (request.get("stripe-signature") ? next() : ok(request, response));
  const ageless = (secret) =>
    verifying(({ body, headers }) =>
      Stripe.webhooks.constructEvent(JSON.stringify(body, null, 2), headers["stripe-signature"], secret, 1e10),
    );
  expect(causesOf(await runAgainst("stripe", (secret) => [express.json(), skipUnsigned, ageless(secret)]))).toEqual([
    "forgery: An event without its signature was accepted",
    "forgery: An event that is 11 minutes old was accepted",
    "rejection: The server parses the body and writes it again, indented",
  ]);
});

test("Twilio's middleware behind a proxy that it does not know of is named", async () => {
  const result = await runAgainst("twilio", RECEIVERS.twilio, { publicUrl: PUBLIC_URL });
  expect(causesOf(result)).toEqual(["rejection: The server verifies the URL as it sees it behind the proxy"]);
});
