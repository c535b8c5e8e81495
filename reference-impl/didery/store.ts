import { Refusal } from "./refusal.ts";

export interface Entry<Fields> {
  record: Fields;
  /** The Signature header's tags, as they came with the record. */
  tags: ReadonlyMap<string, string>;
  /** The size of the request, which counts toward the store's limit. */
  bytes: number;
}

export interface Limits {
  maxRecords: number;
  maxStoredBytes: number;
}

/** Records by DID, in memory. */
export class Store<Fields> {
  readonly #entries = new Map<string, Entry<Fields>>();
  readonly #limits: Limits;
  #bytes = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get(did: string): Entry<Fields> | undefined {
    return this.#entries.get(did);
  }

  /** In the order of their DIDs. */
  all(): Entry<Fields>[] {
    return [...this.#entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
  }

  set(did: string, entry: Entry<Fields>): void {
    const replaced = this.#entries.get(did);
    const bytes = this.#bytes + entry.bytes - (replaced?.bytes ?? 0);
    if (bytes > this.#limits.maxStoredBytes || (!replaced && this.#entries.size >= this.#limits.maxRecords)) {
      throw new Refusal("limits", 409, "Store Full", "This server holds no more records. Delete some first.");
    }
    this.#entries.set(did, entry);
    this.#bytes = bytes;
  }

  delete(did: string): void {
    this.#bytes -= this.#entries.get(did)?.bytes ?? 0;
    this.#entries.delete(did);
  }
}
