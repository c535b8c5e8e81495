import { isDeepStrictEqual } from "node:util";
import { UsageError } from "../../harness/index.ts";
import { type Account, loadAccount, loadAddress } from "../../wire/vocdoni/keys.ts";
import { WINDOW_SECONDS } from "../../wire/vocdoni/signing.ts";

export type Fields = Record<string, unknown>;

export interface Settings {
  privateKey?: Account;
  serverAddress?: string;
  publicMethod: string;
  publicParams: Fields;
  protectedMethod: string;
  protectedParams: Fields;
  textField?: string;
  otherProtectedMethods: Record<string, Fields>;
  open: boolean;
  windowSeconds: number;
  pingPath?: string;
}

/** The content never changes, so a store that goes by content keeps one small file however often the suite runs. */
const ADD_FILE = { type: "ipfs", name: "sigconform.txt", content: Buffer.from("sigconform").toString("base64") };

const text = (description: string, more: object) => ({ type: "string", description, ...more });
const map = (description: string, example: object) => ({ type: "object", description, examples: [example] });

export const settingsSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    privateKey: text("A whitelisted secp256k1 key: 64 hex digits, PEM, DER, PKCS#12 or JWK, or a file with one.", {
      secret: true,
      file: true,
    }),
    passphrase: text("Opens an encrypted privateKey.", { secret: true }),
    serverAddress: text("The address or public key that signs responses, if the server signs them.", {
      file: true,
      examples: ["0x74A27181BE041322D831E88eca670266D5F6f0e7"],
    }),
    publicMethod: text("A method that needs no signature and is safe to repeat.", { minLength: 1, default: "getInfo" }),
    publicParams: map("Valid fields for publicMethod.", {}),
    protectedMethod: text("A method that needs a signature and is safe to repeat.", {
      minLength: 1,
      default: "addFile",
    }),
    protectedParams: map("Valid fields for protectedMethod. For addFile the default is a small file.", ADD_FILE),
    textField: text("The field of protectedParams that may hold any text. Default: name, if it is there.", {
      examples: ["name"],
    }),
    otherProtectedMethods: {
      ...map("More methods that need a signature and are safe to repeat, each with valid fields.", { pinList: {} }),
      additionalProperties: { type: "object" },
    },
    open: { type: "boolean", default: false, description: "The server has no whitelist, and lets anyone in." },
    windowSeconds: {
      type: "integer",
      minimum: 1,
      default: WINDOW_SECONDS,
      description: "How far the server lets a timestamp be from its clock.",
    },
    pingPath: text("Where on the target's host a GET answers pong. Not contacted unless set.", {
      pattern: "^/([!-.0-\\[\\]-~][!-~]*)?$",
      examples: ["/ping"],
    }),
  },
};

type Given = Partial<Omit<Settings, "privateKey">> &
  Pick<Settings, "publicMethod" | "protectedMethod" | "open" | "windowSeconds"> & {
    privateKey?: string;
    passphrase?: string;
  };

export function prepare(validated: Record<string, unknown>): Settings {
  const { privateKey, passphrase, serverAddress, ...given } = validated as Given;
  const { publicParams = {}, otherProtectedMethods = {} } = given;
  const { protectedParams = (given.protectedMethod === "addFile" ? ADD_FILE : {}) as Fields } = given;
  const { textField = typeof protectedParams.name === "string" ? "name" : undefined } = given;
  if (textField !== undefined && typeof protectedParams[textField] !== "string") {
    throw new UsageError(`textField is "${textField}", but protectedParams has no text under that name`);
  }
  if (given.protectedMethod === given.publicMethod)
    throw new UsageError("protectedMethod must differ from publicMethod");
  for (const [name, params] of Object.entries({ publicParams, protectedParams })) {
    const own = ["method", "timestamp"].find((field) => field in params);
    if (own) throw new UsageError(`${name} must not have "${own}": the suite sets it`);
  }
  return {
    ...given,
    privateKey: privateKey === undefined ? undefined : loadAccount(privateKey, "privateKey", passphrase),
    serverAddress: serverAddress === undefined ? undefined : loadAddress(serverAddress, "serverAddress"),
    publicParams,
    protectedParams,
    textField,
    otherProtectedMethods,
  };
}

/** Whether the target has the gateway's addFile, which the recordings call. */
export function usesFileApi({ protectedMethod, protectedParams }: Settings): boolean {
  return protectedMethod === "addFile" && isDeepStrictEqual(protectedParams, ADD_FILE);
}
