import { randomUUID } from "node:crypto";
import { block } from "../../../harness/index.ts";
import { CODES, REQUEST_ID, REQUEST_SIGN } from "../../../wire/virgil/messages.ts";
import type { Outcome } from "../card.ts";
import type { VirgilCheck } from "../client.ts";
import type { Declared } from "../flaws.ts";
import { refuses, SIGNED, type Way } from "../refusals.ts";

/** The ways to use an accepted request's id again. Only the one that is signed anew takes the card's key. */
function repeating({ call: { operation, fields }, request }: Outcome, when = ""): Way[] {
  const requestId = request.headers?.[REQUEST_ID];
  const resealed = { fields, requestId, headers: { [REQUEST_SIGN]: request.headers?.[REQUEST_SIGN] } };
  const ways: Way[] = [[`replayed byte for byte${when}`, () => ({ fields, verbatim: request }), undefined, "forgery"]];
  // Anyone can guess the JSON of a delete, and encrypt it for the service.
  if (operation === "delete") ways.push(["replayed in a new envelope", () => resealed, undefined, "forgery"]);
  return [...ways, [`made anew under a used id${when}`, () => ({ requestId }), undefined, "leniency"]];
}

export const requestIdChecks: Declared[] = [
  {
    id: "virgil/request-id/absent",
    requirement: "RID-1",
    title: "A store or delete without a request id gets 50000.",
    impact: "leniency",
    operations: SIGNED,
    due: [CODES.requestIdAbsent],
    derived: ["absent/requestId"],
  },
  {
    id: "virgil/request-id/malformed",
    requirement: "RID-1",
    title: "A store or delete whose request id is no UUID gets 50010.",
    impact: "leniency",
    operations: SIGNED,
    due: [CODES.requestIdMalformed],
    derived: ["unparsable/requestId"],
    ways: [
      ["whose request id has a letter that is not hex", () => ({ requestId: `${randomUUID().slice(0, -1)}z` })],
      ["whose request id is a digit too long", () => ({ requestId: `${randomUUID()}0` })],
      ["whose request id has a digit before it", () => ({ requestId: `0${randomUUID()}` })],
      ["whose request id is a digit too short", () => ({ requestId: randomUUID().slice(1) })],
    ],
  },
  {
    id: "virgil/request-id/replayed",
    requirement: "RID-2",
    title: "A store or delete that is replayed, or that takes an earlier one's id, gets 50020.",
    impact: "forgery",
    async run(client) {
      const card = await client.emptyCard();
      const earlier = [await client.given("store", card), await client.given("delete", card)];
      for (const answer of earlier) {
        await refuses(client, answer.call.operation, card, [CODES.requestIdUsed], repeating(answer));
      }
    },
  },
  {
    id: "virgil/request-id/store-as-delete",
    requirement: "RID-3",
    title: "A store that is replayed at the delete endpoint is refused, and so is a delete at the store endpoint.",
    impact: "forgery",
    explainedBy: ["virgil/request-id/replayed"],
    operations: SIGNED,
    due: "any",
    derived: ["replayed"],
  },
];

const MIN_ROUNDS = 8;

/** It stands late in a run, so that as many ids as can be have come between. As a forgery check it would run early. */
export const oldIdCheck: VirgilCheck = {
  id: "virgil/request-id/remembered",
  requirement: "RID-2",
  title: "The id of a card's first store in this run still gets 50020 near its end.",
  impact: "leniency",
  explainedBy: ["virgil/request-id/replayed"],
  async run(client) {
    await client.cards.awaitMain();
    const card = await client.cardWithKey();
    const first = card.firstStore ?? block("needs an earlier store for the card");
    // A filtered run may have used few ids so far.
    for (let round = card.deletedKeys; round < MIN_ROUNDS; round++) {
      for (const operation of ["delete", "store"] as const) await client.given(operation, card);
    }
    await refuses(client, "store", card, [CODES.requestIdUsed], repeating(first, " from early in the run"));
  },
};
