import { randomBytes } from "node:crypto";
import { fail, fc, skip } from "../../../harness/index.ts";
import { toBase64 } from "../../../wire/virgil/base64.ts";
import { CODES } from "../../../wire/virgil/messages.ts";
import { signatureSlips } from "../../../wire/virgil/misreadings.ts";
import { expectKey, expectRefusal, isAccepted } from "../answer.ts";
import { withFields } from "../call.ts";
import type { Declared } from "../flaws.ts";
import { ANY_LAYOUT, PLAIN_GRAB, STORE_AGAIN } from "../kin.ts";
import { altered, expectHolding, expectUndisclosed } from "../refusals.ts";

/** An encrypted RSA key of 8,192 bits, the largest that the vendor's library makes, has about this many. */
const LARGEST_KEY_BYTES = 6600;

/** The bytes are drawn when they are sent, so that no counterexample in a report holds a key. */
const PAYLOADS = {
  "random bytes": (length: number) => randomBytes(length),
  "a PEM text": (length: number) => {
    const lines = toBase64(randomBytes(Math.ceil(length * 0.73))).replace(/.{1,64}/g, "$&\r\n");
    return Buffer.from(`-----BEGIN ENCRYPTED PRIVATE KEY-----\r\n${lines}-----END ENCRYPTED PRIVATE KEY-----\r\n`);
  },
  "bytes between zeros": (length: number) => Buffer.concat([Buffer.of(0), randomBytes(length - 2), Buffer.of(0)]),
};
const KINDS = Object.keys(PAYLOADS) as (keyof typeof PAYLOADS)[];

const ABSENT_OR_MALFORMED = [CODES.keyAbsent, CODES.keyNotBase64];

export const storeChecks: Declared[] = [
  {
    id: "virgil/store/every-card",
    requirement: "PUT-1",
    title: "Each card in the settings, whatever its type of key, can store a key and grab it.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    explainedBy: ["virgil/store/accepted", ...PLAIN_GRAB],
    async run(client, t) {
      let tested = 0;
      await client.cards.awaitMain();
      await t.each(t.settings.cards, async ({ id }) => {
        const card = await client.cards.takeGiven(id);
        if (!card) return;
        const what = `for card ${id}, whose key is ${card.key.publicKey.type},`;
        const hints = ["Code 50030: its privateKey may not be the one that is registered for this id."];
        await client.accepts(`a store ${what}`, await client.valid("store", card), signatureSlips, hints);
        expectKey(
          await client.accepts(`a grab ${what}`, await client.valid("grab", card)),
          card.held,
          `a grab ${what}`,
        );
        await client.given("delete", card);
        tested++;
      });
      if (tested === 0) skip("the settings give no card that is free to use");
    },
  },
  {
    id: "virgil/store/any-key",
    requirement: "PUT-4",
    kind: "property",
    title: "Any bytes that are stored as a key come back the same.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    explainedBy: [ANY_LAYOUT, ...PLAIN_GRAB],
    async run(client, t) {
      const card = await client.emptyCard();
      await t.forAll<{ kind: (typeof KINDS)[number]; length: number }>(
        fc.record({ kind: fc.constantFrom(...KINDS), length: fc.integer({ min: 32, max: LARGEST_KEY_BYTES }) }),
        async ({ kind, length }) => {
          await client.readyFor("store", card);
          const private_key = toBase64(PAYLOADS[kind](length));
          const store = await altered(client, "store", card, (call) => withFields(call, { private_key }));
          await client.accepts(`a store of ${kind}`, store);
          expectKey(
            await client.accepts("its grab", await client.valid("grab", card)),
            private_key,
            `a grab of ${kind}`,
          );
        },
        {
          weight: 0.25,
          examples: [
            { kind: "a PEM text", length: LARGEST_KEY_BYTES },
            { kind: "bytes between zeros", length: 121 },
            { kind: "random bytes", length: 1193 },
          ],
        },
      );
    },
  },
  {
    id: "virgil/store/key-absent",
    requirement: "PUT-2",
    title: "A store without private_key gets 30010.",
    impact: "leniency",
    operations: ["store"],
    due: [CODES.keyAbsent],
    derived: ["absent/body.private_key"],
    ways: [
      ["with an empty private_key", (call) => withFields(call, { private_key: "" }), ABSENT_OR_MALFORMED],
      ["whose private_key is null", (call) => withFields(call, { private_key: null }), ABSENT_OR_MALFORMED],
    ],
  },
  {
    id: "virgil/store/key-not-base64",
    requirement: "PUT-2",
    title: "A store whose private_key is not base64 gets 30020.",
    impact: "leniency",
    operations: ["store"],
    due: [CODES.keyNotBase64],
    derived: ["unparsable/body.private_key"],
    ways: [
      [
        "whose private_key has *** in it",
        (call) => withFields(call, { private_key: `***!${call.fields.private_key}` }),
      ],
    ],
  },
  {
    id: "virgil/store/second-key",
    requirement: "PUT-3",
    title: "A store for a card that has a key gets 40030, and the first key stays.",
    impact: "leniency",
    async run(client, t) {
      const card = await client.emptyCard();
      const [first, second] = [await client.valid("store", card), await client.valid("store", card)];
      await t.refuses({
        twin: () => client.send(first),
        twinFirst: true,
        altered: { "a second store for one card": () => client.send(second) },
        accepted: isAccepted,
        refused: (answer, what) => expectRefusal(answer, [CODES.keyAlreadyStored], what),
        unchanged: () => expectHolding(client, card, String(first.fields.private_key)),
      });
    },
  },
  {
    id: "virgil/store/not-echoed",
    requirement: "ENC-6",
    title: "The answers to a store, a second store and a delete show no private key.",
    impact: "forgery",
    explainedBy: ["virgil/identity/stranger-writes"],
    async run(client, t) {
      const card = await client.emptyCard();
      const stored = await client.given("store", card);
      const second = await t.provoke(async () => client.send(await client.valid("store", card)));
      const answers = { "a store": stored, "a second store": second, "a delete": await client.given("delete", card) };
      for (const [what, answer] of Object.entries(answers)) {
        for (const { call } of [stored, second]) {
          expectUndisclosed(answer, String(call.fields.private_key), `the answer to ${what}`);
        }
      }
    },
  },
  {
    id: "virgil/store/race",
    requirement: "PUT-3",
    title: "Of stores that race for one card, exactly one wins.",
    impact: "leniency",
    needs: [STORE_AGAIN],
    explainedBy: ["virgil/store/second-key"],
    alone: true,
    async run(client) {
      const card = await client.emptyCard();
      const stores = await Promise.all([1, 2, 3].map(() => client.valid("store", card)));
      const winners = (await client.race(stores)).filter(isAccepted);
      const evidence = { expected: "1 accepted", actual: `${winners.length} accepted` };
      if (winners.length === 0)
        fail("all stores that raced for one card were refused", { ...evidence, impact: "rejection" });
      if (winners.length > 1) fail("several stores that raced for one card were accepted", evidence);
      await expectHolding(client, card, String(winners[0]?.call.fields.private_key), "after racing stores, ");
    },
  },
];
