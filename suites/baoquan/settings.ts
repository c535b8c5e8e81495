import type { KeyObject } from "node:crypto";
import { loadPrivateKey, UsageError } from "../../harness/index.ts";
import { ENCODINGS, type Encoding } from "../../wire/baoquan/body.ts";
import { keyProblem } from "../../wire/baoquan/signature.ts";
import { DEFAULT_PAYLOAD, Payloads } from "./payloads.ts";

export const VENDOR_WINDOW_SECONDS = 300;

/** As the user wrote them, with the defaults filled in. */
interface Given {
  accessKey?: string;
  privateKey?: string;
  passphrase?: string;
  secondAccessKey?: string;
  secondPrivateKey?: string;
  apiVersion: string;
  apiName: string;
  signedPath?: string;
  encoding?: Encoding;
  payload?: unknown;
  textField?: string;
  vendorApi: boolean;
  tonceWindow?: number;
  refusalPattern?: string;
}

export interface Settings extends Omit<Given, "privateKey" | "secondPrivateKey" | "refusalPattern"> {
  privateKey?: KeyObject;
  secondPrivateKey?: KeyObject;
  refusalPattern?: RegExp;
  payloads: Payloads;
}

const text = (description: string, more: object = {}) => ({ type: "string", minLength: 1, description, ...more });
const keyFile = (description: string, example: string) =>
  text(description, { file: true, secret: true, examples: [example] });

export const settingsSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    accessKey: text("The access key of a sandbox account. Each accepted request creates a record in it.", {
      examples: ["2y7cg8kmoGDrDBXJLaizoD"],
    }),
    privateKey: keyFile(
      "The RSA key whose certificate is registered for accessKey: a file, or the key itself.",
      "key.pem",
    ),
    passphrase: text("Opens the private keys, if they are encrypted.", { secret: true }),
    secondAccessKey: text("Another account, to show that neither can sign for the other.", {
      examples: ["8hQ4mTzVb1LcRx7WnKd2Ys"],
    }),
    secondPrivateKey: keyFile("The RSA key of secondAccessKey.", "second-key.pem"),
    apiVersion: text("The version in the path.", { pattern: "^[\\w.~-]+$", default: "v1" }),
    apiName: text("The API that is called.", { pattern: "^[\\w.~-]+(/[\\w.~-]+)*$", default: "attestations" }),
    signedPath: text("The path to sign, beginning with a slash, where a proxy makes it differ from the API's.", {
      pattern: "^/",
      examples: ["/api/v1/attestations"],
    }),
    encoding: {
      enum: ENCODINGS,
      description: "The form of the body. Left out, it is multipart, or else the first that the server accepts.",
      examples: ["multipart"],
    },
    payload: {
      type: ["object", "string"],
      file: true,
      description: "A payload that the server accepts: a map, JSON text or a file. Each unique_id in it is renewed.",
      examples: [DEFAULT_PAYLOAD],
    },
    textField: text("A text in the payload that may hold anything. Left out, it is the first in a factoid's data.", {
      examples: ["factoids.0.data.name"],
    }),
    vendorApi: {
      type: "boolean",
      default: false,
      description: "Holds the server to the vendor's wider documents too: forms, answers, statuses, APIs and files.",
    },
    tonceWindow: {
      type: "integer",
      minimum: 0,
      description: "Holds the server to a window of so many seconds each way. It is 300 with vendorApi; 0 claims none.",
      examples: [VENDOR_WINDOW_SECONDS],
    },
    refusalPattern: text(
      "A regular expression for the body of a refusal with a 2xx status, if a run cannot tell them.",
      {
        examples: ['"code":\\s*[1-9]'],
      },
    ),
  },
  if: { properties: { vendorApi: { const: true } }, required: ["vendorApi"] },
  // biome-ignore lint/suspicious/noThenProperty: a keyword of JSON Schema
  then: { properties: { tonceWindow: { default: VENDOR_WINDOW_SECONDS } } },
};

export function prepare(validated: Record<string, unknown>): Settings {
  const given = validated as unknown as Given;
  const [privateKey, secondPrivateKey] = (["privateKey", "secondPrivateKey"] as const).map((name) =>
    rsaKey(given, name),
  );
  if (given.secondAccessKey && !secondPrivateKey) throw new UsageError("secondAccessKey needs secondPrivateKey");
  if (secondPrivateKey && !given.secondAccessKey) throw new UsageError("secondPrivateKey needs secondAccessKey");
  if (given.secondAccessKey && given.secondAccessKey === given.accessKey) {
    throw new UsageError("secondAccessKey must differ from accessKey");
  }
  if (privateKey && secondPrivateKey?.equals(privateKey))
    throw new UsageError("secondPrivateKey must differ from privateKey");
  for (const name of ["accessKey", "secondAccessKey"] as const) {
    if (/^\s|\s$/.test(given[name] ?? "")) throw new UsageError(`${name} begins or ends with white space`);
  }
  const payloads = new Payloads(given.payload, given.textField);
  return { ...given, privateKey, secondPrivateKey, payloads, refusalPattern: patternOf(given.refusalPattern) };
}

function rsaKey(given: Given, name: "privateKey" | "secondPrivateKey"): KeyObject | undefined {
  const material = given[name];
  if (material === undefined) return undefined;
  const key = loadPrivateKey(material, name, given.passphrase);
  const problem = keyProblem(key);
  if (problem) throw new UsageError(`${name} ${problem}`);
  return key;
}

function patternOf(source: string | undefined): RegExp | undefined {
  try {
    return source === undefined ? undefined : new RegExp(source);
  } catch (error) {
    throw new UsageError(`refusalPattern is not a regular expression: ${(error as Error).message}`);
  }
}
