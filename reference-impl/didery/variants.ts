import type { Variant } from "../../harness/index.ts";
import type { History } from "../../wire/didery/messages.ts";
import { instantOf } from "../../wire/didery/stamp.ts";
import { invalid, Refusal, unauthorised } from "./refusal.ts";
import { isRevoked, json, type Rules } from "./rules.ts";
import type { Entry, Limits } from "./store.ts";

const UPSTREAM_ERRORS: Record<string, [number, string]> = {
  "Resource Already Exists": [400, "Resource Already Exists"],
  "Request Error": [400, "Malformed JSON"],
};

export const variants: Variant<Rules, Limits>[] = [
  {
    id: "upstream",
    summary: "Answers as the upstream server does: 201, signatures keyed by tag, wrapped blobs, lists paged by ten",
    warns: ["DEL-4"],
    rules: (sound) => ({
      createdStatus: 201,
      showHistory: ({ record, tags }) => [{ history: record, signatures: Object.fromEntries(tags) }],
      showBlob: ({ record, tags }) => ({ otp_data: record, signatures: Object.fromEntries(tags) }),
      showList: (items, { offset = 0, limit = 10 }) =>
        offset >= items.length
          ? json(200, {})
          : json(200, { data: items.slice(offset, offset + limit) }, { "X-Total-Count": String(items.length) }),
      readTags(write) {
        if (write.header !== undefined) return sound.readTags(write);
        throw new Refusal("SIG-5", 400, "Missing header value", "The Signature header is required.");
      },
      requireDeletionBody() {},
      showRefusal(refusal) {
        if (refusal.status === 404) return json(404, { title: "404 Not Found" });
        const [status, title] = UPSTREAM_ERRORS[refusal.title] ?? [refusal.status, refusal.title];
        return json(status, { title, description: refusal.message });
      },
    }),
  },
  {
    id: "examples-to-the-letter",
    summary:
      "Writes signer as digits after a POST or PUT, takes stamps in whole seconds only, ignores queries, and gives errors no description",
    warns: ["RPL-2"],
    rules: (sound) => ({
      requireWellFormed(write) {
        sound.requireWellFormed(write);
        if (String(write.fields.changed).includes(".")) throw invalid("VAL-1", "changed must be in whole seconds.");
      },
      showHistory(entry, when) {
        const signer = when === "inception" || when === "rotation" ? String(entry.record.signer) : entry.record.signer;
        return sound.showHistory({ ...entry, record: { ...entry.record, signer: signer as number } }, when);
      },
      readQuery: () => ({}),
      showRefusal: ({ status, title }) => json(status, { title }),
    }),
  },
  {
    id: "strict",
    summary:
      "Refuses any query, unknown fields, tags and schemes, spare keys, blobs that are not base64url, and any deletion after a revocation",
    rules: (sound) => ({
      requireWellFormed(write) {
        sound.requireWellFormed(write);
        const known = write.operation.endsWith("deletion") ? /^id$/ : /^(id|changed|signers?|blob)$/;
        if (Object.keys(write.fields).some((name) => !known.test(name))) throw invalid("VAL-1", "Unknown field.");
        if (!/^[\w-]*={0,2}$/.test(String(write.fields.blob ?? ""))) throw invalid("VAL-1", "blob must be base64url.");
      },
      readQuery({ query }) {
        if (query) throw new Refusal("QRY-1", 400, "Malformed Query String", "There are no parameters.");
        return {};
      },
      requireTwoKeys({ signers }) {
        if (signers.length !== 2) throw invalid("INC-3", "signers must hold two keys.");
      },
      readTags(write) {
        const tags = sound.readTags(write);
        const isKnown = ([name, value]: [string, string]) =>
          /^(signer|rotation)$/.test(name) || (/^(name|scheme)$/.test(name) && /^(EdDSA|Ed25519)$/.test(value));
        if (![...tags].every(isKnown)) throw invalid("SIG-6", "Unknown tag or scheme.");
        return tags;
      },
      deletionKeys(stored, write) {
        if (isRevoked(stored)) throw unauthorised("DEL-2", "A revoked history has no current key.");
        return sound.deletionKeys(stored, write);
      },
    }),
  },
  {
    id: "event-log",
    summary:
      "Keeps one entry for each event, writes stamps in UTC, compares a second POST's stamp too, and answers a conflict with the stored state with 409",
    rules(sound) {
      const previous = new WeakMap<object, Entry<unknown> | undefined>();
      const events = (entry?: Entry<unknown>): Entry<unknown>[] =>
        entry ? [...events(previous.get(entry)), entry] : [];
      const inUtc = (record: History) => ({
        ...record,
        changed: new Date(Number((instantOf(record.changed) ?? 0n) / 1_000_000n)).toISOString(),
      });
      return {
        save(store, did, entry, write) {
          previous.set(entry, store.get(did));
          return sound.save(store, did, entry, write);
        },
        requireAbsent(stored, write) {
          if (stored) sound.requireLater(stored, write.fields as History);
          sound.requireAbsent(stored, write);
        },
        showHistory: (entry, when) =>
          events(entry).flatMap((event) =>
            sound.showHistory({ ...event, record: inUtc(event.record as History) }, when),
          ),
        showRefusal: (refusal) => ({
          ...sound.showRefusal(refusal),
          status: ["RPL-1", "ROT-4", "ROT-6"].includes(refusal.requirement) ? 409 : refusal.status,
        }),
      };
    },
  },
];
