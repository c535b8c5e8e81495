import { Refusal } from "./refusal.ts";

export interface Attestation {
  no: string;
  unique_id: string;
  template_id: string;
  identities: unknown;
  factoids: unknown[];
  completed: boolean;
  /** Checksums by the index of their factoid. */
  attachments: Record<string, unknown[]>;
}

export interface Limits {
  maxRecords: number;
  maxStoredBytes: number;
}

/** Each account sees only its own attestations and request ids. */
export class Store {
  readonly #limits: Limits;
  readonly #byNumber = new Map<string, Attestation>();
  readonly #byUniqueId = new Map<string, Attestation>();
  readonly #requestIds = new Set<string>();
  readonly #reads = new Set<string>();
  #bytes = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  byNumber(account: string, no: string): Attestation | undefined {
    return this.#byNumber.get(scoped(account, no));
  }

  byUniqueId(account: string, uniqueId: string): Attestation | undefined {
    return this.#byUniqueId.get(scoped(account, uniqueId));
  }

  add(account: string, attestation: Attestation, bytes: number): void {
    if (this.#byNumber.size >= this.#limits.maxRecords) throw full();
    this.reserve(bytes);
    this.#byNumber.set(scoped(account, attestation.no), attestation);
    this.#byUniqueId.set(scoped(account, attestation.unique_id), attestation);
  }

  reserve(bytes: number): void {
    if (this.#bytes + bytes > this.#limits.maxStoredBytes) throw full();
    this.#bytes += bytes;
  }

  isNewRequestId(account: string, id: string): boolean {
    return this.#isNew(this.#requestIds, scoped(account, id));
  }

  /** A read goes by its signature, which stays the same when characters move from one field to its neighbour. */
  isNewRead(signature: string): boolean {
    return this.#isNew(this.#reads, signature);
  }

  /** Remembers a name, and says whether it is new. Past the limit the oldest is forgotten. */
  #isNew(seen: Set<string>, name: string): boolean {
    const isNew = !seen.has(name);
    const [oldest = ""] = seen.add(name);
    if (seen.size > this.#limits.maxRecords) seen.delete(oldest);
    return isNew;
  }
}

const scoped = (account: string, name: string) => JSON.stringify([account, name]);
const full = () => new Refusal("limits", 409, "The store is full.");
