import { refuseAsFull } from "./refusal.ts";

/** The stored keys, each as the text that its owner sent. */
export class Vault extends Map<string, string> {
  #room: number;

  constructor(maxBytes: number) {
    super();
    this.#room = maxBytes;
  }

  override set(slot: string, key: string): this {
    const growth = key.length - (this.get(slot)?.length ?? 0);
    if (growth > this.#room) refuseAsFull("keys");
    this.#room -= growth;
    return super.set(slot, key);
  }

  override delete(slot: string): boolean {
    this.#room += this.get(slot)?.length ?? 0;
    return super.delete(slot);
  }
}

/** Refuses once it is full: to forget an id would let its request be replayed. */
export class UsedIds extends Set<string> {
  readonly #limit: number;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  override add(id: string): this {
    if (this.size >= this.#limit) refuseAsFull("request ids");
    return super.add(id);
  }
}
