import type { Incoming, Outgoing } from "../../harness/index.ts";
import { isPublicKey } from "../../wire/didery/keys.ts";
import type { Blob, History } from "../../wire/didery/messages.ts";
import { notFound, Refusal } from "./refusal.ts";
import { routeOf } from "./routes.ts";
import { json, type NeededKeys, type Operation, type Rules, type Write } from "./rules.ts";
import { type Entry, type Limits, Store } from "./store.ts";

export interface Config extends Limits {
  /** Shows a history without the array around it. */
  bareHistories?: boolean;
}

/** The routes of the specification, each as the rules that it applies, in order. */
export class Didery {
  readonly #rules: Rules;
  readonly #histories: Store<History>;
  readonly #bareHistories: boolean;
  readonly #blobs: Store<Blob>;

  constructor(rules: Rules, { bareHistories = false, ...limits }: Config) {
    this.#bareHistories = bareHistories;
    this.#rules = rules;
    this.#histories = new Store(limits);
    this.#blobs = new Store(limits);
  }

  async answer(request: Incoming): Promise<Outgoing> {
    const { collection, did } = routeOf(request);
    if (!collection || (did && request.method === "POST")) throw notFound("routes");
    const read = (operation: Operation) => this.#readWrite(operation, request, did);
    switch (`${request.method} ${collection}`) {
      case "POST history":
        return this.#incept(read("inception"));
      case "PUT history":
        return this.#rotate(read("rotation"));
      case "DELETE history":
        return this.#deleteHistory(read("deletion"));
      case "GET history":
        return this.#get(request, did, this.#histories, (entry, when) => this.#show(entry, when), "GET-1");
      case "POST blob":
        return this.#addBlob(read("blob-addition"));
      case "PUT blob":
        return this.#updateBlob(read("blob-update"));
      case "DELETE blob":
        return this.#deleteBlob(read("blob-deletion"));
      case "GET blob":
        return this.#get(request, did, this.#blobs, this.#rules.showBlob, "BLB-2");
      case "OPTIONS history":
      case "OPTIONS blob":
        return { status: 200 };
      default:
        throw new Refusal("routes", 405, "Method Not Allowed", "Use GET, POST, PUT or DELETE.");
    }
  }

  /** The key that a request to a stored history must be signed by, which the request alone does not tell. */
  currentKey(request: Incoming): string | undefined {
    const { collection, did = "" } = routeOf(request);
    const stored = collection === "history" ? this.#histories.get(did)?.record : undefined;
    return [stored?.signers?.[stored.signer], stored?.signers?.[stored.signer - 1]].find(isPublicKey);
  }

  #show(entry: Entry<History>, when: Operation | "read" | "list"): unknown {
    const shown = this.#rules.showHistory(entry, when);
    return this.#bareHistories && Array.isArray(shown) ? shown.at(-1) : shown;
  }

  async #incept(write: Write): Promise<Outgoing> {
    const rules = this.#rules;
    const history = write.fields as History;
    rules.requireFirstSigner(history);
    rules.requireTwoKeys(history);
    rules.requireNullOnlyAsRevocation(history);
    rules.requireOwnDid(history);
    const entry = this.#authorised<History>(write, { signer: history.signers[0] });
    rules.requireAbsent(this.#histories.get(history.id)?.record, write);
    await rules.save(this.#histories, history.id, entry, write);
    return json(rules.createdStatus, this.#show(entry, "inception"));
  }

  async #rotate(write: Write): Promise<Outgoing> {
    const rules = this.#rules;
    const next = write.fields as History;
    const did = rules.addressedDid(write);
    const stored = rules.find(this.#histories, did, "ROT-3").record;
    rules.requireNotRevoked(stored);
    rules.requireNullOnlyAsRevocation(next);
    rules.requireKeysKept(stored, next);
    rules.requireNextSigner(stored, next);
    rules.requireKeyLeft(next);
    rules.requireLater(stored, next);
    const entry = this.#authorised<History>(write, rules.rotationKeys(stored, next));
    await rules.save(this.#histories, did, entry, write);
    return json(200, this.#show(entry, "rotation"));
  }

  #deleteHistory(write: Write): Outgoing {
    const rules = this.#rules;
    const did = rules.addressedDid(write);
    const stored = rules.find(this.#histories, did, "DEL-3");
    this.#authorised(write, rules.deletionKeys(stored.record, write));
    rules.requireDeletionBody(write);
    rules.remove(this.#histories, did);
    return json(200, rules.showDeleted(this.#show(stored, "deletion")));
  }

  async #addBlob(write: Write): Promise<Outgoing> {
    const rules = this.#rules;
    const { id } = write.fields as Blob;
    const entry = this.#authorised<Blob>(write, rules.blobKeys(id, write));
    rules.requireAbsent(this.#blobs.get(id)?.record, write);
    await rules.save(this.#blobs, id, entry, write);
    return json(rules.createdStatus, rules.showBlob(entry, "blob-addition"));
  }

  async #updateBlob(write: Write): Promise<Outgoing> {
    const rules = this.#rules;
    const did = rules.addressedDid(write);
    const entry = this.#authorised<Blob>(write, rules.blobKeys(did, write));
    rules.requireLater(rules.find(this.#blobs, did, "BLB-3").record, entry.record);
    await rules.save(this.#blobs, did, entry, write);
    return json(200, rules.showBlob(entry, "blob-update"));
  }

  #deleteBlob(write: Write): Outgoing {
    const rules = this.#rules;
    const did = rules.addressedDid(write);
    const stored = rules.find(this.#blobs, did, "DEL-3");
    this.#authorised(write, rules.blobKeys(did, write));
    rules.requireDeletionBody(write);
    rules.remove(this.#blobs, did);
    return json(200, rules.showDeleted(rules.showBlob(stored, "blob-deletion")));
  }

  #get<Fields>(
    request: Incoming,
    did: string | undefined,
    store: Store<Fields>,
    show: (entry: Entry<Fields>, when: "read" | "list") => unknown,
    requirement: string,
  ): Outgoing {
    const query = this.#rules.readQuery(request);
    if (did) return json(200, show(this.#rules.find(store, did, requirement), "read"));
    return this.#rules.showList(
      store
        .all()
        .filter(this.#rules.isListed)
        .map((entry) => show(entry, "list")),
      query,
    );
  }

  #readWrite(operation: Operation, { body, headers }: Incoming, urlDid: string | undefined): Write {
    const write = { operation, urlDid, bytes: body, fields: this.#rules.parseBody(body), header: headers.signature };
    this.#rules.requireFields(write);
    this.#rules.requireWellFormed(write);
    return write;
  }

  /** Verifies a write, and gives it as it would be stored. */
  #authorised<Fields>(write: Write, needed: NeededKeys): Entry<Fields> {
    const tags = this.#rules.readTags(write);
    this.#rules.requireSignatures(write, tags, needed);
    return { record: write.fields as Fields, tags, bytes: write.bytes.length };
  }
}
