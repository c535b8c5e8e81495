import { fail, fc } from "../../../harness/index.ts";
import { expectKey } from "../answer.ts";
import type { Card } from "../card.ts";
import type { VirgilCheck, VirgilClient } from "../client.ts";
import { FLAW, PLAIN_GRAB, STORE_AGAIN } from "../kin.ts";
import { altered, expectHolding, SIGNED } from "../refusals.ts";
import { claimedBy } from "./identity.ts";

const VERBS = ["store", "grab", "delete", "grab as another", "delete as another"] as const;

interface Command {
  verb: (typeof VERBS)[number];
  /** Cards 0 and 1 have different identities. Card 2, where there is one, has the identity of card 0. */
  card: number;
}

/** The key that each card should have. */
type Model = Map<Card, string>;

async function perform(
  client: VirgilClient,
  model: Model,
  verb: Command["verb"],
  card: Card,
  other: Card,
  what: string,
) {
  const key = model.get(card);
  if (verb === "store" && key === undefined) {
    const store = await client.valid("store", card);
    await client.accepts(what, store);
    model.set(card, String(store.fields.private_key));
  } else if (verb === "delete" && key !== undefined) {
    await client.accepts(what, await client.valid("delete", card));
    model.delete(card);
  } else if (verb.endsWith("as another") && key !== undefined) {
    const call = await (verb === "grab as another"
      ? altered(client, "grab", card, claimedBy(other))
      : altered(client, "delete", card, () => ({ signer: other.key })));
    const answer = await client.t.provoke(() => client.send(call));
    if (!answer.accepted) return;
    const flaw = verb === "grab as another" ? FLAW.otherIdentity : undefined;
    fail(`${what} was accepted`, { impact: "forgery", flaw, expected: "a refusal", actual: String(answer) });
  } else if (key !== undefined) {
    // A second store is only a SHOULD, so in its place the key is looked at.
    expectKey(await client.accepts(what, await client.valid("grab", card)), key, what);
  } else {
    const sight = await client.send(await client.valid("grab", card));
    if (sight.key === undefined) return;
    const actual = String(sight);
    if (!card.hasDeleted(sight.key)) fail(`at ${what} a card that should have no key has one`, { actual });
    // Where that is known already, the rest of the sequence can still show something else.
    if ([card, other].some(({ servesDeletedKeys }) => servesDeletedKeys)) return;
    fail(`at ${what} a deleted key is still served`, { impact: "leniency", flaw: FLAW.deletedKeyServed, actual });
  }
}

export const ownCardCheck: VirgilCheck = {
  id: "virgil/delete/own-card-only",
  requirement: "CARD-4",
  title: "Someone else's store and delete, for a card of their own, leave a card's key in place.",
  impact: "forgery",
  async run(client) {
    const [card, other] = [await client.emptyCard(), await client.emptyCard()];
    await client.given("store", card);
    for (const operation of SIGNED) await client.given(operation, other);
    await expectHolding(client, card, card.held, "after someone else's store and delete for their own card, ");
  },
};

const commands = (...pairs: [Command["verb"], number][]) => pairs.map(([verb, card]) => ({ verb, card }));

export const modelCheck: VirgilCheck = {
  id: "virgil/model/cards-apart",
  requirement: "CARD-4",
  kind: "property",
  title: "Through any sequence of stores, grabs and deletes, each card has the key last stored for it.",
  impact: "rejection",
  needs: [STORE_AGAIN],
  explainedBy: [ownCardCheck.id, "virgil/signature/other-card", "virgil/store/every-card", ...PLAIN_GRAB],
  async run(client, t) {
    await client.cards.awaitMain();
    const [first, second] = [await client.emptyCard(), await client.emptyCard()];
    const sibling = await client.cards.siblingOf(first);
    const cards = sibling ? [first, second, sibling] : [first, second];
    const command = fc.record({ verb: fc.constantFrom("store", ...VERBS), card: fc.nat(2) });
    const example = commands(
      ["store", 0],
      ["store", 1],
      ["store", 2],
      ["grab", 0],
      ["grab as another", 0],
      ["delete", 0],
      ["grab", 1],
      ["store", 0],
      ["delete", 1],
    );
    await t.forAll<Command[]>(
      fc.array(command, { minLength: 1, maxLength: 10, size: "max" }),
      async (sequence) => {
        await t.each(cards, (card) => client.readyFor("store", card));
        const model: Model = new Map();
        const step = (verb: Command["verb"], index: number, at: number) => {
          const [card, what] = [cards[index] ?? first, `step ${at + 1} of a sequence (${verb}, card ${index})`];
          return perform(client, model, verb, card, card === second ? first : second, what);
        };
        for (const [at, { verb, card }] of sequence.entries()) await step(verb, card, at);
        await t.each(cards, (_, index) => step("grab", index, sequence.length + index));
      },
      { weight: 0.2, examples: [example] },
    );
  },
};
