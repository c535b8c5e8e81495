// Faults in reading bodies and writing answers.
import { dig, type Outgoing } from "../../../harness/index.ts";
import type { Refusal } from "../refusal.ts";
import { json, type Operation, type Rules } from "../rules.ts";
import { type DideryFault, fault, forgotten } from "./kit.ts";

const optional =
  (field: string, ...operations: Operation[]) =>
  (sound: Rules): Partial<Rules> => ({
    requireFields(write) {
      const fallback = { id: write.urlDid, changed: new Date().toISOString(), blob: "AA" }[field];
      if (operations.includes(write.operation) && !(field in write.fields)) write.fields[field] = fallback;
      sound.requireFields(write);
    },
  });

const historyShown =
  (when: string, change: (shown: unknown) => unknown) =>
  (sound: Rules): Partial<Rules> => ({
    showHistory: (entry, now) => (now === when ? change(sound.showHistory(entry, now)) : sound.showHistory(entry, now)),
  });

const unwrapped = (shown: unknown) => dig(shown, 0);
const unsigned = (shown: unknown) => [{ history: dig(shown, 0, "history"), signatures: [] }];

const refusalsAs = (show: (refusal: Refusal) => Outgoing) => (): Partial<Rules> => ({ showRefusal: show });

export const messageFaults: DideryFault[] = [
  fault(
    "changed-optional",
    "INC-2",
    "Fills in a missing changed with its own time",
    optional("changed", "inception", "rotation"),
  ),
  fault(
    "blob-optional",
    "BLB-1",
    "Stores a blob request that has no blob",
    optional("blob", "blob-addition", "blob-update"),
  ),
  fault(
    "deletion-id-optional",
    "DEL-3",
    "Takes a deletion's DID from the URL when the body has none",
    optional("id", "deletion", "blob-deletion"),
  ),
  fault("types-unchecked", "VAL-1", "Uses each field without looking at its type", () => ({
    requireWellFormed: forgotten,
  })),
  fault("type-error-is-500", "VAL-1", "Lets the exception of a wrong type become a 500", (sound) => ({
    showRefusal: (refusal) =>
      refusal.requirement === "VAL-1" && refusal.title === "Validation Error"
        ? json(500, { title: "Internal Server Error" })
        : sound.showRefusal(refusal),
  })),
  fault("json-error-is-500", "VAL-1", "Does not catch the JSON parser's exception", () => ({
    parseBody: (bytes) => JSON.parse(bytes.toString()),
  })),

  fault(
    "inception-answer-unwrapped",
    "INC-1",
    "Answers an inception without the outer array",
    historyShown("inception", unwrapped),
  ),
  fault(
    "rotation-answer-unsigned",
    "ROT-1",
    "Leaves the signatures out of a rotation's answer",
    historyShown("rotation", unsigned),
  ),
  fault("revocation-answer-drops-null", "REV-1", "Leaves null out of the answer to a revocation", (sound) => ({
    showHistory(entry, when) {
      const signers = entry.record.signers.filter((key) => key !== null || when !== "rotation");
      return sound.showHistory({ ...entry, record: { ...entry.record, signers } }, when);
    },
  })),
  fault("history-unwrapped", "GET-1", "Gives a history without the outer array", historyShown("read", unwrapped)),
  fault("history-unsigned", "GET-1", "Gives a history without its signatures", historyShown("read", unsigned)),
  fault(
    "deletion-answer-empty",
    "DEL-1",
    "Answers a deletion with a flag in place of the history",
    historyShown("deletion", () => true),
  ),
  fault("blob-answer-empty", "BLB-1", "Answers a blob write with an empty object", (sound) => ({
    showBlob: (entry, when) => (when === "blob-addition" || when === "blob-update" ? {} : sound.showBlob(entry, when)),
  })),
  fault("blob-unsigned", "BLB-2", "Wraps a blob, and leaves the list of its signatures empty", (sound) => ({
    showBlob: (entry, when) =>
      when === "read" ? { otp_data: entry.record, signature: [] } : sound.showBlob(entry, when),
  })),
  fault("blob-in-array", "BLB-2", "Wraps a blob in an array, as if it were a history", (sound) => ({
    showBlob: (entry, when) => (when === "read" ? [sound.showBlob(entry, when)] : sound.showBlob(entry, when)),
  })),
  fault("blob-deletion-answer-bare", "BLB-4", "Answers a deletion without the member deleted", () => ({
    showDeleted: (shown) => shown,
  })),
  fault("deleted-blob-unwrapped", "BLB-4", "Puts the bare blob under deleted", (sound) => ({
    showBlob: (entry, when) => sound.showBlob(entry, when === "blob-deletion" ? "read" : when),
  })),
  fault("lists-bare", "GET-2", "Gives a list as a bare array", () => ({ showList: (items) => json(200, items) })),
  fault("lists-empty", "GET-2", "Lists nothing", () => ({ showList: () => json(200, { data: [] }) })),
  fault("query-ignored", "QRY-1", "Ignores the query", () => ({ readQuery: () => ({}) })),

  fault(
    "errors-as-text",
    "ERR-1",
    "Writes errors as plain text",
    refusalsAs(({ status, message }) => ({ status, body: message })),
  ),
  fault(
    "errors-untitled",
    "ERR-1",
    "Writes errors with message in place of title",
    refusalsAs(({ status, message }) => json(status, { message })),
  ),
  fault(
    "one-title",
    "ERR-2",
    "Gives every error the same title",
    refusalsAs(({ status }) => json(status, { title: "Error" })),
  ),
  fault("deletion-id-only-compared", "ERR-2", "Notices a deletion's missing id only as unlike the URL's", (sound) => ({
    requireFields: (write) => (write.operation.endsWith("deletion") ? undefined : sound.requireFields(write)),
  })),
  fault("errors-labelled-html", "RES-1", "Leaves its framework's text/html on errors", (sound) => ({
    showRefusal: (refusal) => ({ ...sound.showRefusal(refusal), headers: { "Content-Type": "text/html" } }),
  })),
];
