// The vendor's three APIs, for a request that has been verified.
import { randomBytes } from "node:crypto";
import { dig, isObject, parseJson } from "../../harness/index.ts";
import { attachmentMismatch, bareChecksums, type Checksums } from "../../wire/baoquan/attachments.ts";
import type { Api, Call } from "./call.ts";
import { invalid } from "./refusal.ts";
import type { Attestation, Store } from "./store.ts";

export type Payload = Record<string, unknown>;
export type Addition = Payload & { factoids: unknown[] };

const IDENTITY_KINDS = ["ID", "MO", "USCID"];
const MAX_NAME_LENGTH = 255;
/** The members that a read's `fields` can leave out. */
const COSTLY_MEMBERS = ["identities", "factoids", "attachments"];

const isName = (value: unknown) => typeof value === "string" && value !== "" && value.length <= MAX_NAME_LENGTH;

function demand(holds: unknown, member: string, what: string): asserts holds {
  if (!holds) throw invalid("B-ERR-2", `The payload's ${member} must be ${what}.`);
}

function demandName(payload: Payload, member: string): string {
  demand(isName(payload[member]), member, `a string of 1 to ${MAX_NAME_LENGTH} characters`);
  return String(payload[member]);
}

export const apiRules = {
  readPayload({ message }: Call): Payload {
    const payload = parseJson(message.payload);
    demand(isObject(payload), "text", "a JSON object, nested 200 deep at most");
    return payload;
  },

  requireChecksums(signed: Checksums, uploaded: Checksums, _api: Api): void {
    const mismatch = attachmentMismatch(signed, uploaded);
    if (mismatch) throw invalid("B-FILE-1", mismatch);
  },

  readAddition(payload: Payload): Addition {
    const { factoids, completed, attachments } = payload;
    const isFactoid = (each: unknown) =>
      isName(dig(each, "unique_id")) && isName(dig(each, "type")) && dig(each, "data") !== undefined;
    const isList = Array.isArray(factoids) && factoids.length > 0 && factoids.every(isFactoid);
    demand(isList, "factoids", "a list of objects with unique_id, type and data");
    demand(typeof (completed ?? true) === "boolean", "completed", "true or false");
    const isIndex = (key: string) => /^(0|[1-9]\d*)$/.test(key) && Number(key) < factoids.length;
    const isKeyed = typeof (attachments ?? {}) === "object" && Object.keys(attachments ?? {}).every(isIndex);
    demand(isKeyed, "attachments", "keyed by the index of a factoid");
    return { ...payload, factoids };
  },

  /** An attestation that has no factoids yet. */
  open(payload: Payload): Attestation {
    const { identities } = payload;
    const kinds = isObject(identities) ? Object.keys(identities) : [];
    const isKnown = kinds.length > 0 && kinds.every((kind) => IDENTITY_KINDS.includes(kind));
    const [unique_id, template_id] = [demandName(payload, "unique_id"), demandName(payload, "template_id")];
    demand(isKnown, "identities", `an object keyed by ${IDENTITY_KINDS.join(", ")}`);
    return { ...blankAttestation(randomBytes(16).toString("hex").toUpperCase()), unique_id, template_id, identities };
  },

  earlier: (store: Store, account: string, uniqueId: string) => store.byUniqueId(account, uniqueId),

  find(payload: Payload, lookUp: (no: string) => Attestation | undefined): Attestation {
    const attestation = lookUp(demandName(payload, "ano"));
    if (!attestation) throw invalid("B-ATT-5", "There is no attestation with that number.");
    return attestation;
  },

  requireOpen({ completed }: Attestation): void {
    if (completed) throw invalid("B-ATT-4", "The attestation is completed.");
  },

  append(attestation: Attestation, { factoids, completed, attachments }: Addition): void {
    const known = new Set(attestation.factoids.map((factoid) => dig(factoid, "unique_id")));
    for (const [index, factoid] of factoids.entries()) {
      if (known.has(dig(factoid, "unique_id"))) continue;
      known.add(dig(factoid, "unique_id"));
      const checksums = dig(attachments, index);
      // The vendor's Java SDK reads these lists as strings, and throws on an object.
      if (checksums) attestation.attachments[attestation.factoids.length] = bareChecksums(checksums);
      attestation.factoids.push(factoid);
    }
    attestation.completed = completed !== false;
  },

  showCreated: ({ no }: Attestation): unknown => ({ no }),

  showAdded: (): unknown => ({ success: true }),

  /** Members that `fields` leaves out are null. No blockchain stands behind this server. */
  showAttestation(attestation: Attestation, { fields }: Payload): unknown {
    demand(Array.isArray(fields ?? []), "fields", "a list or null");
    const isWanted = (name: string) =>
      !COSTLY_MEMBERS.includes(name) || !Array.isArray(fields) || fields.includes(name);
    const members = Object.entries({ ...attestation, blockchain_hash: null });
    return Object.fromEntries(members.map(([name, value]) => [name, isWanted(name) ? value : null]));
  },
};

export function blankAttestation(no: string): Attestation {
  return { no, unique_id: no, template_id: no, identities: {}, factoids: [], completed: false, attachments: {} };
}
