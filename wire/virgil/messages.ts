// The names and numbers of the Private Keys Service and of its two neighbours.

export const PATHS = {
  store: "/private-key",
  grab: "/private-key/actions/grab",
  delete: "/private-key/actions/delete",
} as const;
export type Operation = keyof typeof PATHS;
export const OPERATIONS = Object.keys(PATHS) as Operation[];

/** The operation at the end of a path, whatever its base and query. */
export function operationAt(path: string): Operation | undefined {
  const bare = path.replace(/\/?(\?.*)?$/s, "");
  return OPERATIONS.find((operation) => bare.endsWith(PATHS[operation]));
}

export const ACCESS_TOKEN = "X-VIRGIL-ACCESS-TOKEN";
export const REQUEST_ID = "X-VIRGIL-REQUEST-ID";
export const REQUEST_SIGN = "X-VIRGIL-REQUEST-SIGN";

/** The values under which the Public Keys service finds the cards of the three services. */
export const SERVICE_NAMES = {
  privateKeys: "com.virgilsecurity.private-keys",
  publicKeys: "com.virgilsecurity.keys",
  identity: "com.virgilsecurity.identity",
};

/** Appendix A. */
export const CODES = {
  internal: 10000,
  noController: 10010,
  noAction: 10020,
  wronglyEncrypted: 20000,
  invalidJson: 20010,
  invalidPassword: 20020,
  keyAbsent: 30010,
  keyNotBase64: 30020,
  cardIdAbsent: 40000,
  cardIdMalformed: 40010,
  noKeyStored: 40020,
  keyAlreadyStored: 40030,
  cardUnknown: 40040,
  cardOfAnotherIdentity: 40050,
  requestIdAbsent: 50000,
  requestIdMalformed: 50010,
  requestIdUsed: 50020,
  wrongSignature: 50030,
  identityAbsent: 60000,
  identityTypeAbsent: 60010,
  identityValueAbsent: 60020,
  identityTokenAbsent: 60030,
  identityNotValidated: 90000,
  accessTokenRefused: 90010,
};

export const MAX_PASSWORD_LENGTH = 31;

export interface Identity {
  type: string;
  value: string;
}

export const isSameIdentity = (one: Identity, other: Identity) => one.type === other.type && one.value === other.value;

/** Only the shape counts: the specification's own card ids have no RFC 4122 version or variant. */
export const UUID_PATTERN = "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$";
const UUID = new RegExp(UUID_PATTERN);
export const isUuid = (text: string) => UUID.test(text);

const STRING_MEMBER = /"(\w+)"(\s*:\s*)"([^"\\]*(?:\\.[^"\\]*)*)"/g;

/** Changes the string members of a JSON text and leaves its layout alone. Values come and go still escaped. */
export function mapMembers(json: string, change: (name: string, value: string) => string): string {
  return json.replace(STRING_MEMBER, (_, name, colon, value) => `"${name}"${colon}"${change(name, value)}"`);
}

export const SECRET_MEMBERS = ["private_key", "response_password", "validation_token"];

/** A message as it may be shown. */
export function masked(json: string): string {
  return mapMembers(json, (name, value) => (SECRET_MEMBERS.includes(name) && value !== "" ? "[redacted]" : value));
}
