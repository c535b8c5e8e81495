import { dig, type Reply, schemas } from "../../harness/index.ts";
import blob from "../../schemas/didery/blob.json" with { type: "json" };
import blobDeleted from "../../schemas/didery/blob-deleted.json" with { type: "json" };
import blobList from "../../schemas/didery/blob-list.json" with { type: "json" };
import error from "../../schemas/didery/error.json" with { type: "json" };
import history from "../../schemas/didery/history.json" with { type: "json" };
import historyDeleted from "../../schemas/didery/history-deleted.json" with { type: "json" };
import historyList from "../../schemas/didery/history-list.json" with { type: "json" };
import parts from "../../schemas/didery/parts.json" with { type: "json" };
import type { Collection } from "../../wire/didery/messages.ts";
import { instantOf } from "../../wire/didery/stamp.ts";

export const messages = schemas({ parts, history, historyList, historyDeleted, blob, blobList, blobDeleted, error });

/** The record in an answer, in any of the forms that the specification or the upstream server uses. */
export function recordIn(answer: unknown): unknown {
  const entries = Array.isArray(answer) ? answer : [answer];
  const records = entries.map((entry) => dig(entry, "history") ?? dig(entry, "otp_data") ?? entry);
  // A server may keep one entry for each event, in either order.
  return records.reduce((latest, each) => (signerOf(each) >= signerOf(latest) ? each : latest), records[0]);
}

/** Some servers answer a read of an unknown DID with 200 and an empty array, or with a record whose fields are empty. */
export function holdsRecord(reply: Reply): boolean {
  const record = reply.ok ? recordIn(reply.json) : undefined;
  return ["changed", "signers", "blob"].some((field) => [dig(record, field)].flat().some(Boolean));
}

export const isRefusal = ({ status }: Reply) => status >= 400 && status < 500;

/** What a record says, apart from how it is written: a stamp is an instant, and signer may come as digits. */
export function meaningOf(collection: Collection, record: unknown): Record<string, unknown> {
  const stamp = dig(record, "changed");
  const instant = instantOf(stamp);
  const changed = instant === undefined ? stamp : new Date(Number(instant / 1_000_000_000n) * 1000).toISOString();
  const id = dig(record, "id");
  if (collection === "blob") return { id, changed, blob: dig(record, "blob") };
  return { id, changed, signer: signerOf(record), signers: dig(record, "signers") };
}

/** The signatures in an answer that may be a tag's: the one keyed by it, or else all. */
export function signaturesIn(answer: unknown, tag: string): unknown[] {
  return [answer].flat().flatMap((entry) => {
    const signatures = dig(entry, "signatures") ?? dig(entry, "signature") ?? [];
    return dig(signatures, tag) ?? Object.values(signatures);
  });
}

function signerOf(record: unknown): number {
  const signer = dig(record, "signer");
  return typeof signer === "number" || typeof signer === "string" ? Number(signer) : Number.NaN;
}
