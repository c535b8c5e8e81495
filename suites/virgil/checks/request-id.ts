import { randomUUID } from "node:crypto";
import { CODES, REQUEST_ID } from "../../../wire/virgil/messages.ts";
import type { VirgilCheck } from "../client.ts";
import { BASICS, checkOf, type Flaw, refuses, SIGNED, type Way } from "../refusals.ts";

export const requestIdFlaws: Flaw[] = [
  {
    id: "virgil/request-id/absent",
    requirement: "RID-1",
    title: "A store or delete without a request id gets 50000.",
    operations: SIGNED,
    due: [CODES.requestIdAbsent],
    ways: [["without a request id", () => ({ requestId: "" })]],
  },
  {
    id: "virgil/request-id/malformed",
    requirement: "RID-1",
    title: "A store or delete whose request id is no UUID gets 50010.",
    operations: SIGNED,
    due: [CODES.requestIdMalformed],
    ways: [
      ["whose request id has a letter that is not hex", () => ({ requestId: `${randomUUID().slice(0, -1)}z` })],
      ["whose request id is a digit too long", () => ({ requestId: `${randomUUID()}0` })],
      ["whose request id has a digit before it", () => ({ requestId: `0${randomUUID()}` })],
      ["whose request id is a digit too short", () => ({ requestId: randomUUID().slice(1) })],
    ],
  },
];

export const requestIdChecks: VirgilCheck[] = [
  ...requestIdFlaws.map(checkOf),
  {
    id: "virgil/request-id/replayed",
    requirement: "RID-2",
    kind: "behaviour",
    title: "A store or delete that is replayed, or that takes an earlier one's id, gets 50020.",
    needs: BASICS,
    async run(client) {
      const card = await client.emptyCard();
      const earlier = [await client.given("store", card), await client.given("delete", card)];
      for (const { call, request } of earlier) {
        await refuses(
          client,
          call.operation,
          card,
          [CODES.requestIdUsed],
          [
            ["replayed byte for byte", () => ({ fields: call.fields, verbatim: request })],
            ["made anew under an id that has been used", () => ({ requestId: request.headers?.[REQUEST_ID] })],
          ],
        );
      }
    },
  },
  {
    id: "virgil/request-id/store-as-delete",
    requirement: "RID-3",
    kind: "behaviour",
    title: "A store that is replayed at the delete endpoint is refused.",
    needs: [...BASICS, "virgil/request-id/replayed"],
    async run(client) {
      const card = await client.emptyCard();
      const { request } = await client.given("store", card);
      await refuses(client, "delete", card, "any", [["that is a replayed store", () => ({ verbatim: request })]]);
    },
  },
];

/** It stands late in a run, so that as many ids as can be have come between. */
export const oldIdCheck: VirgilCheck = {
  id: "virgil/request-id/remembered",
  requirement: "RID-2",
  kind: "behaviour",
  title: "The id of a card's first store in this run still gets 50020 near its end.",
  needs: [...BASICS, "virgil/request-id/replayed"],
  async run(client) {
    const card = await client.cardWithKey();
    const ways: Way[] = [["under the id of the card's first store", () => ({ requestId: card.firstStoreId })]];
    await refuses(client, "store", card, [CODES.requestIdUsed], ways);
  },
};
