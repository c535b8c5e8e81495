// Faults in what is stored, found and compared, for histories and blobs alike.
import { dig } from "../../../harness/index.ts";
import { keyOfDid } from "../../../wire/didery/keys.ts";
import type { Blob, History } from "../../../wire/didery/messages.ts";
import { instantOf } from "../../../wire/didery/stamp.ts";
import { invalid, Refusal } from "../refusal.ts";
import { isRevoked, type Operation, type Rules } from "../rules.ts";
import { storedLate } from "./history.ts";
import { type DideryFault, forgery, forgotten, form, kindOf, leniency, rejection } from "./kit.ts";

const comparing = (isLater: (next: string, stored: string) => boolean): Partial<Rules> => ({
  requireLater(stored, next) {
    if (!isLater(next.changed, stored.changed)) throw invalid("RPL-1", "changed must be later.");
  },
});

const unstamped =
  (isExempt: (next: History | Blob) => boolean) =>
  (sound: Rules): Partial<Rules> => ({
    requireLater: (stored, next) => (isExempt(next) ? undefined : sound.requireLater(stored, next)),
  });

/** Answers 400 where the record that `requirement` looks for is unknown. */
const unknownIs400 =
  (...requirements: string[]) =>
  (sound: Rules): Partial<Rules> => ({
    find(store, did, requirement) {
      if (requirements.includes(requirement) && !store.get(did)) throw invalid(requirement, "Unknown DID.");
      return sound.find(store, did, requirement);
    },
  });

const neverStored =
  (operation: Operation) =>
  (sound: Rules): Partial<Rules> => ({
    save: (store, did, entry, write) =>
      write.operation === operation ? undefined : sound.save(store, did, entry, write),
  });

/** Authorises a write for the DID in its body, and then applies it to the one in its URL. */
const crossed =
  (operation: string) =>
  (sound: Rules): Partial<Rules> => ({
    addressedDid: (write) => (kindOf(write) === operation ? String(write.urlDid) : sound.addressedDid(write)),
    blobKeys: (did, write) => sound.blobKeys(write.operation === operation ? String(write.fields.id) : did, write),
    deletionKeys: (stored, write) =>
      write.fields.id === stored.id ? sound.deletionKeys(stored, write) : { signer: keyOfDid(write.fields.id) },
    requireKeysKept: (stored, next) => (stored.id === next.id ? sound.requireKeysKept(stored, next) : undefined),
    rotationKeys: (stored, next) =>
      sound.rotationKeys(stored.id === next.id ? stored : { ...next, signer: stored.signer }, next),
  });

const CROSSED: [operation: string, breaks: string][] = [
  ["rotation", "ROT-2"],
  ["revocation", "REV-2"],
  ["deletion", "DEL-2"],
  ["blob-update", "BLB-1"],
  ["blob-deletion", "BLB-4"],
];

export const stateFaults: DideryFault[] = [
  forgery("no-stamp-check", "RPL-1", "Never compares stamps", () => ({ requireLater: forgotten })),
  forgery(
    "no-stamp-check-on-blobs",
    "RPL-1",
    "Compares the stamps of histories only",
    unstamped((next) => "blob" in next),
  ),
  leniency(
    "no-stamp-check-on-revocation",
    "REV-2",
    "Revokes whatever the stamp",
    unstamped((next) => "signers" in next && isRevoked(next)),
  ),
  leniency(
    "unreadable-stamp-passes",
    "VAL-1",
    "Takes any value for a stamp, and compares only those that it can read",
    (sound) => ({
      requireWellFormed: (write) =>
        sound.requireWellFormed({ ...write, fields: { ...write.fields, changed: "2000-01-01" } }),
      ...unstamped((next) => instantOf(next.changed) === undefined)(sound),
    }),
  ),
  leniency("equal-stamp-passes", "RPL-1", "Refuses only an earlier stamp", () =>
    comparing((next, stored) => Date.parse(next) >= Date.parse(stored)),
  ),
  forgery("stamps-as-text", "RPL-1", "Compares stamps as text", () => comparing((next, stored) => next > stored)),
  rejection("stamps-in-whole-seconds", "RPL-2", "Drops the fraction of each stamp before comparing", () =>
    comparing((next, stored) => Math.floor(Date.parse(next) / 1000) > Math.floor(Date.parse(stored) / 1000)),
  ),
  leniency(
    "stamp-stored-in-whole-seconds",
    "RPL-1",
    "Compares a stamp in full with one that lost its fraction in storage",
    (sound) => ({
      requireLater: (stored, next) =>
        sound.requireLater({ ...stored, changed: stored.changed.replace(/\.\d+/, "") }, next),
    }),
  ),
  leniency("longer-stamp-is-later", "RPL-1", "Breaks a tie between equal instants by their digits", () =>
    comparing((next, stored) => Date.parse(next) + next.length / 100 > Date.parse(stored) + stored.length / 100),
  ),
  forgery("first-stamp-kept", "RPL-1", "Compares each stamp with the record's first one", (sound) => {
    const first = new Map<string, History | Blob>();
    return {
      requireLater(stored, next) {
        if (!first.has(stored.id)) first.set(stored.id, stored);
        sound.requireLater(first.get(stored.id) ?? stored, next);
      },
    };
  }),
  leniency(
    "blob-update-race",
    "RPL-1",
    "Stores an update some time after comparing its stamp",
    storedLate("blob-update"),
  ),
  forgery(
    "blob-addition-replayed",
    "RPL-1",
    "Takes an addition with an earlier stamp for a retry, and stores it",
    (sound) => ({
      requireAbsent(stored, write) {
        const isOlder = (instantOf(write.fields.changed) ?? 0n) < (instantOf(stored?.changed) ?? 0n);
        if (write.operation === "inception" || !isOlder) sound.requireAbsent(stored, write);
      },
    }),
  ),

  ...CROSSED.map(([operation, breaks]) =>
    forgery(
      `${operation}-crosses-dids`,
      breaks,
      `Verifies a ${operation} for the body's DID and applies it to the URL's`,
      crossed(operation),
    ),
  ),
  leniency("url-ignored", "VAL-2", "Acts on the body's id, whatever the URL says", () => ({
    addressedDid: ({ fields }) => String(fields.id),
  })),

  rejection(
    "inception-not-stored",
    "GET-1",
    "Answers an inception with 200 and stores nothing",
    neverStored("inception"),
  ),
  form("unknown-history-is-400", "GET-1", "Answers 400 for an unknown history", unknownIs400("GET-1")),
  form(
    "ill-formed-did-is-500",
    "VAL-1",
    "Does not catch the exception of parsing the DID in a read's URL",
    (sound) => ({
      find(store, did, requirement) {
        if (!keyOfDid(did)) throw new Refusal("VAL-1", 500, "Internal Server Error", "No DID.");
        return sound.find(store, did, requirement);
      },
    }),
  ),
  rejection("long-history-cut", "GET-1", "Stores five keys at most", (sound) => ({
    save(store, did, entry, write) {
      const { signers } = entry.record as Partial<History>;
      return sound.save(
        store,
        did,
        signers ? { ...entry, record: { ...entry.record, signers: signers.slice(0, 5) } } : entry,
        write,
      );
    },
  })),
  rejection("reads-cached", "ROT-1", "Goes on giving a history as it was first read", (sound) => {
    const cache = new Map<string, unknown>();
    return {
      showHistory(entry, when) {
        if (when !== "read") return sound.showHistory(entry, when);
        if (!cache.has(entry.record.id)) cache.set(entry.record.id, sound.showHistory(entry, when));
        return cache.get(entry.record.id);
      },
    };
  }),
  form("unknown-rotation-is-400", "ROT-3", "Answers 400 for a rotation of an unknown DID", unknownIs400("ROT-3")),
  rejection("history-never-removed", "DEL-1", "Answers a deletion with 200 and keeps the record", () => ({
    remove: forgotten,
  })),
  form("unknown-deletion-is-400", "DEL-3", "Answers 400 for a deletion of an unknown DID", unknownIs400("DEL-3")),

  rejection("blob-needs-history-key", "BLB-1", "Looks for a blob's key in a field that blobs do not have", () => ({
    blobKeys: (_, { fields }) => ({ signer: fields.signer }),
  })),
  rejection("one-record-per-did", "BLB-1", "Takes a DID's history for an existing blob", (sound) => {
    const histories = new Map<string, History>();
    return {
      requireAbsent(stored, write) {
        const history = write.fields as History;
        sound.requireAbsent(write.operation === "inception" ? stored : (stored ?? histories.get(history.id)), write);
        if (write.operation === "inception") histories.set(history.id, history);
      },
    };
  }),
  rejection(
    "blob-update-not-stored",
    "BLB-1",
    "Answers a blob update with 200 and keeps the old blob",
    neverStored("blob-update"),
  ),
  rejection(
    "blob-not-stored",
    "BLB-2",
    "Answers a blob addition with 200 and stores nothing",
    neverStored("blob-addition"),
  ),
  form("unknown-blob-is-400", "BLB-2", "Answers 400 for an unknown blob", unknownIs400("BLB-2")),
  rejection("long-blob-cut", "BLB-2", "Keeps blobs in a column of 255 characters", (sound) => ({
    showBlob: (entry, when) =>
      sound.showBlob({ ...entry, record: { ...entry.record, blob: entry.record.blob.slice(0, 255) } }, when),
  })),
  rejection("blob-trimmed", "BLB-2", "Strips white space from the ends of a blob", (sound) => ({
    showBlob: (entry, when) =>
      sound.showBlob({ ...entry, record: { ...entry.record, blob: entry.record.blob.trim() } }, when),
  })),
  form("tags-swapped-in-answers", "ROT-1", "Shows each signature of a rotation under the other's tag", (sound) => ({
    showHistory(entry, when) {
      const signatures = { signer: entry.tags.get("rotation"), rotation: entry.tags.get("signer") };
      return signatures.signer ? [{ history: entry.record, signatures }] : sound.showHistory(entry, when);
    },
  })),
  form(
    "blob-keeps-first-signature",
    "BLB-2",
    "Wraps a blob with the signature of its addition, whatever came since",
    (sound) => ({
      save: (store, did, entry, write) =>
        sound.save(
          store,
          did,
          write.operation === "blob-update" ? { ...entry, tags: store.get(did)?.tags ?? entry.tags } : entry,
          write,
        ),
      showBlob: (entry) => sound.showBlob(entry, "list"),
    }),
  ),
  forgery("blob-addition-overwrites", "BLB-3", "A second blob replaces the first", (sound) => ({
    requireAbsent: (stored, write) =>
      write.operation === "inception" ? sound.requireAbsent(stored, write) : undefined,
  })),
  leniency("blob-update-creates", "BLB-3", "An update of an unknown blob creates it", (sound) => ({
    find: (store, did, requirement) =>
      requirement === "BLB-3" && !store.get(did) ? ({ record: {} } as never) : sound.find(store, did, requirement),
  })),
  rejection("blob-never-removed", "BLB-4", "Answers a blob deletion with 200 and keeps the blob", (sound) => ({
    remove: (store, did) => (dig(store.get(did)?.record, "blob") ? undefined : sound.remove(store, did)),
  })),
];
