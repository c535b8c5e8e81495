import { createSecretKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { isValidKeyStr } from "structured-headers";
import { loadPrivateKey, loadPublicKey, UsageError } from "../../harness/index.ts";
import { ALGORITHM_NAMES, type AlgorithmName, algorithmsFor } from "../../wire/rfc9421/algorithms.ts";
import { componentOf, textOf } from "../../wire/rfc9421/components.ts";
import { HASHES } from "../../wire/rfc9421/digest.ts";
import { FEATURES, type Feature } from "../../wire/rfc9421/features.ts";
import { attempt, Invalid } from "../../wire/rfc9421/message.ts";
import { PROFILES, type Profile } from "../../wire/rfc9421/profiles.ts";
import { PARAMETERS } from "../../wire/rfc9421/signatures.ts";

interface Given extends Partial<Profile> {
  privateKey?: string;
  passphrase?: string;
  secret?: string;
  secretEncoding?: BufferEncoding;
  keyId?: string;
  algorithm?: AlgorithmName;
  profile?: string;
  label?: string;
  supports?: Feature[];
  method?: string;
  body?: string;
  contentType?: string;
  publicUrl?: string;
  acceptedStatus?: number[];
  acceptedText?: string;
  serverKey?: string;
}

export interface Settings extends Omit<Given, "privateKey" | "serverKey" | keyof Profile> {
  privateKey?: KeyObject;
  serverKey?: KeyObject;
  /** Those that the key may be for, the likeliest first. */
  algorithms: AlgorithmName[];
  /** What the user says that the server demands: the profile, with the other settings over it. */
  stated: Profile;
}

const text = (description: string, more = {}) => ({ type: "string", minLength: 1, description, ...more });
const flag = (description: string) => ({ type: "boolean", description, examples: [true] });
const list = (description: string, items: object, example: unknown[]) => ({
  type: "array",
  items,
  uniqueItems: true,
  description,
  examples: [example],
});
const PRINTABLE = "^[ -~]+$";

export const settings = {
  type: "object",
  additionalProperties: false,
  properties: {
    privateKey: text("A key that the server trusts: Ed25519, P-256, P-384 or RSA.", { file: true, secret: true }),
    keyId: text("The keyid by which the server knows the key.", { pattern: PRINTABLE }),
    passphrase: text("Opens an encrypted privateKey.", { secret: true }),
    secret: text("The shared secret for hmac-sha256, in place of privateKey.", { secret: true }),
    secretEncoding: text("How the secret is written. Default: utf8.", {
      enum: ["utf8", "base64", "hex"],
      examples: ["base64"],
    }),
    algorithm: text("Default: each that suits the key is tried.", { enum: ALGORITHM_NAMES, examples: ["ed25519"] }),
    profile: text("The application whose rules the server must enforce.", {
      enum: Object.keys(PROFILES),
      examples: ["gnap"],
    }),
    components: list("The components that the server requires.", { type: "string" }, [
      "@method",
      "@target-uri",
      "content-digest",
    ]),
    parameters: list("The parameters that the server requires.", { enum: PARAMETERS }, ["created", "keyid"]),
    tag: text("The tag that the server requires.", { pattern: PRINTABLE, examples: ["my-api"] }),
    label: text("The label to sign under.", { examples: ["sig1"] }),
    hash: text("The algorithm of Content-Digest.", { enum: HASHES, examples: ["sha-256"] }),
    window: {
      type: "integer",
      minimum: 1,
      description: "Seconds by which created may differ from the server's clock.",
      examples: [300],
    },
    checksDigest: flag("The server must compare the content with a covered Content-Digest."),
    checksExpiry: flag("The server must refuse an expired signature."),
    checksNonce: flag("The server must refuse a nonce that it has seen."),
    supports: list("What the server must accept, where the RFC would let it refuse.", { enum: FEATURES }, [
      "@query",
      "sf",
    ]),
    method: text("Default: POST, or GET if that gets 404 or 405.", { pattern: "^[A-Z]+$", examples: ["POST"] }),
    body: {
      type: "string",
      description: "Content that the endpoint accepts any number of times.",
      examples: ['{"type":"Ping"}'],
    },
    contentType: text("Default: application/json.", { pattern: PRINTABLE, examples: ["application/activity+json"] }),
    publicUrl: text("The URL or origin that the server believes it has, behind a proxy.", {
      pattern: "^https?://",
      examples: ["https://api.example"],
    }),
    acceptedStatus: list(
      "The statuses that mean that the signature was accepted. Default: 2xx.",
      { type: "integer", minimum: 200, maximum: 599 },
      [200, 422],
    ),
    acceptedText: text("Text that is in the answer only if the signature was accepted.", { examples: ["verified"] }),
    serverKey: text("The public key with which the server signs responses.", { file: true, examples: ["server.pem"] }),
  },
};

function keyOf({ privateKey, passphrase, secret, secretEncoding }: Given): KeyObject | undefined {
  if (privateKey && secret) throw new UsageError("give privateKey or secret, not both");
  if (privateKey) return loadPrivateKey(privateKey, "privateKey", passphrase);
  if (!secret) return undefined;
  const bytes = Buffer.from(secret, secretEncoding);
  if (bytes.length === 0) throw new UsageError(`secret is not in ${secretEncoding}`);
  return createSecretKey(bytes);
}

function algorithmsOf(key: KeyObject, { algorithm }: Given, { algorithms: allowed }: Profile): AlgorithmName[] {
  const suiting = algorithmsFor(key);
  if (suiting.length === 0)
    throw new UsageError("RFC 9421 has no algorithm for this key; use Ed25519, P-256, P-384 or RSA");
  const wanted = algorithm ? [algorithm] : (allowed ?? suiting);
  const both = wanted.filter((name) => suiting.includes(name));
  if (both.length === 0) throw new UsageError(`the key is for ${suiting.join(" or ")}, not for ${wanted.join(" or ")}`);
  return both;
}

function normalised(component: string): string {
  const parsed = attempt(() => componentOf(component));
  if (parsed instanceof Invalid || /^[^;]*[A-Z ]/.test(component))
    throw new UsageError(`components: ${component} is not a component in lower case, such as @method or content-type`);
  return textOf(parsed);
}

function statedIn(given: Given): Profile {
  const { components, parameters, tag, hash, window, checksDigest, checksExpiry, checksNonce } = given;
  const own = {
    components: components?.map(normalised),
    parameters,
    tag,
    hash,
    window,
    checksDigest,
    checksExpiry,
    checksNonce,
  };
  const defined = Object.entries(own).filter(([, value]) => value !== undefined);
  const stated: Profile = {
    components: [],
    parameters: [],
    ...PROFILES[given.profile ?? ""],
    ...Object.fromEntries(defined),
  };
  if (stated.parameters.includes("tag") && !stated.tag)
    throw new UsageError("parameters has tag, so set tag to its value");
  return stated;
}

export function prepare(given: Given): Settings {
  const { label, publicUrl, serverKey, method, body } = given;
  if (label && !isValidKeyStr(label)) throw new UsageError("label must be a key in lower case, such as sig1");
  if (publicUrl && !URL.canParse(publicUrl)) throw new UsageError("publicUrl is not a URL");
  if (body && (method === "GET" || method === "HEAD")) throw new UsageError(`a ${method} request has no body`);
  const [privateKey, stated] = [keyOf(given), statedIn(given)];
  return {
    ...given,
    privateKey,
    stated,
    algorithms: privateKey ? algorithmsOf(privateKey, given, stated) : [],
    serverKey: serverKey ? loadPublicKey(serverKey, "serverKey") : undefined,
  };
}

export function claims({ stated }: Settings): Record<string, boolean> {
  const {
    components,
    parameters,
    tag,
    window,
    checksDigest = false,
    checksExpiry = false,
    checksNonce = false,
  } = stated;
  return {
    components: components.length > 0,
    parameters: parameters.length > 0,
    tag: !!tag,
    window: !!window,
    checksDigest,
    checksExpiry,
    checksNonce,
  };
}

export function starter() {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const pem = String(publicKey.export({ type: "spki", format: "pem" }));
  return {
    settings: { privateKey: String(privateKey.export({ type: "pkcs8", format: "pem" })), keyId: "sigconform-test" },
    instructions: [
      'Register this Ed25519 key on a test server as "sigconform-test", or put your own below:',
      ...pem.trim().split("\n"),
    ],
  };
}
