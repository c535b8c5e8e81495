import { randomBytes, randomUUID } from "node:crypto";
import { fail, fc, skip } from "../../../harness/index.ts";
import { writeJson } from "../../../wire/json-text.ts";
import { toBase64 } from "../../../wire/virgil/base64.ts";
import { orderOf } from "../../../wire/virgil/curves.ts";
import { privatePem } from "../../../wire/virgil/keys.ts";
import { CODES, REQUEST_SIGN } from "../../../wire/virgil/messages.ts";
import { signatureSlips } from "../../../wire/virgil/misreadings.ts";
import { joined, type Signable } from "../../../wire/virgil/request.ts";
import { type Due, isAccepted } from "../answer.ts";
import { type Call, withFields } from "../call.ts";
import type { VirgilCheck } from "../client.ts";
import type { Declared, Flaw } from "../flaws.ts";
import { keyToStore, stranger } from "../fresh.ts";
import { STORE_AGAIN } from "../kin.ts";
import type { SignatureForm } from "../rare-values.ts";
import { altered, expectHolding, refuses, SIGNED, type Way } from "../refusals.ts";

const WRONG_SIGNATURE = [CODES.wrongSignature];
const BY_A_STRANGER = "virgil/signature/stranger";
const MALFORMED = "virgil/signature/malformed";
const FLIPPED = "virgil/signature/flipped";

/** A store or delete that the card's key did not sign. A server that verifies nothing takes each of them. */
function forged(id: string, what: string, due: Due, more: Partial<Flaw>): Flaw {
  const title = `A store or delete ${what} ${due === "any" ? "is refused" : "gets 50030"}.`;
  const explainedBy = [BY_A_STRANGER, ...(more.explainedBy ?? [])];
  return { id, requirement: "SIG-1", title, impact: "forgery", operations: SIGNED, due, ...more, explainedBy };
}

const withStrangersKey = (call: Call) => withFields(call, { private_key: toBase64(privatePem(stranger())) });

/** What is signed in place of the id and the JSON. None is a reading of the specification. */
const OTHER_BYTES = {
  "its id with one character changed": ({ requestId, plain }: Signable, at: number) =>
    joined(changedAt(Buffer.from(requestId), at), plain),
  "its JSON with one character changed": ({ requestId, plain }: Signable, at: number) =>
    // Counted from the end, where the card id is: a change inside the key would put most of it in the report.
    joined(requestId, changedAt(plain, plain.length - 1 - (at % 56))),
  "its id and another JSON text": ({ requestId }: Signable) => joined(requestId, "{}"),
  "its id alone": ({ requestId }: Signable) => joined(requestId),
  "its JSON alone": ({ plain }: Signable) => plain,
};
const COVERS = Object.keys(OTHER_BYTES) as (keyof typeof OTHER_BYTES)[];

const signedOver =
  (at: number) =>
  (cover: (typeof COVERS)[number]): Way => [
    `signed over ${cover}`,
    () => ({ steps: { signedBytes: (request) => OTHER_BYTES[cover](request, at) } }),
    undefined,
    // No client signs one part alone, so there is no such signature for a stranger to take.
    cover.endsWith("alone") ? "leniency" : "forgery",
  ];

function changedAt(bytes: Buffer, at: number): Buffer {
  return Buffer.from(bytes.map((byte, index) => (index === at % bytes.length ? byte ^ 1 : byte)));
}

/** Indented, with its members in the other order and a line break at its end: no library writes this again as it was. */
function inAnotherLayout({ fields: { virgil_card_id, ...rest } }: Call): string {
  return `${JSON.stringify({ virgil_card_id, ...rest }, null, 2)}\n`;
}

/** The base64 of a PEM text never has a slash, unless a comment before it has question marks. */
const keyWithSlash = () => toBase64(joined("???\n", Buffer.from(keyToStore(), "base64")));

const inForm = (id: string, form: SignatureForm, what: string): VirgilCheck => ({
  id,
  requirement: "SIG-3",
  title: `A signature ${what} is valid.`,
  impact: "rejection",
  needs: [STORE_AGAIN],
  async run(client, t) {
    const { cards } = t.settings;
    const given = cards.find(({ key }) => orderOf(key.publicKey) !== undefined);
    // Any card that stands in for the first has its type of key.
    const card =
      (given && given !== cards[0] ? await client.cards.takeGiven(given.id) : undefined) ?? (await client.emptyCard());
    if (orderOf(card.key.publicKey) === undefined) skip("no card at hand has an ECDSA key");
    await client.readyFor("delete", card);
    await client.accepts(`a delete with a signature ${what}`, {
      ...(await client.valid("delete", card)),
      signatureForm: form,
    });
  },
});

export const signatureChecks: Declared[] = [
  {
    id: "virgil/signature/any-layout",
    requirement: "SIG-2",
    title: "A request is verified as it was sent: indented, reordered, or with escaped slashes.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    async run(client) {
      const card = await client.emptyCard();
      const layouts = {
        indented: inAnotherLayout,
        "as PHP writes it": (call: Call) => writeJson(call.fields, { escapeSlashes: true }),
      };
      for (const [how, write] of Object.entries(layouts)) {
        for (const operation of SIGNED) {
          const valid = await client.valid(operation, card);
          const call =
            operation === "store" ? { ...valid, ...withFields(valid, { private_key: keyWithSlash() }) } : valid;
          await client.accepts(`a ${operation} whose JSON is ${how}`, { ...call, text: write(call) }, signatureSlips);
        }
      }
    },
  },
  {
    id: "virgil/signature/id-as-sent",
    requirement: "SIG-2",
    title: "A request id in capitals is verified as it was sent, unless it is refused as malformed.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    async run(client, t) {
      const card = await client.emptyCard();
      for (const operation of SIGNED) {
        await client.readyFor(operation, card);
        const requestId = `A${randomUUID().slice(1).toUpperCase()}`;
        const answer = await client.send({ ...(await client.valid(operation, card)), requestId });
        if (answer.code === CODES.wrongSignature) {
          fail(`the valid signature of a ${operation} whose request id is in capitals was refused`, {
            expected: `200, or code ${CODES.requestIdMalformed}`,
            actual: String(answer),
          });
        }
        if (operation === "store") t.reading("A request id in capitals", answer.accepted ? "accepted" : "refused");
      }
    },
  },
  inForm("virgil/signature/high-s", "high-s", "whose s is in the upper half"),
  inForm("virgil/signature/short-r", "short-r", "whose r begins with a zero byte"),
  forged(BY_A_STRANGER, "that a stranger has signed", WRONG_SIGNATURE, { derived: ["stranger"] }),
  forged("virgil/signature/absent", "without a signature", "any", { derived: ["missing", "empty"] }),
  forged(FLIPPED, "with one bit of its signature changed", WRONG_SIGNATURE, { derived: ["flipped"] }),
  forged("virgil/signature/changed", "that was changed after signing", WRONG_SIGNATURE, { derived: ["changed"] }),
  {
    id: "virgil/signature/uploaded-key",
    requirement: "SIG-1",
    title: "A store that is signed by the key in it, and not by the card's, gets 50030.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER],
    operations: ["store"],
    due: WRONG_SIGNATURE,
    ways: [
      ["signed with the stranger's key that it uploads", (call) => ({ signer: stranger(), ...withStrangersKey(call) })],
    ],
  },
  {
    id: "virgil/signature/other-card",
    requirement: "SIG-1",
    title: "A store or delete that another registered card, or the application, has signed is refused.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER],
    async run(client, { settings: { applicationKey } }) {
      const [card, other] = [await client.emptyCard(), await client.emptyCard()];
      const headers = { [`${REQUEST_SIGN}-VIRGIL-CARD-ID`]: other.id };
      const ways: Way[] = [
        ["signed by another card", () => ({ signer: other.key })],
        ["signed by another card that a header names", () => ({ signer: other.key, headers }), "any"],
      ];
      if (applicationKey && !card.isSignedWith(applicationKey))
        ways.push(["signed by the application", () => ({ signer: applicationKey })]);
      for (const operation of SIGNED) await refuses(client, operation, card, WRONG_SIGNATURE, ways);
    },
  },
  {
    id: "virgil/signature/sibling-card",
    requirement: "SIG-1",
    title: "A store or delete that another card of the same identity has signed gets 50030.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER, "virgil/signature/other-card"],
    async run(client) {
      await client.cards.awaitMain();
      const card = await client.emptyCard();
      const sibling =
        (await client.cards.siblingOf(card)) ?? skip("no second card has the first one's identity and another key");
      const ways: Way[] = [["signed by another card of its identity", () => ({ signer: sibling.key })]];
      for (const operation of SIGNED) await refuses(client, operation, card, WRONG_SIGNATURE, ways);
    },
  },
  {
    id: "virgil/signature/stored-key",
    requirement: "SIG-1",
    title: "A delete that is signed by the stored key, and not by the card's, gets 50030.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER],
    async run(client, t) {
      const card = await client.emptyCard();
      const store = await altered(client, "store", card, withStrangersKey);
      await t.given("a stored key", () => client.accepts("a valid store", store));
      await refuses(client, "delete", card, WRONG_SIGNATURE, [
        ["signed by the stored key", () => ({ signer: stranger() })],
      ]);
    },
  },
  {
    id: "virgil/signature/forged-replacement",
    requirement: "SIG-1",
    title: "A stranger's store for a card that has a key is refused, and that key stays.",
    impact: "forgery",
    async run(client, t) {
      const card = await client.emptyCard();
      const [own, other] = [await client.valid("store", card), await client.valid("store", card)];
      await t.refuses({
        twin: () => client.send(own),
        twinFirst: true,
        altered: {
          // To take it is the mistake that any stranger's signature shows. To refuse it and lose the key is another.
          "a stranger's store over a key": {
            send: () => client.send({ ...other, signer: stranger() }),
            flaw: BY_A_STRANGER,
          },
        },
        accepted: isAccepted,
        unchanged: () => expectHolding(client, card, String(own.fields.private_key)),
      });
    },
  },
  {
    id: "virgil/signature/other-bytes",
    requirement: "SIG-1",
    kind: "property",
    title: "A signature by the card's key over another id or another body gets 50030.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER, "virgil/signature/changed"],
    async run(client, t) {
      const card = await client.emptyCard();
      // A server that wants other bytes signed has a misreading, which a valid store shows.
      if (!card.served.has("store")) await client.given("store", card);
      await t.forAll(
        fc.record({
          operation: fc.constantFrom(...SIGNED),
          covers: fc.subarray(COVERS, { minLength: 1, maxLength: 2 }),
          at: fc.nat(255),
        }),
        ({ operation, covers, at }) => refuses(client, operation, card, WRONG_SIGNATURE, covers.map(signedOver(at))),
        { weight: 0.2, examples: SIGNED.map((operation) => ({ operation, covers: COVERS, at: 7 })) },
      );
    },
  },
  {
    id: "virgil/signature/reused",
    requirement: "SIG-1",
    title: "A store or delete that takes an earlier one's JSON and signature, under a new id, is refused.",
    impact: "forgery",
    explainedBy: [BY_A_STRANGER, "virgil/signature/other-bytes"],
    async run(client) {
      const card = await client.emptyCard();
      for (const { call, request } of [await client.given("store", card), await client.given("delete", card)]) {
        const reused = { fields: call.fields, headers: { [REQUEST_SIGN]: request.headers?.[REQUEST_SIGN] } };
        await refuses(client, call.operation, card, "any", [["with an earlier one's signature", () => reused]]);
      }
    },
  },
  {
    id: "virgil/signature/unknown-card",
    requirement: "SIG-1",
    title: "A store for a card that nobody knows is refused, since no key can verify it.",
    impact: "forgery",
    flaw: "unknown-card",
    operations: ["store"],
    due: "unjudged",
    ways: [
      [
        "by a stranger for an unknown card",
        (call) => ({ signer: stranger(), ...withFields(call, { virgil_card_id: randomUUID() }) }),
      ],
    ],
  },
  forged(MALFORMED, "whose signature cannot be parsed", "any", {
    derived: ["undecodable", "truncated"],
    ways: [["whose signature is random bytes", () => ({ headers: { [REQUEST_SIGN]: toBase64(randomBytes(90)) } })]],
    explainedBy: [FLIPPED],
    last: true,
  }),
  forged("virgil/signature/degenerate", "whose signature is zero, or abuses its algorithm,", "any", {
    derived: ["zero", "algorithm"],
    explainedBy: [MALFORMED],
    last: true,
  }),
];
