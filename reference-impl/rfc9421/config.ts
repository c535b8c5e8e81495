import { createPublicKey, createSecretKey, generateKeyPairSync, type KeyObject, randomBytes } from "node:crypto";
import { loadPublicKey, UsageError } from "../../harness/index.ts";
import { ALGORITHM_NAMES, type AlgorithmName, algorithmsFor } from "../../wire/rfc9421/algorithms.ts";
import { PROFILES, type Profile } from "../../wire/rfc9421/profiles.ts";
import type { Key } from "./rules.ts";

export interface Config {
  profile?: string;
  algorithm?: AlgorithmName;
  keyId: string;
  publicKey?: string;
  secret?: string;
  publicUrl?: string;
  statesPolicy: boolean;
}

export const config = {
  type: "object",
  additionalProperties: false,
  properties: {
    profile: {
      type: "string",
      enum: Object.keys(PROFILES),
      description: "The application whose rules are enforced. Default: a strict general policy",
    },
    algorithm: { type: "string", enum: ALGORITHM_NAMES, description: "Default: the key's, or the profile's usual one" },
    keyId: { type: "string", default: "test-key", description: "The id of the client's key" },
    publicKey: { type: "string", file: true, description: "The client's key. Default: a new pair is made" },
    secret: {
      type: "string",
      secret: true,
      minLength: 1,
      description: "The client's secret for hmac-sha256, in place of publicKey",
    },
    publicUrl: {
      type: "string",
      pattern: "^https?://[^/?#]+/?$",
      description: "The origin that clients sign for, behind a proxy",
    },
    statesPolicy: {
      type: "boolean",
      default: true,
      description: "Put the policy in the settings that are written and in Accept-Signature, and not only the key",
    },
  },
};

/** The policy where no profile is named. */
export const GENERAL: Profile = {
  components: ["@method", "@authority", "@path"],
  whenPresent: ["content-digest"],
  parameters: ["created", "keyid"],
  window: 300,
  checksDigest: true,
  checksExpiry: true,
  checksNonce: true,
};

/** An RSA key is slow to make, so one serves the whole process. */
let rsaKey: KeyObject | undefined;

function newPrivateKey(algorithm: AlgorithmName): KeyObject {
  if (algorithm === "ed25519") return generateKeyPairSync("ed25519").privateKey;
  if (algorithm.startsWith("ecdsa"))
    return generateKeyPairSync("ec", { namedCurve: algorithm.includes("p256") ? "P-256" : "P-384" }).privateKey;
  rsaKey ??= generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
  return rsaKey;
}

/** The key that the server trusts, and the settings with which a run signs for it. */
export function clientKey(
  { keyId: id, publicKey, secret, algorithm: wanted }: Config,
  profile: Profile,
): { key: Key; settings: Record<string, string> } {
  if (publicKey || secret) {
    const key = publicKey ? loadPublicKey(publicKey, "publicKey") : createSecretKey(Buffer.from(secret ?? ""));
    const allowed = wanted ? [wanted] : (profile.algorithms ?? ALGORITHM_NAMES);
    const algorithm = allowed.find((name) => algorithmsFor(key).includes(name));
    if (!algorithm) throw new UsageError(`the key is not for ${allowed.join(" or ")}`);
    return { key: { id, key, algorithm }, settings: secret && !publicKey ? { secret } : {} };
  }
  const algorithm = wanted ?? profile.algorithms?.[0] ?? "ed25519";
  if (algorithm === "hmac-sha256") {
    const made = randomBytes(32).toString("hex");
    return { key: { id, key: createSecretKey(Buffer.from(made)), algorithm }, settings: { secret: made } };
  }
  const privateKey = newPrivateKey(algorithm);
  return {
    key: { id, key: createPublicKey(privateKey), algorithm },
    settings: { privateKey: String(privateKey.export({ type: "pkcs8", format: "pem" })) },
  };
}
