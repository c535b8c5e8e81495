import { generateKeyPairSync, type KeyObject } from "node:crypto";
import { defineReference, type Incoming } from "../../harness/index.ts";
import { mistakeBehind } from "../../wire/rfc9421/diagnosis.ts";
import { FEATURES } from "../../wire/rfc9421/features.ts";
import { attempt, Invalid } from "../../wire/rfc9421/message.ts";
import { PROFILES } from "../../wire/rfc9421/profiles.ts";
import { type Config, clientKey, config, GENERAL } from "./config.ts";
import { baseFaults } from "./faults/base.ts";
import { policyFaults } from "./faults/policy.ts";
import { signatureFaults } from "./faults/signature.ts";
import { acceptance } from "./response.ts";
import { type Request, type Rules, rules } from "./rules.ts";
import { variants } from "./variants.ts";
import { Verifier } from "./verifier.ts";

function requestOf({ method, path, query, rawHeaders = [], body }: Incoming, publicUrl: string | undefined): Request {
  const [scheme = "http", authority] = publicUrl?.replace(/\/$/, "").split("://") ?? [];
  return { scheme, authority, method, target: query ? `${path}?${query}` : path, headers: rawHeaders, body };
}

const exported = (key: KeyObject) =>
  String(key.type === "secret" ? key.export() : key.export({ type: "spki", format: "pem" }));

function policySettings(profile: string | undefined): Record<string, unknown> {
  const { components, whenPresent = [], ...others } = GENERAL;
  return {
    ...(profile ? { profile } : { components: [...components, ...whenPresent], ...others }),
    supports: [...FEATURES],
  };
}

export default defineReference<Rules, Config>({
  rules,
  faults: [...signatureFaults, ...baseFaults, ...policyFaults],
  variants,
  config,
  operationOf: () => "request",
  async start({ rules, config, listen, refused, explainWith }) {
    const { profile: name, publicUrl, statesPolicy } = config;
    const profile = PROFILES[name ?? ""] ?? GENERAL;
    const { key, settings } = clientKey(config, profile);
    const own = generateKeyPairSync("ed25519");
    const verifier = new Verifier(rules, profile, key);
    explainWith(() => ({ key: exported(key.key) }));
    const { url } = await listen((incoming) => {
      const request = requestOf(incoming, publicUrl);
      const outcome = attempt(() => verifier.verify(request));
      if (!(outcome instanceof Invalid)) return acceptance(rules, request, outcome?.input[0] ?? [], own.privateKey);
      const { requirement, message: reason } = outcome;
      refused({
        request: `${incoming.method} ${incoming.path}`,
        requirement,
        reason,
        misreading: () => mistakeBehind(request, key.key, [key.algorithm]),
      });
      const challenge = statesPolicy && rules.challenge(profile, request);
      return {
        status: rules.refusalStatus,
        headers: { "Content-Type": "application/json", ...(challenge && { "Accept-Signature": challenge }) },
        body: JSON.stringify({ error: reason }),
      };
    });
    const stated = statesPolicy && { ...policySettings(name), serverKey: exported(own.publicKey) };
    return { url, settings: { ...settings, keyId: key.id, ...(publicUrl && { publicUrl }), ...stated } };
  },
});
