// What `serve --config` takes.
import { CREDENTIAL_TYPES, VERSIONS } from "../../wire/keytalk/values.ts";
import { SUBJECT_FIELDS } from "../../wire/keytalk/x509.ts";
import { DEFAULT_MESSAGES, DEFAULT_SERVICES } from "./default-services.ts";
import type { Service } from "./service.ts";

export type { Account, Round, Service } from "./service.ts";

export interface Message {
  text: string;
  utc: string;
}

export interface Config {
  httpPort: number;
  versions: string[];
  rootCa: boolean;
  services: Service[];
  messages: Message[];
  clockToleranceSeconds: number;
  downloadSeconds: number;
  sessionSeconds: number;
  maxUsers?: number;
  maxSessions: number;
  maxDownloads: number;
}

const text = { type: "string" };
const off = { type: "boolean", default: false };
const count = (fallback?: number, minimum = 1) => ({ type: "integer", minimum, default: fallback });
const listOf = (items: object, fallback?: unknown[]) => ({ type: "array", items, default: fallback });
const mapOf = (properties: object, ...required: string[]) => ({
  type: "object",
  additionalProperties: false,
  required,
  properties,
});
const named = { type: "object", minProperties: 1, additionalProperties: text };

const account = mapOf(
  {
    user: { ...text, minLength: 1 },
    password: text,
    pin: text,
    hwsig: text,
    state: { enum: ["locked", "expired"] },
    passwordValidity: count(),
    fixedPassword: { type: "boolean" },
    rounds: listOf(mapOf({ challenges: named, responses: named }, "challenges", "responses")),
    delaySeconds: count(undefined, 0),
    disposable: { type: "boolean" },
  },
  "user",
);

const service = mapOf(
  {
    name: { ...text, minLength: 1 },
    credentials: { ...listOf({ enum: CREDENTIAL_TYPES }, ["USERID", "HWSIG", "PASSWD"]), uniqueItems: true },
    accounts: listOf(account, []),
    hwsigFormula: { ...text, default: "1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16" },
    passwordPrompt: { ...text, default: "Password" },
    delaySeconds: count(2, 0),
    uris: listOf(mapOf({ uri: text, ips: { ...listOf(text), minItems: 1 }, digest: text }, "uri"), []),
    tpm: off,
    kerberos: off,
    executeSync: off,
    selfService: { type: "boolean", default: true },
    keySize: { enum: [2048, 3072, 4096], default: 2048 },
    subject: {
      ...mapOf(Object.fromEntries(Object.keys(SUBJECT_FIELDS).map((field) => [field, text]))),
      default: { c: "NL", st: "Utrecht", l: "Town", o: "Example", ou: "Dev", e: "test@example.com" },
    },
    addressBooks: listOf(
      mapOf(
        { ldap_svr_url: text, search_base: text, verification_ca: { ...text, file: true } },
        "ldap_svr_url",
        "search_base",
      ),
      [],
    ),
  },
  "name",
);

export const configSchema = mapOf({
  httpPort: { ...count(0, 0), maximum: 65535, description: "The plain HTTP port; 0 picks a free one" },
  versions: { ...listOf({ enum: VERSIONS }, [...VERSIONS]), minItems: 1 },
  rootCa: off,
  services: { ...listOf(service, DEFAULT_SERVICES), minItems: 1 },
  messages: listOf(mapOf({ text, utc: text }, "text", "utc"), DEFAULT_MESSAGES),
  clockToleranceSeconds: count(300),
  downloadSeconds: count(300),
  sessionSeconds: count(600),
  maxUsers: count(undefined, 0),
  maxSessions: count(10_000),
  maxDownloads: count(1000),
});
