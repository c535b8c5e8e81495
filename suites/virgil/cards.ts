// The run's cards are shared state, so checks take turns with them, and give each back as empty as they found it.
import { Blocked, block, type Context } from "../../harness/index.ts";
import { KEY_TYPES } from "../../wire/virgil/keys.ts";
import { CODES, type Identity, isSameIdentity, type Operation } from "../../wire/virgil/messages.ts";
import type { Answer } from "./answer.ts";
import type { Call } from "./call.ts";
import { Card } from "./card.ts";
import { type Hand, Hands } from "./hands.ts";
import type { Neighbours } from "./neighbours.ts";
import type { Settings } from "./settings.ts";

/** The Public Keys service keeps them for good, so few are made. */
const MAX_NEW_CARDS = 6;

/** Made for a distant server only, so that more than one check can run. */
const MAX_SPARE_CARDS = 7;

interface Pool {
  /** The cards of the settings, and those that a check had to have. Its holder never waits for another hand. */
  main: Hand;
  hands: Hands;
  /** A spare card did not behave as a new one should, so the others are not used either. */
  sparesFail: boolean;
}

/** What the cards need of the client. */
interface Sender {
  readonly neighbours: Neighbours;
  readonly strayIds: string[];
  valid(operation: "delete", card: Card): Promise<Call>;
  send(call: Call): Promise<Answer>;
  given(operation: Operation, card: Card): Promise<Answer>;
  look(card: Card): Promise<Answer>;
  inspect(card: Card): Promise<Answer>;
  deleteStrays(): Promise<void>;
}

export interface Wish {
  /** Without this, a card may come with a key that this run stored and could not delete. */
  empty?: boolean;
  /** Called before the check is blocked, with each answer that did not say whether a card has a key. */
  onUnclear?(answer: Answer): void;
}

const UNCLEAR_CAUSES: Record<number, string> = {
  [CODES.identityNotValidated]: "its validation token is not accepted",
  [CODES.cardOfAnotherIdentity]: "its identityType or identityValue may be wrong",
};

/** How a report names a stored key. */
export const keyOfCard = (id: string) => `the key of card ${id}`;

export class Cards {
  readonly #t: Context<Settings>;
  readonly #client: Sender;
  readonly #taken: Card[] = [];
  readonly #hands: Hand[] = [];
  #knownPool: Promise<Pool> | undefined;

  constructor(t: Context<Settings>, client: Sender) {
    this.#t = t;
    this.#client = client;
  }

  /** A card whose identity and key differ from those of each card taken so far. */
  async take(wish: Wish = {}): Promise<Card> {
    const isNew = (card: Card) =>
      !this.#taken.some(({ identity, key }) => isSameIdentity(identity, card.identity) || card.isSignedWith(key));
    const obstacles: string[] = [];
    const unclear: Answer[] = [];
    const card =
      (await this.#spare()) ??
      (await this.#firstUsable(isNew, wish, obstacles, unclear)) ??
      (await this.#create(this.#client.neighbours.newIdentity(), obstacles));
    if (card) return card;
    for (const answer of unclear) wish.onUnclear?.(answer);
    const which =
      this.#taken.length > 0 ? "a further card, with another identity and key" : "a card that has no key stored";
    const why = obstacles.length > 0 ? ` (${obstacles.slice(0, 2).join("; ")})` : "";
    return block(`needs ${which}: give it under the setting "cards", or let one be made with "publicKeysUrl"${why}`);
  }

  /** A second card of the same identity with another key, where there can be one. */
  async siblingOf({ identity, key }: Card): Promise<Card | undefined> {
    const isSibling = (card: Card) => isSameIdentity(card.identity, identity) && !card.isSignedWith(key);
    const sibling = await this.#firstUsable(isSibling, { empty: true }, [], []);
    const isUsers = this.#t.settings.cards.some((card) => isSameIdentity(card.identity, identity));
    return sibling ?? (isUsers ? undefined : this.#create(identity, []));
  }

  /** One of the cards in the settings, or undefined where it has someone's key. */
  async takeGiven(id: string): Promise<Card | undefined> {
    const obstacles: string[] = [];
    const unclear: Answer[] = [];
    const card = await this.#firstUsable((each) => each.id === id, { empty: true }, obstacles, unclear);
    return unclear.length > 0 ? block(obstacles.join("; ")) : card;
  }

  async #firstUsable(fits: (card: Card) => boolean, wish: Wish, obstacles: string[], unclear: Answer[]) {
    for (const card of (await this.awaitMain()).filter((each) => !this.#taken.includes(each) && fits(each))) {
      const look = () => this.#t.given(`a look at card ${card.id}`, () => this.#client.inspect(card));
      let sight = card.state === "foreign" ? undefined : await look();
      if (card.state === "ours" && (wish.empty || sight?.saysNoKey)) {
        await this.#t.given("an empty card", () => this.deleteOurs(card));
        sight = await this.#t.given("an empty card", () => this.#client.look(card));
      }
      if (card.state === "empty" || (card.state === "ours" && !wish.empty)) {
        this.#taken.push(card);
        return card;
      }
      if (sight && (card.state === "unknown" || card.state === "unsure")) unclear.push(sight);
      obstacles.push(obstacleAt(card, sight));
    }
    return undefined;
  }

  async #create(identity: Identity, obstacles: string[], spare?: Hand): Promise<Card | undefined> {
    const { neighbours } = this.#client;
    const hand = spare ?? (await this.awaitMain());
    if (!neighbours.canCreateCards || hand.length >= this.#t.settings.cards.length + MAX_NEW_CARDS) return undefined;
    // A spare card stands in for the first, so it has that type of key.
    const model = spare && (await this.#pool()).main[0]?.key.publicKey;
    const made = await neighbours.createCard(
      identity,
      KEY_TYPES.find((type) => type === model?.type || type === model?.family),
    );
    if (typeof made === "string") {
      obstacles.unshift(`the Public Keys service made no card: ${made}`);
      return undefined;
    }
    this.#t.leftBehind(`card ${made.id} at the Public Keys service`);
    // Were it handed the id of a card that exists, taking its word that the card is new could cost someone a key.
    const card = new Card(made, true);
    await this.#t.given("a look at the new card", () => this.#client.look(card));
    hand.push(card);
    if (card.state !== "empty") return void obstacles.unshift(obstacleAt(card));
    this.#taken.push(card);
    return card;
  }

  /** Waits for the cards of the settings. A check that needs particular ones of them calls this before it takes any. */
  async awaitMain(): Promise<Hand> {
    const { main } = await this.#pool();
    return this.#hands.includes(main) ? main : this.#awaitHand((hand) => hand === main, true);
  }

  /** Gives nothing where the check is to use the main cards. */
  async #spare(): Promise<Card | undefined> {
    const pool = await this.#pool();
    if (this.#hands.includes(pool.main)) return undefined;
    const areSparesDue = () =>
      this.#t.isDistant && this.#client.neighbours.canCreateCards && !pool.sparesFail && pool.main[0]?.deletedKeys;
    const hand = await this.#awaitHand((each) => each === pool.main || Boolean(areSparesDue()));
    if (hand === pool.main) return undefined;
    try {
      const card = hand[0] ?? (await this.#create(this.#client.neighbours.newIdentity(), [], hand));
      if (card && !this.#taken.includes(card)) this.#taken.push(card);
      if (card && !card.isProven) for (const step of ["store", "delete"] as const) await this.#client.given(step, card);
      if (card) await this.#t.given(`a look at card ${card.id}`, () => this.#client.inspect(card));
      if (card?.state === "empty") return card;
    } catch (error) {
      if (!(error instanceof Blocked)) throw error;
    }
    pool.sparesFail = true;
    return undefined;
  }

  async #awaitHand(fits: (hand: Hand) => boolean, isParticular = false): Promise<Hand> {
    const { hands } = await this.#pool();
    const holdsOne = this.#hands.length > 0;
    const giveBack = () => hands.giveBack(this.#hands.splice(0));
    // The suite's only clean-up step: one that an outage cut off before this would leave the others waiting.
    if (!holdsOne)
      this.#t.cleanup(
        () => this.#emptyAll().finally(giveBack),
        () => this.#keysHeld(),
      );
    const hand = await hands.take(fits, holdsOne || (isParticular && this.#t.isDistant));
    this.#hands.push(hand);
    return hand;
  }

  /** The same one for the whole check, even if the server is restarted meanwhile. */
  #pool(): Promise<Pool> {
    const { cards, cardsAreEmpty } = this.#t.settings;
    this.#knownPool ??= this.#t.once("cards", async () => {
      const main = cards.map((card) => new Card(card, cardsAreEmpty));
      const spares = Array.from({ length: MAX_SPARE_CARDS }, (): Hand => []);
      return { main, hands: new Hands([main, ...spares]), sparesFail: false };
    });
    return this.#knownPool;
  }

  #keysHeld(): string | undefined {
    const holding = this.#taken.filter(({ state }) => state === "ours" || state === "unsure");
    return [...holding.map(({ id }) => id), ...this.#client.strayIds].map(keyOfCard).join(", ") || undefined;
  }

  async #emptyAll(): Promise<void> {
    for (const card of this.#taken) {
      if (card.state === "unsure") await this.#client.look(card);
      if (card.state === "ours") await this.deleteOurs(card);
    }
    await this.#client.deleteStrays();
    const kept = this.#taken.find((card) => card.state === "ours");
    if (kept) throw new Error(`the server would not delete the key that was stored for card ${kept.id}`);
  }

  /** Takes a refusal quietly: the card's state tells whether it worked. */
  async deleteOurs(card: Card): Promise<void> {
    const deletion = await this.#client.valid("delete", card);
    for (const steps of new Set([undefined, card.steps])) {
      const { accepted, code } = await this.#client.send({ ...deletion, steps });
      if (code === CODES.noKeyStored) card.noteEmpty();
      if (accepted || card.state === "empty") return;
    }
  }
}

function obstacleAt(card: Card, sight?: Answer): string {
  if (card.state === "foreign") return `card ${card.id} has a key that this run did not store, so it is left alone`;
  if (card.state === "ours") return `the key that this run stored for card ${card.id} cannot be deleted`;
  const cause = UNCLEAR_CAUSES[sight?.code ?? 0] ?? 'if it has none, set "cardsAreEmpty"';
  return `a grab does not say whether card ${card.id} has a key: ${String(sight).slice(0, 80)}; ${cause}`;
}
