import type { PrivateKey } from "../../wire/virgil/keys.ts";
import { CODES, type Identity, REQUEST_ID } from "../../wire/virgil/messages.ts";
import type { Steps } from "../../wire/virgil/request.ts";
import type { Answer } from "./answer.ts";
import type { Call } from "./call.ts";
import type { GivenCard } from "./settings.ts";

/**
 * - `unknown`: nothing has shown whether it has a key.
 * - `foreign`: it has a key that this run did not store, so it is left alone.
 * - `unsure`: it was empty, and a store has since been refused or gone unanswered.
 */
type State = "unknown" | "foreign" | "empty" | "unsure" | "ours";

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
  /** The request id of the first store that was accepted. */
  firstStoreId: string | undefined;
  /** How that store was signed, since a mistaken server wants the delete that cleans up signed alike. */
  steps: Partial<Steps> | undefined;
  readonly #sent = new Set<string>();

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

  noteSending({ operation, fields }: Call): void {
    if (operation !== "store") return;
    this.#sent.add(String(fields.private_key));
    if (this.state === "empty") this.state = "unsure";
  }

  noteAnswer({ call, request, accepted, code }: Answer): void {
    if (call.fields.virgil_card_id !== this.id) return;
    if (call.operation === "delete" && accepted) this.#become("empty");
    if (call.operation !== "store") return;
    if (accepted) {
      this.#become("ours", String(call.fields.private_key));
      this.isProven = true;
      this.firstStoreId ??= request.headers?.[REQUEST_ID];
      this.steps = call.steps;
    } else if (code === CODES.keyAlreadyStored && !this.isProven) this.#become("foreign");
  }

  /** Learns from the answer to the owner's valid grab. */
  noteSight(answer: Answer): void {
    const { key, saysNoKey, accepted } = answer;
    if (this.state === "ours") return;
    if (saysNoKey) this.#become("empty");
    else if (key !== undefined && this.#sent.has(key)) {
      const wasEmpty = this.state === "empty";
      this.#become("ours", key);
      this.showsDeletedKey = wasEmpty;
      this.isProven = true;
    } else if (accepted) this.#become("foreign");
  }

  #become(state: State, held?: string): void {
    this.state = state;
    this.held = held;
    this.showsDeletedKey = false;
  }
}
