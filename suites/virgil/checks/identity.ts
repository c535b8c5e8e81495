import { dig, type Impact } from "../../../harness/index.ts";
import { CODES, type Identity } from "../../../wire/virgil/messages.ts";
import { type Call, withFields, withIdentity } from "../call.ts";
import type { Card } from "../card.ts";
import type { VirgilClient } from "../client.ts";
import type { Declared, Flaw } from "../flaws.ts";
import { inOtherCase, stranger } from "../fresh.ts";
import { FLAW } from "../kin.ts";
import { ordinaryToken } from "../rare-values.ts";
import { type Change, expectUndisclosed, refuses, SIGNED, type Way } from "../refusals.ts";

const INVALID_TOKEN = "virgil/identity/invalid-token";
const UNPROVEN = "virgil/identity/unproven";
const OTHER_IDENTITY = "virgil/identity/other";

const withToken = (validation_token: unknown) => (call: Call) => withIdentity(call, { validation_token });
const tokenIn = (call: Call) => String(dig(call.fields, "identity", "validation_token"));

/** Keep clear of its last characters, which may have spare bits. The rest is kept, so the result is a secret too. */
const changedAt = (token: string, at: number) =>
  token.slice(0, at) + (token[at] === "0" ? "1" : "0") + token.slice(at + 1);
const damagedToken = (call: Call) => withToken(changedAt(tokenIn(call), Math.min(30, tokenIn(call).length >> 1)))(call);

export const claimedBy =
  (other: Card): Change =>
  async (call, client) =>
    withFields(call, { identity: await client.claimOf(other) });

const underAnotherType = ({ type, value }: Identity) => ({ type: type === "member" ? "email" : "member", value });

/** Identities that a loose comparison would take for the owner. Only an application can vouch for these. */
function lookalikes({ t }: VirgilClient, { type, value }: Identity): Way[] {
  const { applicationKey } = t.settings;
  if (!applicationKey) return [];
  const as = (identity: Identity) => (call: Call) =>
    withIdentity(call, { ...identity, validation_token: ordinaryToken(identity, applicationKey) });
  const startingWith = (wildcard: string): Way[] =>
    value.startsWith(wildcard)
      ? []
      : [
          [
            `by the owner's value with the wildcard "${wildcard}" for its first character`,
            as({ type, value: wildcard + value.slice(1) }),
          ],
        ];
  return [
    ["by the same value under another type", as(underAnotherType({ type, value }))],
    ["by a value that ends with the owner's", as({ type, value: `x${value}` })],
    ["by a value that begins with the owner's", as({ type, value: `${value}.test` })],
    ["by the owner's value without its last character", as({ type, value: value.slice(0, -1) })],
    ["by the owner's value without its first two characters", as({ type, value: value.slice(2) })],
    ["by the owner's name at another domain", as({ type, value: `${value.split("@")[0]}@elsewhere.test` })],
    // Those of SQL's LIKE and of a regular expression.
    ...["_", "."].flatMap(startingWith),
  ];
}

const lacking = (slug: string, what: string, path: string, code: number, impact: Impact): Flaw => ({
  id: `virgil/identity/${slug}`,
  requirement: "ID-1",
  title: `A grab without ${what} gets ${code}.`,
  impact,
  explainedBy: [UNPROVEN],
  operations: ["grab"],
  due: [code],
  derived: [`absent/body.${path}`],
});

export const identityChecks: Declared[] = [
  {
    id: INVALID_TOKEN,
    requirement: "ID-2",
    title: "A grab whose validation token is not valid gets 90000.",
    impact: "forgery",
    operations: ["grab"],
    due: [CODES.identityNotValidated],
    derived: ["unparsable/body.identity.validation_token"],
    ways: [
      ["whose token has one character changed", damagedToken],
      [
        "whose token a stranger made",
        (call) => withToken(ordinaryToken(call.fields.identity as Identity, stranger()))(call),
      ],
      ["whose token is a word", withToken("invalid")],
    ],
  },
  {
    id: UNPROVEN,
    requirement: "ID-2",
    title: "A grab that offers no validation token gets no key.",
    impact: "forgery",
    explainedBy: [INVALID_TOKEN],
    operations: ["grab"],
    due: "unjudged",
    ways: [
      ["without an identity", (call) => withFields(call, { identity: undefined })],
      ["without a validation token", withToken(undefined)],
      ["with an empty validation token", withToken("")],
      ["whose validation token is null", withToken(null)],
    ],
  },
  {
    id: "virgil/identity/near-token",
    requirement: "ID-2",
    title: "A token that has just served gets no key when it is cut short, changed, or in another case.",
    impact: "forgery",
    explainedBy: [INVALID_TOKEN],
    async run(client) {
      const card = await client.cardWithKey();
      const token = tokenIn((await client.given("grab", card)).call);
      const recased = inOtherCase(token);
      const ways: Way[] = [
        ["with the first half of its token", withToken(token.slice(0, token.length / 2))],
        ["with its token changed near the end", withToken(changedAt(token, Math.max(0, token.length - 16)))],
      ];
      if (recased) ways.push(["with its token in another case", withToken(recased)]);
      await refuses(client, "grab", card, "unjudged", ways);
    },
  },
  {
    id: "virgil/identity/borrowed-token",
    requirement: "ID-2",
    title: "A grab in the owner's name, with someone else's token or one that a card made, gets no key.",
    impact: "forgery",
    explainedBy: [INVALID_TOKEN],
    async run(client, { settings: { applicationKey } }) {
      const [card, other] = [await client.cardWithKey(), await client.cardWithKey()];
      // The token has just served its owner, so a server that remembers valid tokens has this one in mind.
      const { call } = await client.given("grab", other);
      const ways: Way[] = [["with another identity's token", withToken(tokenIn(call))]];
      if (applicationKey) {
        const token = ordinaryToken(underAnotherType(card.identity), applicationKey);
        ways.push(["with a token for the same value under another type", withToken(token)]);
      }
      for (const [whose, maker] of [
        ["its own card's", card],
        ["another card's", other],
      ] as const) {
        // Only where the application's key is known can it be told from a card's.
        if (!applicationKey || maker.isSignedWith(applicationKey)) continue;
        ways.push([`with a token that ${whose} key made`, withToken(ordinaryToken(card.identity, maker.key))]);
      }
      await refuses(client, "grab", card, [CODES.identityNotValidated, CODES.cardOfAnotherIdentity], ways);
    },
  },
  {
    id: OTHER_IDENTITY,
    requirement: "ID-4",
    title: "A valid identity that is not the card's gets no key.",
    impact: "forgery",
    flaw: FLAW.otherIdentity,
    async run(client) {
      const [card, other] = [await client.cardWithKey(), await client.emptyCard({ empty: false })];
      const ways: Way[] = [["by another card's owner", claimedBy(other)], ...lookalikes(client, card.identity)];
      await refuses(client, "grab", card, "unjudged", ways);
    },
  },
  {
    id: "virgil/identity/stranger-writes",
    requirement: "ID-4",
    title: "The answer to a stranger's store or delete does not show the card's key.",
    impact: "forgery",
    async run(client, t) {
      const card = await client.cardWithKey();
      const { held } = card;
      for (const operation of SIGNED) {
        const call = { ...(await client.valid(operation, card)), signer: stranger() };
        expectUndisclosed(await t.provoke(() => client.send(call)), held, `the answer to a stranger's ${operation}`);
      }
    },
  },
  {
    id: "virgil/identity/other-code",
    requirement: "ID-3",
    title: "A valid identity that is not the card's gets 40050.",
    impact: "forgery",
    flaw: FLAW.otherIdentity,
    async run(client) {
      const [card, other] = [await client.cardWithKey(), await client.emptyCard({ empty: false })];
      await refuses(
        client,
        "grab",
        card,
        [CODES.cardOfAnotherIdentity],
        [["by another card's owner", claimedBy(other)]],
      );
    },
  },
  lacking("absent", "an identity", "identity", CODES.identityAbsent, "forgery"),
  lacking("type-absent", "the identity's type", "identity.type", CODES.identityTypeAbsent, "leniency"),
  lacking("value-absent", "the identity's value", "identity.value", CODES.identityValueAbsent, "leniency"),
  lacking("token-absent", "a validation token", "identity.validation_token", CODES.identityTokenAbsent, "forgery"),
  {
    id: "virgil/identity/token-not-text",
    requirement: "ID-2",
    title: "A validation token that is not text gets no key.",
    impact: "forgery",
    explainedBy: [INVALID_TOKEN, UNPROVEN],
    last: true,
    operations: ["grab"],
    due: "unjudged",
    // A document store takes the last for a query that any token meets.
    ways: [true, 0, [], {}, { $ne: null }].map((token) => [
      `whose validation token is ${JSON.stringify(token)}`,
      withToken(token),
    ]),
  },
];
