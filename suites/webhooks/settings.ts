import { type Suite, UsageError } from "../../harness/index.ts";
import { describedScheme, SCHEME_SETTINGS } from "../../wire/webhooks/described.ts";
import { hmacKey, type Key, newKey, parsePrivateKey, publicText, settingText } from "../../wire/webhooks/keys.ts";
import { type Provider, versionsOf } from "../../wire/webhooks/provider.ts";
import { covers, isHmac, type Scheme } from "../../wire/webhooks/scheme.ts";

export interface Settings {
  secret?: Key;
  privateKey?: Key;
  signingKey?: Key;
  retiredSecret?: string;
  toleranceSeconds?: number;
  publicUrl?: string;
  kind?: string;
  payload?: object;
  freeText?: string;
  eventHeaders?: Record<string, string>;
  refusedWhen?: RegExp;
  /** Where the user describes it. */
  scheme?: Scheme;
}

export const TOLERANCE_SECONDS = 300;

export function settingsSchema(provider: Provider): Suite["settings"] {
  const { scheme, kinds, alternative, levels } = provider;
  const secret = (description: string) => ({ type: "string", minLength: 1, secret: true, description });
  const properties = {
    ...(isHmac(scheme)
      ? {
          secret: secret("The secret that the receiver verifies with"),
          retiredSecret: secret("A secret that has been rotated out, and must no longer work"),
        }
      : { privateKey: { ...secret("The private half of the test key that the receiver trusts"), file: true } }),
    ...(alternative && {
      signingKey: secret(`The key whose ${alternative.version} signatures it trusts: whsk_ and base64`),
    }),
    ...(provider.isDescribedInSettings && SCHEME_SETTINGS),
    ...(covers(scheme, "url") && {
      publicUrl: {
        type: "string",
        pattern: "^https?://",
        examples: ["https://example.com/webhook"],
        description: "The URL that the receiver believes the provider calls. It is signed, and never contacted",
      },
    }),
    ...(levels?.stale && {
      toleranceSeconds: {
        type: "integer",
        minimum: 5,
        default: TOLERANCE_SECONDS,
        description: "How far from its clock the receiver lets a timestamp be",
      },
    }),
    ...(kinds.length > 1 && {
      kind: {
        enum: kinds.map(({ id }) => id),
        examples: [kinds[0].id],
        description: "What the endpoint takes. Found out if it is not given.",
      },
    }),
    payload: {
      type: Array.isArray(kinds[0].payload) ? "array" : "object",
      examples: [kinds[0].payload],
      description: "An event that the receiver takes and that does no harm",
    },
    freeText: {
      type: "string",
      minLength: 1,
      examples: [kinds[0].freeText],
      description: "A member of the payload in which some checks may put any text",
    },
    eventHeaders: {
      type: "object",
      additionalProperties: { type: "string", pattern: "^[ -~]*$" },
      propertyNames: { pattern: "^[\\w.-]+$" },
      examples: [{ "X-Event": "test" }],
      description: "Unsigned headers that go with the payload, such as its type",
    },
    refusedWhen: {
      type: "string",
      minLength: 1,
      examples: ["invalid signature"],
      description:
        "For a receiver that refuses with a 2xx: a regular expression that fits the body, the status or a header line of a refusal",
    },
  };
  return { type: "object", additionalProperties: false, properties };
}

export function prepare(provider: Provider, given: Record<string, unknown>): Settings {
  const settings = { ...given } as Settings;
  if (provider.isDescribedInSettings) settings.scheme = describedScheme(given);
  for (const { scheme, keySetting } of versionsOf(provider)) {
    const text = given[keySetting];
    if (typeof text === "string" && !isHmac(scheme)) settings[keySetting] = parsePrivateKey(scheme, text, keySetting);
  }
  for (const name of ["secret", "retiredSecret"]) assertDecodes(settings.scheme ?? provider.scheme, name, given[name]);
  if (settings.publicUrl && !URL.canParse(settings.publicUrl)) throw new UsageError("publicUrl is not a URL");
  try {
    if (typeof given.refusedWhen === "string") settings.refusedWhen = new RegExp(given.refusedWhen, "i");
  } catch {
    throw new UsageError("refusedWhen is not a regular expression");
  }
  return settings;
}

function assertDecodes(scheme: Scheme, name: string, secret: unknown): void {
  const { secretEncoding, secretPrefix = "" } = scheme;
  if (typeof secret !== "string" || (secretEncoding !== "base64" && secretEncoding !== "hex")) return;
  const form = secretEncoding === "hex" ? /^([0-9a-f]{2})+$/i : /^[A-Za-z0-9+/]+={0,2}$/;
  if (!form.test(secret.replace(secretPrefix, "")) || hmacKey(scheme, secret).length === 0)
    throw new UsageError(`${name} must be ${secretPrefix && `${secretPrefix} and `}${secretEncoding}`);
}

/** The provider keeps its own private key, so a test needs another pair. */
export function starter({ scheme }: Provider): ReturnType<NonNullable<Suite["starter"]>> {
  const key = newKey(scheme);
  if (typeof key === "string") throw new TypeError("a shared secret comes from the receiver");
  return {
    settings: { privateKey: settingText(scheme, key) },
    instructions: ["Give your test instance this public key in place of the provider's:", publicText(key)],
  };
}
