// Faults in reading bodies and writing answers.
import { dig, type Outgoing } from "../../../harness/index.ts";
import { keyOfDid } from "../../../wire/didery/keys.ts";
import type { Refusal } from "../refusal.ts";
import { endsInNull, json, type Operation, type Rules } from "../rules.ts";
import { type DideryFault, forgery, forgotten, form, leniency, rejection } from "./kit.ts";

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
  leniency(
    "changed-optional",
    "INC-2",
    "Fills in a missing changed with its own time",
    optional("changed", "inception", "rotation"),
  ),
  forgery(
    "keys-optional",
    "INC-2",
    "Fills in missing keys from the DID, so a public blob passes for an inception",
    (sound) => ({
      requireFields(write) {
        const key = keyOfDid(write.fields.id);
        if (write.operation === "inception" && !("signers" in write.fields))
          Object.assign(write.fields, { signer: 0, signers: [key, key] });
        sound.requireFields(write);
      },
    }),
  ),
  forgery(
    "blob-optional",
    "BLB-1",
    "Stores a blob request that has no blob, so a public history passes for one",
    optional("blob", "blob-addition", "blob-update"),
  ),
  leniency(
    "deletion-id-optional",
    "DEL-3",
    "Takes a deletion's DID from the URL when the body has none",
    optional("id", "deletion", "blob-deletion"),
  ),
  leniency("types-unchecked", "VAL-1", "Uses each field without looking at its type", () => ({
    requireWellFormed: forgotten,
  })),
  form("type-error-is-500", "VAL-1", "Lets the exception of a wrong type become a 500", (sound) => ({
    showRefusal: (refusal) =>
      refusal.requirement === "VAL-1" && refusal.title === "Validation Error"
        ? json(500, { title: "Internal Server Error" })
        : sound.showRefusal(refusal),
  })),
  form("json-error-is-500", "VAL-1", "Does not catch the JSON parser's exception", () => ({
    parseBody: (bytes) => JSON.parse(bytes.toString()),
  })),

  form(
    "inception-answer-unwrapped",
    "INC-1",
    "Answers an inception without the outer array",
    historyShown("inception", unwrapped),
  ),
  form(
    "rotation-answer-unsigned",
    "ROT-1",
    "Leaves the signatures out of a rotation's answer",
    historyShown("rotation", unsigned),
  ),
  form("revocation-answer-drops-null", "REV-1", "Leaves null out of the answer to a revocation", (sound) => ({
    showHistory(entry, when) {
      const signers = entry.record.signers.filter((key) => key !== null || when !== "rotation");
      return sound.showHistory({ ...entry, record: { ...entry.record, signers } }, when);
    },
  })),
  form("history-unwrapped", "GET-1", "Gives a history without the outer array", historyShown("read", unwrapped)),
  form("history-unsigned", "GET-1", "Gives a history without its signatures", historyShown("read", unsigned)),
  form(
    "deletion-answer-empty",
    "DEL-1",
    "Answers a deletion with a flag in place of the history",
    historyShown("deletion", () => true),
  ),
  form("blob-answer-empty", "BLB-1", "Answers a blob write with an empty object", (sound) => ({
    showBlob: (entry, when) => (when === "blob-addition" || when === "blob-update" ? {} : sound.showBlob(entry, when)),
  })),
  form("blob-unsigned", "BLB-2", "Wraps a blob, and leaves the list of its signatures empty", (sound) => ({
    showBlob: (entry, when) =>
      when === "read" ? { otp_data: entry.record, signature: [] } : sound.showBlob(entry, when),
  })),
  form("blob-in-array", "BLB-2", "Wraps a blob in an array, as if it were a history", (sound) => ({
    showBlob: (entry, when) => (when === "read" ? [sound.showBlob(entry, when)] : sound.showBlob(entry, when)),
  })),
  form("blob-deletion-answer-bare", "BLB-4", "Answers a deletion without the member deleted", () => ({
    showDeleted: (shown) => shown,
  })),
  form("deleted-blob-unwrapped", "BLB-4", "Puts the bare blob under deleted", (sound) => ({
    showBlob: (entry, when) => sound.showBlob(entry, when === "blob-deletion" ? "read" : when),
  })),
  form("lists-bare", "GET-2", "Gives a list as a bare array", () => ({ showList: (items) => json(200, items) })),
  rejection("lists-empty", "GET-2", "Lists nothing", () => ({ showList: () => json(200, { data: [] }) })),
  rejection("revoked-histories-unlisted", "GET-2", "Leaves revoked histories out of the list", () => ({
    isListed: ({ record }) => !endsInNull(record),
  })),
  form("query-ignored", "QRY-1", "Ignores the query", () => ({ readQuery: () => ({}) })),

  form("refusals-are-422", "SIG-2", "Refuses everything invalid with 422", (sound) => ({
    showRefusal: (refusal) => ({ ...sound.showRefusal(refusal), status: 422 }),
  })),
  form(
    "errors-as-text",
    "ERR-1",
    "Writes errors as plain text",
    refusalsAs(({ status, message }) => ({ status, body: message })),
  ),
  form(
    "errors-untitled",
    "ERR-1",
    "Writes errors with message in place of title",
    refusalsAs(({ status, message }) => json(status, { message })),
  ),
  form(
    "one-title",
    "ERR-2",
    "Gives every error the same title",
    refusalsAs(({ status }) => json(status, { title: "Error" })),
  ),
  form("deletion-id-only-compared", "ERR-2", "Notices a deletion's missing id only as unlike the URL's", (sound) => ({
    requireFields: (write) => (write.operation.endsWith("deletion") ? undefined : sound.requireFields(write)),
  })),
  form("errors-labelled-html", "RES-1", "Leaves its framework's text/html on errors", (sound) => ({
    showRefusal: (refusal) => ({ ...sound.showRefusal(refusal), headers: { "Content-Type": "text/html" } }),
  })),
];
