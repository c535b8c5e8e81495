// Pins our signatures to the verdicts of the providers' libraries.
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { suiteFor } from "../../suites/webhooks/index.ts";
import recorded from "../../vectors/webhooks/verdicts.json" with { type: "json" };
import { isSigned, messageOf } from "../../wire/webhooks/diagnose.ts";
import { entryFor, parsePrivateKey, parsePublicKey, publicText } from "../../wire/webhooks/keys.ts";
import { PROVIDERS } from "../../wire/webhooks/providers/index.ts";
import { digestMatches, signedBytes, unpack } from "../../wire/webhooks/scheme.ts";

const { standard, twilio } = recorded.keys;

/** Requests under a scheme that is not the provider's usual one. */
const OTHER_SCHEMES = {
  "Events header names": { scheme: { header: "Shopify-Hmac-Sha256" } },
  "shared key with HMAC-SHA256": { scheme: { algorithm: "sha256" }, key: twilio.sharedKeySecret },
  "signed with the default port": { scheme: { distort: () => ({ url: "https://hooks.example.test:443/hook" }) } },
  "v1a: Ed25519 over signedText": { scheme: PROVIDERS.standard.alternative.scheme, key: standard.publicKey },
  "v2a: Ed25519 over the SHA-256 of signedText": {
    key: standard.publicKey,
    scheme: {
      algorithm: "ed25519",
      prefix: "v2a,",
      signed: "{body}",
      distort: (message) => ({
        body: createHash("sha256")
          .update(`${standard.endpointId}.${signedBytes(PROVIDERS.standard.scheme, message)}`)
          .digest(),
      }),
    },
  },
};

/** The signature is right, and the library refuses for a reason of its own. */
const REFUSED_ANYWAY = [
  "standard: v1a: Ed25519 over signedText",
  "svix: svix header names, given to the Standard Webhooks library",
  "stripe: thin event, given to the call for snapshot events",
  "shopify: without X-Shopify-Webhook-Id",
  "paddle: two signatures, the valid one first",
  "paddle: subscription.created with nothing but an id",
];

test.each(recorded.requests.map((request) => [`${request.provider}: ${request.name}`, request]))(
  "%s",
  (title, request) => {
    const provider = PROVIDERS[request.provider.replace("-events", "")];
    const other = OTHER_SCHEMES[request.name];
    const scheme = { ...provider.scheme, ...other?.scheme };
    const text = other?.key ?? recorded.keys[request.key].secret ?? recorded.keys[request.key].publicKey;
    const key = scheme.algorithm.startsWith("sha") ? text : parsePublicKey(scheme, text, "key");
    const received = { ...request, body: Buffer.from(request.body) };
    const message = messageOf(scheme, received);
    const age = recorded.now - Number(unpack(scheme, request.headers).timestamp);
    const { stale, future } = provider.levels ?? {};
    const window = provider.windowSeconds ?? (stale === "MAY" ? Number.POSITIVE_INFINITY : 300);
    const isFresh = !(age > window || (future === "MUST" && -age > window));
    const isValid = isSigned(scheme, key, received) && digestMatches(scheme, message) && isFresh;
    expect(isValid).toBe(request.sdk.accepted || REFUSED_ANYWAY.includes(title));
  },
);

test("GitHub's published example", () => {
  const { secret, body, header } = recorded.github;
  expect(entryFor(PROVIDERS.github.scheme, secret, Buffer.from(body))).toBe(header);
});

test.each(["discord", "sendgrid"])("the public key for %s is in the provider's form", (name) => {
  const { privateKeyPem, publicKey } = recorded.keys[name];
  expect(publicText(parsePrivateKey(PROVIDERS[name].scheme, privateKeyPem, "key"))).toBe(publicKey);
});

function explained(name, provider, title, key) {
  const { method, url, headers, body } = recorded.requests.find(
    (each) => each.provider === provider && each.name === title,
  );
  return suiteFor(PROVIDERS[name]).explain({ method, url, path: "/hook", headers, body: Buffer.from(body) }, { key });
}

test("explain names a mistake, and decides nothing without a key", () => {
  expect(explained("twilio", "twilio", "minimal event", twilio.secret).valid).toBe(true);
  expect(explained("twilio", "twilio", "JSON altered after signing", twilio.secret).valid).toBe(false);
  expect(explained("twilio", "twilio", "signed with the other scheme", twilio.secret).misreading.id).toBe(
    "url-other-scheme",
  );
  expect(explained("sendgrid", "sendgrid", "minimal event", recorded.keys.sendgrid.publicKey).valid).toBe(true);
  expect(explained("stripe", "stripe", "minimal event").undecided).toBe(true);
});

test("explain for hmac-webhooks finds the settings of a scheme", () => {
  const { notes } = explained("hmac", "paddle", "minimal event", recorded.keys.paddle.secret);
  expect(JSON.parse(/\{.*/.exec(notes[0])[0])).toMatchObject({
    signed: "{timestamp}:{body}",
    prefix: "h1=",
    separator: ";",
  });
});
