import { generateKeyPair, type KeyObject, randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { loadPublicKey, UsageError } from "../../harness/index.ts";
import { keyProblem } from "../../wire/baoquan/signature.ts";

export interface Config {
  keys: { accessKey: string; certificate: string }[];
  clock?: string;
  clockOffset: number;
  tonceWindow: number;
  singleUseIds: boolean;
  basePath: string;
  placeholders: string[];
  maxBodyBytes: number;
  maxRecords: number;
  maxStoredBytes: number;
}

const MIB = 1024 * 1024;
const count = (fallback: number, description: string) => ({
  type: "integer",
  minimum: 1,
  default: fallback,
  description,
});

export const configSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    keys: {
      type: "array",
      default: [],
      description: "Accounts to register, besides the two that the server makes",
      items: {
        type: "object",
        required: ["accessKey", "certificate"],
        additionalProperties: false,
        properties: {
          accessKey: { type: "string", minLength: 1 },
          certificate: { type: "string", file: true, description: "An X.509 certificate or a public key" },
        },
      },
    },
    clock: { type: ["string", "integer"], description: "Stops the clock at this time: Unix seconds, or RFC 3339" },
    clockOffset: {
      type: "integer",
      minimum: -1e9,
      maximum: 1e9,
      default: 0,
      description: "Seconds added to the clock",
    },
    tonceWindow: { type: "integer", minimum: 0, default: 300, description: "Seconds each way; 0 takes any tonce" },
    singleUseIds: {
      type: "boolean",
      default: false,
      description: "Refuses a request_id that has been used",
    },
    basePath: { type: "string", pattern: "^(/[\\w.~-]+)*$", default: "", description: "A prefix such as /gateway" },
    placeholders: {
      type: "array",
      items: { type: "string" },
      default: [],
      description: "Attestation numbers that any account may read and add to, for recorded requests",
    },
    maxBodyBytes: count(4 * MIB, "Bytes in a request's body"),
    maxRecords: count(10_000, "Stored attestations, and remembered request ids and reads"),
    maxStoredBytes: count(64 * MIB, "Bytes of stored payloads"),
  },
};

/** Gives the time in milliseconds. */
export function clockOf({ clock, clockOffset }: Config): () => number {
  if (clock === undefined) return () => Date.now() + clockOffset * 1000;
  const isStamp = /^\d{4}-\d\d-\d\d[T ].*(Z|[+-]\d\d:\d\d)$/i.test(clock);
  const stopped = /^\d{1,11}$/.test(clock) ? Number(clock) * 1000 : isStamp ? Date.parse(clock) : Number.NaN;
  if (Number.isNaN(stopped)) {
    throw new UsageError(`clock must be Unix seconds or a time such as 2016-05-30T07:52:24Z, and not "${clock}"`);
  }
  return () => stopped + clockOffset * 1000;
}

export function registeredKeys({ keys }: Config): Map<string, KeyObject> {
  const registered = new Map<string, KeyObject>();
  for (const [at, { accessKey, certificate }] of keys.entries()) {
    const name = `keys[${at}].certificate`;
    const key = loadPublicKey(certificate, name);
    const problem = keyProblem(key);
    if (problem) throw new UsageError(`${name} ${problem}`);
    if (registered.has(accessKey)) throw new UsageError(`keys[${at}].accessKey "${accessKey}" is listed twice`);
    registered.set(accessKey, key);
  }
  return registered;
}

async function newAccount(modulusLength: number) {
  const { publicKey, privateKey } = await promisify(generateKeyPair)("rsa", { modulusLength });
  const pem = privateKey.export({ type: "pkcs8", format: "pem" }).toString();
  return { accessKey: `Ak${randomBytes(10).toString("hex")}`, publicKey, privateKey: pem };
}

const newAccounts = () => Promise.all([newAccount(1024), newAccount(2048)]);
let made: ReturnType<typeof newAccounts> | undefined;

/** The accounts that a run uses. RSA keys are costly, so one process makes them once. */
export function ownAccounts(): ReturnType<typeof newAccounts> {
  made ??= newAccounts();
  return made;
}
