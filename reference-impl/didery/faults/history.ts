import { setTimeout as sleep } from "node:timers/promises";
import { keyOfDid } from "../../../wire/didery/keys.ts";
import type { History } from "../../../wire/didery/messages.ts";
import { invalid, Refusal } from "../refusal.ts";
import { isRevoked, type NeededKeys, type Operation, type Rules } from "../rules.ts";
import { type DideryFault, forgery, forgotten, form, kindOf, leniency, onEach, rejection } from "./kit.ts";

/** The two keys before the end of the request's own list, as if the request could vouch for itself. */
function keysFromRequest(next: History): NeededKeys {
  const current = isRevoked(next) ? next.signer - 1 : next.signer;
  return { signer: next.signers.at(current - 1), rotation: next.signers.at(current) };
}

export const storedLate =
  (operation: Operation) =>
  (sound: Rules): Partial<Rules> => ({
    async save(store, did, entry, write) {
      if (write.operation === operation) await sleep(50);
      return sound.save(store, did, entry, write);
    },
  });

/** Faults that may sit in the branch for rotations, or in the one for revocations. */
function eventFaults(event: "rotation" | "revocation", signatures: string, storedKeys: string): DideryFault[] {
  const inBranch = (broken: (sound: Rules) => Partial<Rules>) => (sound: Rules) => {
    const chosen = (next: History): Rules =>
      isRevoked(next) === (event === "revocation") ? { ...sound, ...broken(sound) } : sound;
    return {
      requireKeysKept: (stored, next) => chosen(next).requireKeysKept(stored, next),
      requireNextSigner: (stored, next) => chosen(next).requireNextSigner(stored, next),
      rotationKeys: (stored, next) => chosen(next).rotationKeys(stored, next),
    } satisfies Partial<Rules>;
  };
  return [
    forgery(
      `${event}-one-signature`,
      signatures,
      `Verifies only the signer tag of a ${event}`,
      inBranch((sound) => ({
        rotationKeys: (stored, next) => ({ signer: sound.rotationKeys(stored, next).signer }),
      })),
    ),
    forgery(
      `${event}-trusts-signer`,
      signatures,
      `Verifies a ${event} with the keys at whatever signer it gives`,
      inBranch(() => ({
        requireNextSigner: forgotten,
        rotationKeys: (_, next) => keysFromRequest(next),
      })),
    ),
    forgery(
      `${event}-passes-over-pre-rotated`,
      signatures,
      `Takes a ${event} from the stored current key to any key that it appends`,
      inBranch((sound) => ({
        requireNextSigner: (stored, next) =>
          next.signer > stored.signer ? undefined : sound.requireNextSigner(stored, next),
        rotationKeys: (stored, next) => ({ ...keysFromRequest(next), signer: stored.signers[stored.signer] }),
      })),
    ),
    forgery(
      `${event}-keys-as-a-set`,
      storedKeys,
      `Asks only that a ${event} has each stored key somewhere, and verifies with the list as sent`,
      inBranch((sound) => ({
        requireKeysKept: (stored, next) =>
          stored.signers.every((key) => next.signers.includes(key)) ? undefined : sound.requireKeysKept(stored, next),
        rotationKeys: (_, next) => keysFromRequest(next),
      })),
    ),
    forgery(
      `${event}-keeps-only-first-key`,
      signatures,
      `Compares only the first key of a ${event} with the stored one, and verifies with the list as sent`,
      inBranch((sound) => ({
        requireKeysKept: (stored, next) =>
          sound.requireKeysKept({ ...stored, signers: stored.signers.slice(0, 1) }, next),
        rotationKeys: (_, next) => keysFromRequest(next),
      })),
    ),
    forgery(`${event}-by-earlier-keys`, signatures, `Lets the previous pair of keys sign a ${event} too`, (sound) => ({
      requireSignatures(write, tags, needed) {
        const next = write.fields as History;
        const applies = write.operation === "rotation" && isRevoked(next) === (event === "revocation");
        try {
          sound.requireSignatures(write, tags, needed);
        } catch (refusal) {
          if (!applies) throw refusal;
          const earlier = next.signers[next.signers.indexOf(needed.signer as string) - 1];
          sound.requireSignatures(write, tags, { signer: earlier, rotation: needed.signer });
        }
      },
    })),
    leniency(
      `${event}-rewrites-keys`,
      storedKeys,
      `Does not compare a ${event}'s keys with the stored ones`,
      inBranch(() => ({
        requireKeysKept: forgotten,
      })),
    ),
    forgery(
      `${event}-of-foreign-list`,
      signatures,
      `Takes a ${event} with another first key for a history of its own`,
      inBranch((sound) => ({
        requireKeysKept: (stored, next) =>
          isUnrelated(stored, next) ? undefined : sound.requireKeysKept(stored, next),
        rotationKeys: (stored, next) =>
          isUnrelated(stored, next) ? keysFromRequest(next) : sound.rotationKeys(stored, next),
      })),
    ),
  ];
}

const isUnrelated = (stored: History, next: History) => !next.signers.some((key) => stored.signers.includes(key));

export const historyFaults: DideryFault[] = [
  rejection("keys-in-standard-base64", "INC-1", "Reads keys as standard base64, so - and _ do not decode", (sound) => ({
    requireTwoKeys(history) {
      if (/[-_]/.test(history.signers.join())) throw invalid("VAL-1", "A key is not base64.");
      sound.requireTwoKeys(history);
    },
  })),
  leniency("any-first-signer", "INC-3", "Does not look at signer in an inception", () => ({
    requireFirstSigner: forgotten,
  })),
  leniency("negative-first-signer", "INC-3", "Refuses only a signer above 0 in an inception", (sound) => ({
    requireFirstSigner: (history) => sound.requireFirstSigner({ ...history, signer: Math.max(history.signer, 0) }),
  })),
  leniency("one-key-inception", "INC-3", "Incepts a history with no pre-rotated key", () => ({
    requireTwoKeys: forgotten,
  })),
  forgery("inception-overwrites", "INC-4", "A second inception replaces the first", (sound) => ({
    requireAbsent: (stored, write) =>
      write.operation === "inception" ? undefined : sound.requireAbsent(stored, write),
  })),
  forgery("revoked-did-is-free", "INC-4", "Lets a revoked DID be incepted again", (sound) => ({
    requireAbsent: (stored, write) =>
      stored && "signers" in stored && isRevoked(stored) ? undefined : sound.requireAbsent(stored, write),
  })),
  forgery(
    "duplicates-by-first-key",
    "INC-4",
    "Looks for an existing history by its first key, not by its DID",
    (sound) => ({
      requireOwnDid: forgotten,
      requireAbsent(stored, write) {
        const isOtherKey =
          write.operation === "inception" && keyOfDid(stored?.id) !== (write.fields as History).signers[0];
        sound.requireAbsent(isOtherKey ? undefined : stored, write);
      },
    }),
  ),
  leniency(
    "inception-race",
    "INC-4",
    "Stores an inception some time after finding the DID free",
    storedLate("inception"),
  ),
  forgery("any-did", "INC-5", "Does not compare the DID with the first key", () => ({ requireOwnDid: forgotten })),

  ...eventFaults("rotation", "ROT-2", "ROT-4"),
  ...eventFaults("revocation", "REV-2", "REV-2"),
  rejection("rotation-not-stored", "ROT-1", "Answers a rotation with 200 and keeps the old history", (sound) => ({
    save: (store, did, entry, write) =>
      write.operation === "rotation" ? undefined : sound.save(store, did, entry, write),
  })),
  forgery(
    "keys-from-the-end",
    "ROT-2",
    "Verifies with the keys near the end of the list, however many were appended",
    () => ({
      rotationKeys: (_, { signers }) => ({ signer: signers.at(-3), rotation: signers.at(-2) }),
    }),
  ),
  forgery("always-first-keys", "ROT-1", "Verifies every rotation with the first two keys", () => ({
    rotationKeys: ({ signers }) => ({ signer: signers[0], rotation: signers[1] }),
  })),
  leniency(
    "rotation-race",
    "ROT-4",
    "Stores a rotation some time after comparing it with the history",
    storedLate("rotation"),
  ),
  leniency("only-recent-keys-kept", "ROT-4", "Compares only the current and the pre-rotated key", (sound) => ({
    requireKeysKept: (stored, next) =>
      sound.requireKeysKept(
        { ...stored, signers: stored.signers.slice(stored.signer) },
        { ...next, signers: next.signers.slice(stored.signer) },
      ),
  })),
  leniency("spare-keys-unguarded", "ROT-4", "Compares no key beyond the pre-rotated one", (sound) => ({
    requireKeysKept: (stored, next) =>
      sound.requireKeysKept({ ...stored, signers: stored.signers.slice(0, stored.signer + 2) }, next),
  })),
  leniency("spare-keys-dropped", "ROT-4", "Compares the two lists only as far as the shorter one goes", (sound) => ({
    requireKeysKept: (stored, next) =>
      sound.requireKeysKept({ ...stored, signers: stored.signers.slice(0, next.signers.length) }, next),
  })),
  forgery("old-rotation-is-a-retry", "RPL-1", "Takes an earlier rotation for a retry, and stores it again", (sound) => {
    const isEarlier = (stored: History, next: History) =>
      next.signer > 0 &&
      next.signer < stored.signer &&
      next.signers.length === next.signer + 2 &&
      next.signers.every((key, at) => key === stored.signers[at]);
    const retries = new WeakSet<object>();
    return {
      requireKeysKept: (stored, next) =>
        isEarlier(stored, next) ? void retries.add(next) : sound.requireKeysKept(stored, next),
      requireNextSigner: (stored, next) => (retries.has(next) ? undefined : sound.requireNextSigner(stored, next)),
      requireLater: (stored, next) => (retries.has(next) ? undefined : sound.requireLater(stored, next)),
      rotationKeys: (stored, next) => (retries.has(next) ? keysFromRequest(next) : sound.rotationKeys(stored, next)),
    };
  }),
  leniency("any-signer", "ROT-5", "Stores whatever signer a rotation gives", (sound) => ({
    requireNextSigner: forgotten,
    requireKeyLeft: (next) => (next.signer < next.signers.length ? sound.requireKeyLeft(next) : undefined),
  })),
  leniency("signer-may-jump", "ROT-6", "Asks only that signer grows", (sound) => ({
    requireNextSigner: (stored, next) =>
      next.signer > stored.signer ? undefined : sound.requireNextSigner(stored, next),
  })),
  leniency("no-key-left", "ROT-6", "Rotates to the last key without asking for a new one", () => ({
    requireKeyLeft: forgotten,
  })),

  rejection("no-revocation", "REV-1", "Refuses null as a key, even in a revocation", () => ({
    requireNullOnlyAsRevocation({ signers }) {
      if (signers.includes(null)) throw invalid("VAL-1", "Keys must be strings.");
    },
  })),
  rejection("revocation-only-at-two", "REV-1", "Expects null at index 2, as in the example", (sound) => ({
    requireNextSigner: (stored, next) =>
      sound.requireNextSigner(isRevoked(next) ? { ...stored, signers: ["", ""] } : stored, next),
  })),
  form(
    "revocation-keeps-signatures",
    "REV-1",
    "Stores a revocation beside the signatures of the event before it",
    (sound) => ({
      save(store, did, entry, write) {
        const tags = kindOf(write) === "revocation" ? store.get(did)?.tags : undefined;
        return sound.save(store, did, { ...entry, tags: tags ?? entry.tags }, write);
      },
    }),
  ),
  rejection("revoked-history-unreadable", "REV-1", "Trips over null when a revoked history is read", (sound) => ({
    showHistory(entry, when) {
      if (when === "read" && isRevoked(entry.record))
        throw new Refusal("REV-1", 500, "Internal Server Error", "No key.");
      return sound.showHistory(entry, when);
    },
  })),
  leniency("null-anywhere", "REV-3", "Takes null in any place of the list", () => ({
    requireNullOnlyAsRevocation: forgotten,
  })),
  forgery("revocation-undone", "REV-3", "Reads a revoked history as if null had never been appended", (sound) => ({
    find(store, did, requirement) {
      const entry = sound.find(store, did, requirement);
      const history = entry.record as History;
      if (requirement !== "ROT-3" || !isRevoked(history)) return entry;
      return {
        ...entry,
        record: { ...entry.record, signer: history.signer - 2, signers: history.signers.slice(0, -1) },
      };
    },
  })),
  forgery(
    "null-key-verifies-all",
    "REV-2",
    "Skips verification after a revocation, having no key to verify with",
    (sound) => ({
      requireNotRevoked: forgotten,
      requireNullOnlyAsRevocation: (next) =>
        next.signers.slice(0, -1).includes(null) ? undefined : sound.requireNullOnlyAsRevocation(next),
      rotationKeys: (stored, next) => (isRevoked(stored) ? {} : sound.rotationKeys(stored, next)),
    }),
  ),

  rejection(
    "deletion-wants-vk",
    "DEL-1",
    "Wants the first key as vk in a deletion, as later upstream versions do",
    (sound) => ({
      requireDeletionBody(write) {
        if (write.operation === "deletion" && !write.fields.vk) throw invalid("DEL-3", "The body must contain vk.");
        sound.requireDeletionBody(write);
      },
    }),
  ),
  forgery("deletion-by-first-key", "DEL-1", "Verifies a deletion with the key inside the DID", () => ({
    deletionKeys: ({ id }) => ({ signer: keyOfDid(id) }),
  })),
  forgery(
    "deletion-by-retired-key",
    "DEL-2",
    "Lets the key inside the DID delete as well as the current one",
    (sound) => ({
      requireSignatures(write, tags, needed) {
        try {
          sound.requireSignatures(write, tags, needed);
        } catch (refusal) {
          if (write.operation !== "deletion") throw refusal;
          sound.requireSignatures(write, tags, { signer: keyOfDid(write.urlDid) });
        }
      },
    }),
  ),
  forgery("deletion-trusts-vk", "DEL-2", "Verifies a deletion with the key that its body names", (sound) => ({
    deletionKeys: (stored, write) =>
      write.fields.vk ? { signer: write.fields.vk } : sound.deletionKeys(stored, write),
  })),
  forgery("revoked-deleted-by-anyone", "DEL-2", "Verifies nothing when deleting a revoked history", (sound) => ({
    deletionKeys: (stored, write) => (isRevoked(stored) ? {} : sound.deletionKeys(stored, write)),
  })),
  onEach(
    forgery("record-passes-for-deletion", "DEL-4", "Deletes on any signed body that has the id", () => ({
      requireDeletionBody: forgotten,
    })),
    "deletion",
    "blob-deletion",
  ),
  forgery(
    "history-passes-for-blob-deletion",
    "DEL-4",
    "Knows a record from a deletion only in its own store, so a public inception deletes the blob",
    (sound) => ({
      requireDeletionBody: (write) =>
        write.operation === "blob-deletion" && !("blob" in write.fields) ? undefined : sound.requireDeletionBody(write),
    }),
  ),
];
