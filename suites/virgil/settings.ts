import { UsageError } from "../../harness/index.ts";
import { type CipherName, PAYLOAD_CIPHERS } from "../../wire/virgil/algorithms.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import { KDFS, type Kdf, wrapKey } from "../../wire/virgil/key-wrap.ts";
import { KEY_TYPES, type KeyType, type PrivateKey, type PublicKey } from "../../wire/virgil/keys.ts";
import { type Identity, UUID_PATTERN } from "../../wire/virgil/messages.ts";

export interface GivenCard {
  id: string;
  key: PrivateKey;
  identity: Identity;
  validationToken?: string;
}

export interface Settings {
  accessToken?: string;
  serviceCardId?: string;
  servicePublicKey?: PublicKey;
  cards: GivenCard[];
  cardsAreEmpty: boolean;
  applicationKey?: PrivateKey;
  publicKeysUrl?: string;
  identityUrl?: string;
  confirmationCode?: string;
  newIdentityType: string;
  newIdentityValue: string;
  newCardKeyType: KeyType;
  kdf: Kdf | "auto";
  cipher: CipherName | "auto";
  basePath?: string;
}

/** The settings that `prepare` turns into keys, as the user wrote them. */
interface Written {
  servicePublicKey?: string;
  applicationKey?: string;
  applicationKeyPassword?: string;
  cards?: {
    id: string;
    privateKey: string;
    privateKeyPassword?: string;
    identityType: string;
    identityValue: string;
    validationToken?: string;
  }[];
}

const text = (description: string, more: object = {}) => ({ type: "string", minLength: 1, description, ...more });
const url = (description: string, example: string) => text(description, { examples: [example] });

export const settingsSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    accessToken: text("The application's access token, in printable ASCII.", { secret: true, pattern: "^[ -~]+\\s*$" }),
    serviceCardId: text("The id of the service's own card. Default: found through publicKeysUrl.", {
      examples: ["56df0271-d847-4f84-9392-1d010335d16b"],
    }),
    servicePublicKey: text("The service's public key. Default: found through publicKeysUrl.", {
      file: true,
      examples: ["service.pem"],
    }),
    cards: {
      type: "array",
      description:
        "Registered cards, two or more, with different identities. The suite stores keys on those that have none, " +
        "and deletes them again. Each needs a reusable validationToken, unless tokens can be made.",
      examples: [
        ["ada", "ben"].map((name, at) => ({
          id: `f2b146d0-8f9e-44c6-b908-6ac3ddc83e9${at}`,
          privateKey: `${name}.pem`,
          identityType: "email",
          identityValue: `${name}@example.test`,
        })),
      ],
      items: {
        type: "object",
        additionalProperties: false,
        required: ["id", "privateKey", "identityValue"],
        properties: {
          id: text("the card's id, a UUID", { pattern: UUID_PATTERN }),
          privateKey: text("the card's private key", { file: true, secret: true }),
          privateKeyPassword: text("opens an encrypted privateKey", { secret: true }),
          identityType: text("the type of the card's identity", { default: "email" }),
          identityValue: text("the value of the card's identity"),
          validationToken: text("a token for that identity that can be used many times", { secret: true }),
        },
      },
    },
    cardsAreEmpty: {
      type: "boolean",
      default: false,
      description: "Your word that the cards have no key stored, for a server whose answer to a grab does not say.",
    },
    applicationKey: text("The application's private key, with which validation tokens are made.", {
      file: true,
      secret: true,
      examples: ["application.pem"],
    }),
    applicationKeyPassword: text("Opens an encrypted applicationKey.", { secret: true }),
    publicKeysUrl: url(
      "The Public Keys service, to find the service's card, and to create cards where too few are given.",
      "https://keys.example/v3",
    ),
    identityUrl: url("The Identity service, to get validation tokens.", "https://identity.example/v1"),
    confirmationCode: text("The code that the Identity service takes for any identity.", { secret: true }),
    newIdentityType: text("The identity type of cards that the suite creates.", { default: "email" }),
    newIdentityValue: text("Their identity value, in which * stands for a random word.", {
      default: "sigconform-*@example.test",
      pattern: "\\*",
    }),
    newCardKeyType: { enum: KEY_TYPES, default: "brainpoolP512r1", description: "The type of their keys." },
    kdf: { enum: ["auto", ...KDFS], default: "auto", description: "The KDF of requests; auto asks the server." },
    cipher: { enum: ["auto", ...PAYLOAD_CIPHERS], default: "auto", description: "The payload cipher of requests." },
    basePath: text("What stands between the URL and /private-key. Default: /v3, unless the URL ends in a version.", {
      pattern: "^/[!-~]*$",
      examples: ["/v3"],
    }),
  },
};

export function prepare(given: Record<string, unknown>): Settings {
  const { servicePublicKey, applicationKey, applicationKeyPassword, cards = [] } = given as Written;
  const plain = given as unknown as Settings;
  for (const name of ["publicKeysUrl", "identityUrl"] as const) {
    const value = plain[name];
    if (value !== undefined && !(/^https?:\/\//i.test(value) && URL.canParse(value))) {
      throw new UsageError(`${name} must be a URL that begins with http:// or https://`);
    }
  }
  const repeated = cards.find(
    ({ id }, at) => cards.findIndex((each) => each.id.toLowerCase() === id.toLowerCase()) < at,
  );
  if (repeated) throw new UsageError(`cards has the id ${repeated.id} twice`);
  return {
    ...plain,
    accessToken: plain.accessToken?.trim(),
    servicePublicKey: servicePublicKey === undefined ? undefined : readServiceKey(servicePublicKey),
    applicationKey:
      applicationKey === undefined
        ? undefined
        : readPrivateKey(applicationKey, "applicationKey", applicationKeyPassword),
    cards: cards.map((card, at) => ({
      id: card.id,
      key: readPrivateKey(card.privateKey, `cards[${at}].privateKey`, card.privateKeyPassword),
      identity: { type: card.identityType, value: card.identityValue },
      validationToken: card.validationToken?.trim(),
    })),
  };
}

/** Gives the key back, or throws `VirgilError` where nothing can be encrypted for it. */
export function ableToReceive(key: PublicKey): PublicKey {
  wrapKey(Buffer.alloc(32), key);
  return key;
}

function readServiceKey(material: string): PublicKey {
  const key = tried(() => ableToReceive(readPublicKey(material, "servicePublicKey")));
  if (key instanceof VirgilError) throw new UsageError(`servicePublicKey cannot be used: ${key.message}`);
  return key;
}

/** The version that a service's paths begin with, unless its URL has one already. */
export function versionAfter(serviceUrl: URL | string, version: string): string {
  return /\/v\d+\/*$/.test(new URL(serviceUrl).pathname) ? "" : version;
}
