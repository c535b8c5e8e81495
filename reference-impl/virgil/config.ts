import { type CipherName, PAYLOAD_CIPHERS } from "../../wire/virgil/algorithms.ts";
import { KEY_TYPES, type KeyType } from "../../wire/virgil/keys.ts";
import { UUID_PATTERN } from "../../wire/virgil/messages.ts";
import { MAX_ITERATIONS, PASSWORD_SCHEMES, type SchemeName } from "../../wire/virgil/password.ts";

export interface Limits {
  maxCards: number;
  maxStoredBytes: number;
  maxRequestIds: number;
  maxOpenVerifications: number;
  maxTokens: number;
}

export interface Config extends Limits {
  accessTokens: string[];
  confirmationCode: string;
  serviceCardId?: string;
  serviceKey?: string;
  serviceKeyPassword?: string;
  serviceKeyType: KeyType;
  applicationPublicKeys: string[];
  cards: { id: string; publicKey: string; identityType: string; identityValue: string }[];
  passwordScheme: SchemeName;
  passwordIterations?: number;
  cipher: CipherName;
}

const limit = (value: number, description: string) => ({ type: "integer", minimum: 1, default: value, description });
const text = { type: "string", minLength: 1 };
const uuid = { type: "string", pattern: UUID_PATTERN };

export const configSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    accessTokens: {
      type: "array",
      items: text,
      minItems: 1,
      default: ["reference-access-token"],
      description: "The access tokens that are accepted",
    },
    confirmationCode: { ...text, default: "ABC123", description: "Confirms any identity, since no mail is sent" },
    serviceCardId: { ...uuid, description: "The id of the service's card, a UUID. Default: a random one" },
    serviceKey: { ...text, file: true, secret: true, description: "The service's private key. Default: a new one" },
    serviceKeyPassword: { ...text, secret: true, description: "Opens an encrypted serviceKey" },
    serviceKeyType: { enum: KEY_TYPES, default: "brainpoolP512r1", description: "The type of a new service key" },
    applicationPublicKeys: {
      type: "array",
      items: { ...text, file: true },
      default: [],
      description: "Keys of applications whose own validation tokens are accepted",
    },
    cards: {
      type: "array",
      default: [],
      description: "Cards that exist from the start",
      items: {
        type: "object",
        additionalProperties: false,
        required: ["id", "publicKey", "identityValue"],
        properties: {
          id: { ...uuid, description: "a UUID" },
          publicKey: { ...text, file: true },
          identityType: { ...text, default: "email" },
          identityValue: text,
        },
      },
    },
    passwordScheme: { enum: PASSWORD_SCHEMES, default: "pbes2", description: "How a response's key is wrapped" },
    passwordIterations: {
      type: "integer",
      minimum: 1,
      maximum: MAX_ITERATIONS.pkcs12,
      description: "How far a response's password is stretched. Default: 3072 for pbes2 and 2048 for pkcs12",
    },
    cipher: { enum: PAYLOAD_CIPHERS, default: "aes-256-gcm", description: "How a response's payload is encrypted" },
    maxCards: limit(10_000, "Cards that clients create"),
    maxStoredBytes: limit(64 * 1024 * 1024, "Bytes of stored keys"),
    maxRequestIds: limit(500_000, "Request ids that are remembered"),
    maxOpenVerifications: limit(1000, "Identities that await their confirmation"),
    maxTokens: limit(10_000, "Validation tokens that are still alive"),
  },
};
