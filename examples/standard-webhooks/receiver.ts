// The reference receiver.
import { createPublicKey, type KeyObject, randomBytes, timingSafeEqual, verify } from "node:crypto";
import type { Host, Incoming } from "sigconform/suite";
import { AS_SPECIFIED, parseSigningKey, type Signed, type Signing, symmetric } from "./signing.ts";

export const TOLERANCE_SECONDS = 300;

export interface Keys {
  secret: string;
  retiredSecret: string;
  publicKey: KeyObject;
}

export const rules = {
  signing: AS_SPECIFIED,
  hasHeaders: ({ headers }: Incoming) => ["id", "timestamp", "signature"].every((name) => headers[`webhook-${name}`]),
  isFresh: (timestamp: string) =>
    /^\d+$/.test(timestamp) && Math.abs(Date.now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS,
  entries: (header: string) => header.split(" "),
  isEnough: (valid: boolean[]) => valid.includes(true),
  refusalStatus: 401,

  isValid(entry: string, message: Signed, keys: Keys, signing: Signing): boolean {
    if (entry.startsWith("v1a,")) {
      const signature = signing.decode(entry.slice(4));
      return (
        signing.encode(signature) === entry.slice(4) &&
        verify(null, signing.content(message), keys.publicKey, signature)
      );
    }
    const [given, expected] = [Buffer.from(entry), Buffer.from(symmetric(keys.secret)(message, signing))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  },
};

export type Rules = typeof rules;

export async function start({ rules, listen, refused }: Host<Rules, unknown>) {
  const [secret, retiredSecret, signingKey] = [newKey("whsec_"), newKey("whsec_"), newKey("whsk_")];
  const keys = { secret, retiredSecret, publicKey: createPublicKey(parseSigningKey(signingKey)) };

  const { url } = await listen((request) => {
    const refuse = (requirement: string, reason: string) => {
      refused({ request: `${request.method} ${request.path}`, requirement, reason });
      return { status: rules.refusalStatus };
    };
    const {
      "webhook-id": id = "",
      "webhook-timestamp": timestamp = "",
      "webhook-signature": header = "",
    } = request.headers;
    if (!rules.hasHeaders(request)) return refuse("HDR-1", "a webhook header is missing");
    if (!rules.isFresh(timestamp)) return refuse("TIME-1", "the timestamp is outside the tolerance");
    const valid = rules
      .entries(header)
      .map((entry) => rules.isValid(entry, { id, timestamp, body: request.body }, keys, rules.signing));
    return rules.isEnough(valid) ? { status: 204 } : refuse("SIG-3", "no signature is valid");
  });
  return { url, settings: { secret, retiredSecret, signingKey } };
}

function newKey(prefix: string): string {
  return prefix + randomBytes(32).toString("base64");
}
