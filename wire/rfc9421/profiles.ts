// What deployed applications demand of a signature (section 1.4), from their own documents.
import type { AlgorithmName } from "./algorithms.ts";
import { fieldOf, type Message, splitTarget } from "./message.ts";

export interface Profile {
  /** These must be covered. */
  components: string[];
  /** These must be covered where the request has them. */
  whenPresent?: string[];
  /** A component that will do in another's place. */
  alternatives?: Record<string, string>;
  /** These must be given. */
  parameters: string[];
  /** What its clients cover and give besides. */
  customary?: { whenPresent?: string[]; parameters?: string[] };
  forbidden?: string[];
  tag?: string;
  /** The usual one is first. */
  algorithms?: AlgorithmName[];
  hash?: string;
  /** No signature is valid this many seconds before or after its `created`. */
  window?: number;
  checksDigest?: boolean;
  checksExpiry?: boolean;
  checksNonce?: boolean;
}

export const PROFILES: Record<string, Profile> = {
  "web-bot-auth": {
    components: ["@authority"],
    whenPresent: ["signature-agent"],
    alternatives: { "@authority": "@target-uri" },
    parameters: ["created", "expires", "keyid", "tag"],
    customary: { parameters: ["alg"] },
    tag: "web-bot-auth",
    algorithms: ["ed25519", "rsa-pss-sha512", "ecdsa-p256-sha256", "ecdsa-p384-sha384", "rsa-v1_5-sha256"],
    checksExpiry: true,
  },
  mastodon: {
    components: ["@method", "@target-uri"],
    whenPresent: ["content-digest"],
    parameters: ["created", "keyid"],
    algorithms: ["rsa-v1_5-sha256"],
    window: 13 * 3600,
    checksDigest: true,
    checksExpiry: true,
  },
  gnap: {
    components: ["@method", "@target-uri"],
    whenPresent: ["content-digest", "authorization"],
    parameters: ["created", "keyid", "tag"],
    customary: { parameters: ["nonce"] },
    forbidden: ["alg"],
    tag: "gnap",
    // GNAP gives no number, but half a day is not "sufficiently close" by any reading.
    window: 12 * 3600,
    checksDigest: true,
    checksNonce: true,
  },
  "open-payments": {
    components: ["@method", "@target-uri"],
    whenPresent: ["content-digest", "authorization"],
    parameters: ["keyid", "created"],
    customary: { whenPresent: ["content-length", "content-type"], parameters: ["alg"] },
    algorithms: ["ed25519"],
    hash: "sha-512",
    checksDigest: true,
  },
  ucp: {
    components: ["@method", "@authority", "@path"],
    whenPresent: ["@query", "content-digest", "content-type", "ucp-agent", "signature-agent", "idempotency-key"],
    parameters: ["keyid"],
    customary: { parameters: ["created"] },
    forbidden: ["alg"],
    algorithms: ["ecdsa-p256-sha256", "ecdsa-p384-sha384", "ed25519"],
    checksDigest: true,
  },
  adcp: {
    components: ["@method", "@target-uri", "@authority"],
    whenPresent: ["content-type", "content-digest"],
    parameters: ["created", "expires", "nonce", "keyid", "alg", "tag"],
    tag: "adcp/request-signing/v1",
    algorithms: ["ed25519", "ecdsa-p256-sha256"],
    window: 360,
    checksDigest: true,
    checksExpiry: true,
    checksNonce: true,
  },
};

export function isPresent(name: string, message: Message): boolean {
  return name === "@query" ? splitTarget(message).query !== "" : fieldOf(message, name) !== undefined;
}

/** What a profile demands that a signature of this request covers. */
export function demandedOf({ components, whenPresent = [] }: Profile, message: Message): string[] {
  return [...components, ...whenPresent.filter((name) => isPresent(name, message))];
}

/** An identifier without its parameters. */
export function nameOf(component: string): string {
  return component.replace(/;.*/s, "");
}
