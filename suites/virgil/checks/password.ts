import { randomInt } from "node:crypto";
import { fc } from "../../../harness/index.ts";
import { CODES, MAX_PASSWORD_LENGTH } from "../../../wire/virgil/messages.ts";
import { expectKey, expectRefusal } from "../answer.ts";
import { type Call, withFields } from "../call.ts";
import type { Card } from "../card.ts";
import type { VirgilClient } from "../client.ts";
import type { Declared } from "../flaws.ts";
import { newPassword } from "../fresh.ts";
import { PLAIN_GRAB, RESPONSE_OPENS } from "../kin.ts";
import { altered, expectUndisclosed, refuses, type Way } from "../refusals.ts";

// Only ASCII: the specification counts characters and PKCS#12 counts bytes, so beyond it the limit is open.
const ALPHABETS = {
  hex: "0123456789abcdef",
  "capital letters": "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
  base64: "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
  punctuation: "!#$%()*+,-./:;=?@[]^_`{|}~",
  "characters that JSON and HTML escape": "\"\\/<>&'",
};
type Alphabet = keyof typeof ALPHABETS;
const ALPHABET_NAMES = Object.keys(ALPHABETS) as Alphabet[];

/** Drawn when it is sent, so that no counterexample in a report holds a password. It has each character in turn. */
function passwordOf(alphabet: Alphabet, length: number): string {
  const characters = ALPHABETS[alphabet];
  const unused = [...characters];
  const next = () => unused.splice(randomInt(unused.length || 1), 1)[0] ?? characters[randomInt(characters.length)];
  // PHP takes a lone "0" for an absent value, which is no reason for a check to fail now and then.
  return length === 1 ? characters.slice(-1) : Array.from({ length }, next).join("");
}

/** Each is under the limit in bytes too. The accents are one composed and one not, so that either normal form shows. */
const UNUSUAL = {
  "between spaces": (word: string) => ` ${word} `,
  "beyond ASCII": (word: string) => `${word}\u00e9e\u0301\u0416`,
};

const withPassword = (response_password: string | null | undefined) => (call: Call) =>
  withFields(call, { response_password });

async function expectUsed(client: VirgilClient, card: Card, password: string, what: string): Promise<void> {
  expectKey(
    await client.accepts(what, await altered(client, "grab", card, withPassword(password))),
    card.held,
    what,
    {},
  );
}

const EMPTY_PASSWORDS: Way[] = [
  ["with an empty response_password", withPassword("")],
  ["whose response_password is null", withPassword(null), "any"],
];

export const passwordChecks: Declared[] = [
  {
    id: "virgil/password/longest",
    requirement: "GRAB-4",
    title: "A password of 31 characters, as the SDKs send, is used whole.",
    impact: "rejection",
    needs: [RESPONSE_OPENS],
    explainedBy: PLAIN_GRAB,
    async run(client) {
      const password = newPassword(MAX_PASSWORD_LENGTH);
      await expectUsed(client, await client.cardWithKey(), password, "a grab with a password of 31 characters");
    },
  },
  {
    id: "virgil/password/any",
    requirement: "GRAB-4",
    kind: "property",
    title: "A password of 1 to 31 ASCII characters is used as it was sent.",
    impact: "rejection",
    needs: [RESPONSE_OPENS],
    explainedBy: ["virgil/password/longest", ...PLAIN_GRAB],
    async run(client, t) {
      const card = await client.cardWithKey();
      const length = fc.oneof(fc.constantFrom(30, 31), fc.integer({ min: 1, max: MAX_PASSWORD_LENGTH }));
      await t.forAll<{ alphabet: Alphabet; length: number }>(
        fc.record({ alphabet: fc.constantFrom(...ALPHABET_NAMES), length }),
        ({ alphabet, length }) =>
          expectUsed(client, card, passwordOf(alphabet, length), `a grab whose password is ${length} of ${alphabet}`),
        {
          weight: 0.25,
          examples: [
            ...ALPHABET_NAMES.slice(1).map((alphabet) => ({ alphabet, length: MAX_PASSWORD_LENGTH })),
            { alphabet: "hex", length: 1 },
          ],
        },
      );
    },
  },
  {
    id: "virgil/password/unusual",
    requirement: "GRAB-4",
    title: "A short password with spaces around it, or beyond ASCII, is used as it was sent unless it is refused.",
    impact: "rejection",
    needs: [RESPONSE_OPENS],
    explainedBy: ["virgil/password/any", ...PLAIN_GRAB],
    async run(client, t) {
      const card = await client.cardWithKey();
      for (const [how, make] of Object.entries(UNUSUAL)) {
        const answer = await client.send(await altered(client, "grab", card, withPassword(make(newPassword(12)))));
        if (answer.accepted) expectKey(answer, card.held, `a grab with a password ${how}`, {});
        else expectRefusal(answer, "any", `a grab with a password ${how}`);
        t.reading(`A password ${how}`, answer.accepted ? "used" : "refused");
      }
    },
  },
  {
    id: "virgil/response/never-plain",
    requirement: "GRAB-2",
    title: "A grab without a password that can be used does not get the key in the clear.",
    impact: "forgery",
    explainedBy: [RESPONSE_OPENS],
    async run(client, t) {
      const card = await client.cardWithKey();
      const ways: Way[] = [
        ["without response_password", withPassword(undefined)],
        ...EMPTY_PASSWORDS,
        ["whose password is too long", withPassword(newPassword(64))],
      ];
      for (const [how, change] of ways) {
        const grab = await altered(client, "grab", card, change);
        expectUndisclosed(await t.provoke(() => client.send(grab)), card.held, `the answer to a grab ${how}`);
      }
      // The answers prove something only if the key was there to be had.
      await client.given("grab", card);
    },
  },
  {
    id: "virgil/password/absent",
    requirement: "GRAB-3",
    title: "A grab without a response_password gets 20020.",
    impact: "leniency",
    explainedBy: ["virgil/response/never-plain"],
    operations: ["grab"],
    due: [CODES.invalidPassword],
    derived: ["absent/body.response_password"],
    ways: EMPTY_PASSWORDS,
  },
  {
    id: "virgil/password/too-long",
    requirement: "GRAB-3",
    kind: "property",
    title: "A password of 32 characters or more gets 20020.",
    impact: "leniency",
    async run(client, t) {
      const card = await client.cardWithKey();
      await t.forAll(
        fc.integer({ min: MAX_PASSWORD_LENGTH + 1, max: 300 }),
        (length) =>
          refuses(
            client,
            "grab",
            card,
            [CODES.invalidPassword],
            [[`whose password has ${length} characters`, withPassword(newPassword(length))]],
          ),
        { weight: 0.1, examples: [MAX_PASSWORD_LENGTH + 1] },
      );
    },
  },
];
