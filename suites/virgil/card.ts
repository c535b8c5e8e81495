import type { Request } from "../../harness/index.ts";
import type { PrivateKey } from "../../wire/virgil/keys.ts";
import { CODES, type Identity, type Operation } from "../../wire/virgil/messages.ts";
import type { Steps } from "../../wire/virgil/request.ts";
import type { GivenCard } from "./settings.ts";

/**
 * - `unknown`: nothing has shown whether it has a key.
 * - `foreign`: it has a key that this run did not store, so it is left alone.
 * - `unsure`: it was empty, and a store has since been refused or gone unanswered.
 */
type State = "unknown" | "foreign" | "empty" | "unsure" | "ours";

/** What a card needs to know of a call. */
interface Sent {
  operation: Operation;
  fields: Record<string, unknown>;
  steps?: Partial<Steps>;
  signer?: unknown;
  headers?: unknown;
  text?: string;
}

/** What a card needs to know of an answer. */
export interface Outcome {
  call: Sent;
  request: Request;
  accepted: boolean;
  code: number | undefined;
  opened: unknown;
  key: string | undefined;
  saysNoKey: boolean;
}

/** A card, and what this run knows of its key. That knowledge decides what may be sent for it. */
export class Card {
  readonly id: string;
  readonly key: PrivateKey;
  readonly identity: Identity;
  readonly validationToken: string | undefined;
  state: State;
  /** Our key, while the state is `ours`. */
  held: string | undefined;
  /** A store of ours has been accepted. Until then no delete is sent, since a faulty grab may hide someone's key. */
  isProven = false;
  /** A grab gave our key after its delete, so either the delete or the grab is faulty, and the key may be gone. */
  showsDeletedKey = false;
  /** The card has taken a store while it showed a deleted key. So deletes work, and such a key means that it has none. */
  servesDeletedKeys = false;
  /** A response to a grab has opened with its password. */
  hasOpenedResponse = false;
  /** The operations that have been accepted in their ordinary form. */
  readonly served = new Set<Operation>();
  /** The first store that set a check up. */
  firstStore: Outcome | undefined;
  /** How the last accepted store was signed, since a mistaken server wants the delete that cleans up signed alike. */
  steps: Partial<Steps> | undefined;
  readonly #sent = new Set<string>();
  readonly #deleted = new Set<string>();

  constructor({ id, key, identity, validationToken }: GivenCard, isKnownEmpty: boolean) {
    this.id = id;
    this.key = key;
    this.identity = identity;
    this.validationToken = validationToken;
    this.state = isKnownEmpty ? "empty" : "unknown";
  }

  /** A user may have registered one key for several cards, or for a card and the application. */
  isSignedWith({ publicKey }: PrivateKey): boolean {
    return publicKey.spki.equals(this.key.publicKey.spki);
  }

  get deletedKeys(): number {
    return this.#deleted.size;
  }

  hasDeleted(key: string | undefined): boolean {
    return key !== undefined && this.#deleted.has(key);
  }

  noteSending({ operation, fields }: Sent): void {
    if (operation !== "store") return;
    this.#sent.add(String(fields.private_key));
    if (this.state === "empty") this.state = "unsure";
  }

  noteAnswer({ call, accepted, code, opened }: Outcome): void {
    if (call.fields.virgil_card_id !== this.id) return;
    if (opened instanceof Buffer) this.hasOpenedResponse = true;
    if (accepted && !(call.steps ?? call.signer ?? call.headers ?? call.text)) this.served.add(call.operation);
    if (call.operation === "delete" && accepted) {
      if (this.held !== undefined) this.#deleted.add(this.held);
      this.#become("empty");
    }
    if (call.operation !== "store") return;
    if (accepted) {
      this.servesDeletedKeys ||= this.showsDeletedKey;
      this.#become("ours", String(call.fields.private_key));
      this.isProven = true;
      this.steps = call.steps;
    } else if (code === CODES.keyAlreadyStored) {
      if (!this.isProven) this.#become("foreign");
      // It was taken for empty and is not, so a deleted key that it shows may really be there.
      else if (this.state === "unsure") this.servesDeletedKeys = false;
    }
  }

  /** Learns from the answer to the owner's valid grab. */
  noteSight(answer: Outcome): void {
    const { key, saysNoKey, accepted } = answer;
    if (this.state === "ours") return;
    if (saysNoKey || (this.servesDeletedKeys && this.hasDeleted(key))) this.#become("empty");
    else if (key !== undefined && this.#sent.has(key)) {
      this.#become("ours", key);
      this.showsDeletedKey = this.hasDeleted(key);
      this.isProven = true;
    } else if (accepted) this.#become("foreign");
  }

  /** A delete was answered with 40020. */
  noteEmpty(): void {
    this.#become("empty");
  }

  #become(state: State, held?: string): void {
    this.state = state;
    this.held = held;
    this.showsDeletedKey = false;
  }
}
