// The decisions of a didery server, one for each thing that the specification says.
import { dig, type Incoming, isObject, type Outgoing, parseJson } from "../../harness/index.ts";
import { isPublicKey, keyOfDid } from "../../wire/didery/keys.ts";
import { BLOB_FIELDS, type Blob, HISTORY_FIELDS, type History } from "../../wire/didery/messages.ts";
import { diagnose, failingTag } from "../../wire/didery/misreadings.ts";
import { parseSignatureHeader } from "../../wire/didery/signature-header.ts";
import { instantOf } from "../../wire/didery/stamp.ts";
import { invalid, notFound, Refusal, unauthorised } from "./refusal.ts";
import type { Entry, Store } from "./store.ts";

export type Operation = "inception" | "rotation" | "deletion" | "blob-addition" | "blob-update" | "blob-deletion";

/** A signed request whose body has been parsed. */
export interface Write {
  operation: Operation;
  /** The DID in the URL. A POST has none. */
  urlDid: string | undefined;
  bytes: Buffer;
  fields: Record<string, unknown>;
  header: string | undefined;
}

/** The public key that each tag must verify under. */
export type NeededKeys = Record<string, unknown>;

const FIELDS: Record<Operation, [requirement: string, fields: readonly string[]]> = {
  inception: ["INC-2", HISTORY_FIELDS],
  rotation: ["INC-2", HISTORY_FIELDS],
  deletion: ["DEL-3", ["id"]],
  "blob-addition": ["BLB-1", BLOB_FIELDS],
  "blob-update": ["BLB-1", BLOB_FIELDS],
  "blob-deletion": ["DEL-3", ["id"]],
};

const IS_WELL_FORMED: Record<string, (value: unknown) => boolean> = {
  id: (value) => keyOfDid(value) !== undefined,
  changed: (value) => instantOf(value) !== undefined,
  signer: Number.isInteger,
  signers: (value) => Array.isArray(value) && value.every((key) => key === null || isPublicKey(key)),
  blob: (value) => typeof value === "string" && value !== "",
};

export const isRevoked = (history: History) => history.signers[history.signer] === null;

/** For a body that has not been validated yet. */
export const endsInNull = (fields: unknown) => {
  const signers = dig(fields, "signers");
  return Array.isArray(signers) && signers.at(-1) === null;
};

export const rules = {
  // Reading a request

  parseBody(bytes: Buffer): Record<string, unknown> {
    const fields = parseJson(bytes);
    if (!isObject(fields)) throw new Refusal("VAL-1", 400, "Request Error", "The body must be a JSON object in UTF-8.");
    return fields;
  },

  requireFields({ operation, fields }: Write): void {
    const [requirement, names] = FIELDS[operation];
    const missing = names.find((name) => !Object.hasOwn(fields, name));
    if (missing) throw new Refusal(requirement, 400, "Missing Required Field", `The body must contain ${missing}.`);
  },

  requireWellFormed({ operation, fields }: Write): void {
    const wrong = FIELDS[operation][1].find((name) => name in fields && !IS_WELL_FORMED[name]?.(fields[name]));
    if (wrong) throw invalid("VAL-1", `${wrong} has the wrong type or form.`);
  },

  /** The DID that an update or a deletion acts on. */
  addressedDid({ urlDid, fields }: Write): string {
    if (urlDid === undefined || urlDid !== fields.id)
      throw invalid("VAL-2", "The URL must name the DID that id names.");
    return urlDid;
  },

  // Signature Header

  readTags({ header }: Write): Map<string, string> {
    if (header === undefined) throw unauthorised("SIG-5", "The Signature header is required.");
    return parseSignatureHeader(header);
  },

  requireSignatures({ bytes }: Write, tags: ReadonlyMap<string, string>, needed: NeededKeys): void {
    const tag = failingTag(bytes, tags, needed);
    if (tag === undefined) return;
    if (!tags.has(tag)) throw unauthorised("SIG-5", `The Signature header has no ${tag} tag.`);
    const refusal = unauthorised("SIG-2", `The ${tag} signature does not verify.`);
    refusal.misreading = () => diagnose(bytes, tags, needed);
    throw refusal;
  },

  // Stored state

  find<Fields>(store: Store<Fields>, did: string, requirement: string): Entry<Fields> {
    const entry = store.get(did);
    if (!entry) throw notFound(requirement);
    return entry;
  },

  requireAbsent(stored: History | Blob | undefined, { operation }: Write): void {
    const requirement = operation === "inception" ? "INC-4" : "BLB-3";
    if (stored) throw new Refusal(requirement, 409, "Resource Already Exists", "This DID has a record. Use PUT.");
  },

  /** Nothing may come between judging a write and storing it, or two racing writes could both win. */
  save<Fields>(store: Store<Fields>, did: string, entry: Entry<Fields>, _write: Write): void | Promise<void> {
    store.set(did, entry);
  },

  remove<Fields>(store: Store<Fields>, did: string): void {
    store.delete(did);
  },

  // Add Rotation History

  requireFirstSigner({ signer }: History): void {
    if (signer !== 0) throw invalid("INC-3", "signer must be 0 in an inception.");
  },

  requireTwoKeys({ signers }: History): void {
    if (signers.length < 2) throw invalid("INC-3", "signers must hold a current and a pre-rotated key.");
  },

  requireOwnDid({ id, signers }: History): void {
    if (keyOfDid(id) !== signers[0]) throw invalid("INC-5", "The DID must hold the first key of signers.");
  },

  // Rotation Event and Key Revocation

  requireNullOnlyAsRevocation({ signer, signers }: History): void {
    const isMisplaced = signers.some((key, at) => key === null && (at !== signer || at !== signers.length - 1));
    if (isMisplaced) throw invalid("REV-3", "null may only be the last key, with signer pointing at it.");
  },

  requireNotRevoked(stored: History): void {
    if (isRevoked(stored)) throw invalid("REV-3", "This history has been revoked.");
  },

  requireKeysKept(stored: History, next: History): void {
    if (stored.signers.some((key, at) => next.signers[at] !== key))
      throw invalid("ROT-4", "Stored keys cannot change.");
  },

  /** The next key, or for a revocation the null that directly follows the stored keys. */
  requireNextSigner(stored: History, next: History): void {
    const expected = isRevoked(next) ? stored.signers.length : stored.signer + 1;
    if (next.signer !== expected) throw invalid("ROT-6", `signer must be ${expected}.`);
  },

  requireKeyLeft(next: History): void {
    if (!isRevoked(next) && next.signer >= next.signers.length - 1)
      throw invalid("ROT-6", "A pre-rotated key must follow signer.");
  },

  rotationKeys(stored: History, _next: History): NeededKeys {
    return { signer: stored.signers[stored.signer], rotation: stored.signers[stored.signer + 1] };
  },

  // Replay Attack Prevention

  requireLater(stored: History | Blob, next: History | Blob): void {
    const isLater = (instantOf(next.changed) ?? 0n) > (instantOf(stored.changed) ?? 0n);
    if (!isLater) throw invalid("RPL-1", "changed must be later than the stored stamp.");
  },

  // Deletion and blobs

  /** A revoked history has no current key, and its owner keeps the right to delete it with the last one. */
  deletionKeys(stored: History, _write: Write): NeededKeys {
    return { signer: stored.signers[stored.signer] ?? stored.signers[stored.signer - 1] };
  },

  /** The signature does not cover the verb, and anyone can read a record and its signature back. */
  requireDeletionBody({ fields }: Write): void {
    if ("signers" in fields || "blob" in fields) throw invalid("DEL-4", "This body is a record, not a deletion.");
  },

  blobKeys(did: string, _write: Write): NeededKeys {
    return { signer: keyOfDid(did) };
  },

  // Answers

  createdStatus: 200,

  showHistory(entry: Entry<History>, _when: Operation | "read" | "list"): unknown {
    return [{ history: entry.record, signatures: signaturesOf(entry) }];
  },

  showBlob(entry: Entry<Blob>, when: Operation | "read" | "list"): unknown {
    const isWrapped = when === "list" || when === "blob-deletion";
    return isWrapped ? { otp_data: entry.record, signature: signaturesOf(entry) } : entry.record;
  },

  showDeleted(shown: unknown): unknown {
    return { deleted: shown };
  },

  /** The specification names no parameters. These are the upstream server's, which its clients send. */
  readQuery({ query }: Incoming): { offset?: number; limit?: number } {
    const parameters = [...new URLSearchParams(query)];
    if (parameters.some(([, value]) => !/^\d+$/.test(value))) {
      throw new Refusal("QRY-1", 400, "Malformed Query String", "Each parameter must be a whole number.");
    }
    return Object.fromEntries(parameters.map(([name, value]) => [name, Number(value)]));
  },

  isListed(_entry: Entry<unknown>): boolean {
    return true;
  },

  showList(items: unknown[], { offset = 0, limit = items.length }: { offset?: number; limit?: number }): Outgoing {
    return json(200, { data: items.slice(offset, offset + limit) });
  },

  showRefusal({ status, title, message }: Refusal): Outgoing {
    return json(status, { title, description: message });
  },
};

export type Rules = typeof rules;

export function json(status: number, value: unknown, headers: Record<string, string> = {}): Outgoing {
  return {
    status,
    headers: { "Content-Type": "application/json; charset=UTF-8", ...headers },
    body: JSON.stringify(value),
  };
}

function signaturesOf({ tags }: Entry<unknown>): string[] {
  return ["signer", "rotation"].flatMap((tag) => tags.get(tag) ?? []);
}
