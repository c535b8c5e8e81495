import { randomUUID } from "node:crypto";
import { CODES, OPERATIONS } from "../../../wire/virgil/messages.ts";
import { expectRefusal, isAccepted } from "../answer.ts";
import { type Call, withFields } from "../call.ts";
import type { Declared } from "../flaws.ts";
import { ANY_LAYOUT, REMOVES_KEY, STORE_AGAIN } from "../kin.ts";
import { altered, type Way } from "../refusals.ts";

// Each wrong id is made from the card's own or is random, so that no lenient server can take it for someone else's.
const withId = (make: (own: string) => string | null) => (call: Call) =>
  withFields(call, { virgil_card_id: make(String(call.fields.virgil_card_id)) });

const ABSENT_OR_MALFORMED = [CODES.cardIdAbsent, CODES.cardIdMalformed];

const UNKNOWN_CARDS: Way[] = [
  ["for an unknown card", withId(() => randomUUID())],
  [
    "for an unknown card whose id, like those in the specification, is not RFC 4122",
    withId(() => randomUUID().replace(/^(.{14}).(.{4})./, "$18$22")),
  ],
];

export const cardIdChecks: Declared[] = [
  {
    id: "virgil/card/id-absent",
    requirement: "CARD-1",
    title: "A request without virgil_card_id gets 40000.",
    impact: "leniency",
    operations: OPERATIONS,
    due: [CODES.cardIdAbsent],
    derived: ["absent/body.virgil_card_id"],
    ways: [
      ["whose card id is null", withId(() => null), ABSENT_OR_MALFORMED],
      ["whose card id is empty", withId(() => ""), ABSENT_OR_MALFORMED],
    ],
  },
  {
    id: "virgil/card/id-malformed",
    requirement: "CARD-1",
    title: "A request whose virgil_card_id is no UUID gets 40010.",
    impact: "leniency",
    operations: OPERATIONS,
    due: [CODES.cardIdMalformed],
    derived: ["unparsable/body.virgil_card_id"],
    ways: [
      ["whose card id has a letter that is not hex", withId((own) => `${own.slice(0, -1)}z`)],
      ["whose card id is a digit too long", withId((own) => `${own}0`)],
      ["whose card id has a digit before it", withId((own) => `0${own}`)],
    ],
  },
  {
    id: "virgil/card/unknown-on-store",
    requirement: "CARD-2",
    title: "A store for a card that nobody knows gets 40040.",
    impact: "leniency",
    flaw: "unknown-card",
    operations: ["store"],
    due: [CODES.cardUnknown],
    ways: UNKNOWN_CARDS,
  },
  {
    id: "virgil/card/unknown",
    requirement: "CARD-2",
    title: "A grab or delete for a card that nobody knows gets one of the codes for a card that is not found.",
    impact: "leniency",
    flaw: "unknown-card",
    operations: ["grab", "delete"],
    due: [CODES.cardUnknown, CODES.noKeyStored, CODES.cardOfAnotherIdentity],
    ways: UNKNOWN_CARDS,
  },
  {
    id: "virgil/card/no-key",
    requirement: "CARD-3",
    title: "A grab or delete for a card that has no key gets 40020.",
    impact: "leniency",
    explainedBy: [REMOVES_KEY],
    async run(client, t) {
      const card = await client.cardWithKey();
      const send = async (operation: "grab" | "delete") => client.send(await client.valid(operation, card));
      await t.refuses({
        twin: () => send("delete"),
        twinFirst: true,
        altered: { "a grab of a deleted key": () => send("grab"), "a delete of a deleted key": () => send("delete") },
        accepted: isAccepted,
        refused: (answer, what) => expectRefusal(answer, [CODES.noKeyStored], what),
      });
    },
  },
  {
    id: "virgil/delete/sample-member",
    requirement: "DEL-2",
    title: "A delete with the sample's request_sign_uuid is accepted.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    explainedBy: [ANY_LAYOUT],
    async run(client) {
      const card = await client.cardWithKey();
      const requestId = randomUUID();
      const change = (call: Call) => ({ requestId, ...withFields(call, { request_sign_uuid: requestId }) });
      await client.accepts("a delete with request_sign_uuid", await altered(client, "delete", card, change));
    },
  },
];
