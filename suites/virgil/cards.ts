// The run's cards are shared state, so one check at a time has them. It gives each back as empty as it found it.
import { block, type Context } from "../../harness/index.ts";
import { CODES, type Identity, isSameIdentity } from "../../wire/virgil/messages.ts";
import type { Answer } from "./answer.ts";
import type { Call } from "./call.ts";
import { Card } from "./card.ts";
import type { Neighbours } from "./neighbours.ts";
import type { Settings } from "./settings.ts";

/** The Public Keys service keeps them for good, so few are made. */
const MAX_NEW_CARDS = 6;

interface Pool {
  given: Card[];
  created: Card[];
  /** Settles when the check that asked last has given the cards back. */
  turn: Promise<void>;
}

/** What the cards need of the client. */
interface Sender {
  readonly neighbours: Neighbours;
  readonly strayIds: string[];
  valid(operation: "delete", card: Card): Promise<Call>;
  send(call: Call): Promise<Answer>;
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
  #pool: Promise<Pool> | undefined;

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
    const { given, created } = await this.#awaitTurn();
    for (const card of [...given, ...created].filter((each) => !this.#taken.includes(each) && fits(each))) {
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

  async #create(identity: Identity, obstacles: string[]): Promise<Card | undefined> {
    const { neighbours } = this.#client;
    const { created } = await this.#awaitTurn();
    if (!neighbours.canCreateCards || created.length >= MAX_NEW_CARDS) return undefined;
    const made = await neighbours.createCard(identity);
    if (typeof made === "string") {
      obstacles.unshift(`the Public Keys service made no card: ${made}`);
      return undefined;
    }
    this.#t.leftBehind(`card ${made.id} at the Public Keys service`);
    // Were it handed the id of a card that exists, taking its word that the card is new could cost someone a key.
    const card = new Card(made, true);
    await this.#t.given("a look at the new card", () => this.#client.look(card));
    created.push(card);
    if (card.state !== "empty") return void obstacles.unshift(obstacleAt(card));
    this.#taken.push(card);
    return card;
  }

  #awaitTurn(): Promise<Pool> {
    const t = this.#t;
    const newPool = async () => ({
      given: t.settings.cards.map((card) => new Card(card, t.settings.cardsAreEmpty)),
      created: [],
      turn: Promise.resolve(),
    });
    this.#pool ??= t.once<Pool>("cards", newPool).then(async (pool) => {
      const earlier = pool.turn;
      pool.turn = new Promise((giveBack) => {
        // The suite's only clean-up step: one that an outage cut off before this would leave the others waiting.
        t.cleanup(
          () => this.#emptyAll().finally(giveBack),
          () => this.#keysHeld(),
        );
      });
      await earlier;
      return pool;
    });
    return this.#pool;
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
