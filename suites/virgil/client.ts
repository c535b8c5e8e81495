import { block, type Context, dig, fail, type Request, type Written } from "../../harness/index.ts";
import { CODES, isUuid, type Operation } from "../../wire/virgil/messages.ts";
import type { Slip } from "../../wire/virgil/misreadings.ts";
import { Answer, isAccepted } from "./answer.ts";
import { type Call, requestFor, type Service, withIdentity } from "./call.ts";
import type { Card } from "./card.ts";
import { Cards, keyOfCard, type Wish } from "./cards.ts";
import { type Discovery, discover } from "./discovery.ts";
import { keyToStore, newPassword } from "./fresh.ts";
import { Neighbours } from "./neighbours.ts";
import { hideMembers, hideReleased } from "./secrets.ts";
import type { Settings } from "./settings.ts";

export type VirgilCheck = Written<VirgilClient, Settings>;

export class VirgilClient {
  readonly t: Context<Settings>;
  readonly neighbours: Neighbours;
  readonly cards: Cards;
  /** Stores that a faulty server accepted for a made-up card, by its id. */
  readonly #strays = new Map<string, Call>();
  /** The card for whose identity each token of this check was got. */
  readonly #owners = new Map<unknown, Card>();
  #ownCard: Card | undefined;

  constructor(t: Context<Settings>) {
    this.t = t;
    this.neighbours = new Neighbours(t);
    this.cards = new Cards(t, this);
  }

  discovery(): Promise<Discovery> {
    return this.t.once("service", () => discover(this, this.t));
  }

  async service(): Promise<Service> {
    const found = await this.discovery();
    return found.opensNothing ? block("the server opens none of our envelopes: see virgil/encryption/opened") : found;
  }

  /** The `identity` of a grab by this card's owner. */
  async claimOf(card: Card): Promise<Record<string, string>> {
    const validation_token = card.validationToken ?? (await this.neighbours.tokenFor(card.identity));
    this.#owners.set(validation_token, card);
    return { ...card.identity, validation_token };
  }

  async valid(operation: Operation, card: Card): Promise<Call> {
    const own = {
      store: async () => ({ private_key: keyToStore() }),
      grab: async () => ({ identity: await this.claimOf(card), response_password: newPassword() }),
      delete: async () => ({}),
    };
    const fields = { ...(await own[operation]()), virgil_card_id: card.id };
    hideMembers(this.t, JSON.stringify(fields));
    // Otherwise a server with a mistake in its base64 would take some requests by chance.
    return { operation, card, fields, showsBase64: !card.served.has(operation) };
  }

  /** A token that does not serve its own owner's plain grab has run out or is not trusted, which is no finding. */
  async send(call: Call, through?: Service): Promise<Answer> {
    const answer = await this.#sendRenewing(call, through);
    const owner = this.#refusedOwner(answer);
    if (owner && this.#refusedOwner(await this.look(owner))) {
      block(`the validation token for card ${owner.id} is not accepted: it has run out, or its source is not trusted`);
    }
    return answer;
  }

  /** The card whose genuine identity and token the answer refuses. */
  #refusedOwner({ call: { fields }, code }: Answer): Card | undefined {
    const [type, value, token] = ["type", "value", "validation_token"].map((name) => dig(fields, "identity", name));
    const owner = code === CODES.identityNotValidated ? this.#owners.get(token) : undefined;
    return owner?.identity.type === type && owner?.identity.value === value ? owner : undefined;
  }

  async #sendRenewing(call: Call, through?: Service): Promise<Answer> {
    const answer = await this.#sendOnce(call, through);
    const owner = this.#refusedOwner(answer);
    if (!owner || owner.validationToken !== undefined) return answer;
    const renewed = await this.neighbours.renewToken(owner.identity);
    if (renewed === undefined) return answer;
    this.#owners.set(renewed, owner);
    const text = call.text?.replace(String(dig(call.fields, "identity", "validation_token")), () => renewed);
    return this.#sendOnce({ ...call, ...withIdentity(call, { validation_token: renewed }), text }, through);
  }

  async #sendOnce(call: Call, through?: Service): Promise<Answer> {
    const { operation, card, fields, text = JSON.stringify(fields) } = call;
    if (operation === "delete" && card && !card.isProven) {
      block(`no store for card ${card.id} has been accepted, so a delete could remove someone's key`);
    }
    const service = through ?? (await this.service());
    hideMembers(this.t, text);
    card?.noteSending(call);
    let sent: Request | undefined;
    const reply = await this.t.http(() => {
      sent = requestFor(call, service);
      return sent;
    });
    const answer = new Answer(call, sent as Request, reply);
    hideReleased(this.t, answer);
    card?.noteAnswer(answer);
    const { virgil_card_id: id } = fields;
    const isMadeUp = typeof id === "string" && isUuid(id) && id !== card?.id;
    if (operation === "store" && answer.accepted && isMadeUp) this.#strays.set(id, call);
    return answer;
  }

  /** Sends the calls at one moment. All are encrypted beforehand, and all have ended before any failure is passed on. */
  async race(calls: Call[]): Promise<Answer[]> {
    const service = await this.service();
    const ready = calls.map((call) => ({ ...call, verbatim: requestFor(call, service) }));
    const sending = ready.map((call) => this.send(call));
    await Promise.allSettled(sending);
    return Promise.all(sending);
  }

  /** The owner's grab, from which the card learns whether it has a key. */
  async look(card: Card): Promise<Answer> {
    const answer = await this.#sendRenewing(await this.valid("grab", card));
    card.noteSight(answer);
    return answer;
  }

  /** A look. Where it shows a deleted key, a store then tells whether the card still has that key. */
  async inspect(card: Card): Promise<Answer> {
    const sight = await this.look(card);
    if (card.showsDeletedKey) {
      this.t.leftBehind(keyOfCard(card.id));
      await this.t.provoke(async () => this.send(await this.valid("store", card)));
    }
    return sight;
  }

  /** Holds that a valid call is accepted. After a refusal it is sent again with each of the misreadings. */
  accepts(what: string, call: Call, slips: readonly Slip[] = [], hints: string[] = []): Promise<Answer> {
    const send = (steps?: Slip) => this.send({ ...call, steps: steps ?? call.steps });
    return this.t.accepts({ what, send, accepted: isAccepted, misreadings: slips, hints });
  }

  /** A valid request that the check depends on and does not judge. */
  given(operation: Operation, card: Card): Promise<Answer> {
    return this.t.given(`a valid ${operation}`, async () => {
      const answer = await this.send(await this.valid(operation, card));
      if (!answer.accepted) fail("it was refused", { actual: String(answer) });
      if (operation === "store") card.firstStore ??= answer;
      return answer;
    });
  }

  /** Gives the card the state that a valid request needs: no key for a store, and one of ours otherwise. */
  async readyFor(operation: Operation, card: Card): Promise<void> {
    if (card.state === "unsure") await this.t.given("a look at the card", () => this.inspect(card));
    if (operation === "store" && card.state === "ours") await this.given("delete", card);
    if (operation !== "store" && card.state !== "ours") await this.given("store", card);
  }

  /** A card with a key that this run stored. */
  async cardWithKey(wish?: Wish): Promise<Card> {
    const card = await this.emptyCard({ empty: false, ...wish });
    await this.readyFor("grab", card);
    return card;
  }

  /** Each call gives a card of another identity. */
  async emptyCard(wish?: Wish): Promise<Card> {
    await this.service();
    return this.cards.take({ empty: true, ...wish });
  }

  /** Each call in one check gives the same card. */
  async ownCard(wish: Wish): Promise<Card> {
    this.#ownCard ??= await this.emptyCard(wish);
    return this.#ownCard;
  }

  get strayIds(): string[] {
    return [...this.#strays.keys()];
  }

  async deleteStrays(): Promise<void> {
    for (const [virgil_card_id, { card, signer }] of this.#strays) {
      const { accepted, code } = await this.send({
        operation: "delete",
        signer: signer ?? card?.key,
        fields: { virgil_card_id },
      });
      if (!accepted && code !== CODES.noKeyStored) throw new Error(`a key stays on the made-up card ${virgil_card_id}`);
      this.#strays.delete(virgil_card_id);
    }
  }
}
