// The order and the content of Signature-Input, labels, and several signatures: sections 2.3 and 4.
import { randomBytes } from "node:crypto";
import { fc, skip } from "../../../harness/index.ts";
import { type Client, unknownKeyId } from "../client.ts";
import type { Policy } from "../discovery.ts";
import { covering, type Draft, type Entry, entryOf, unsignedOf, withParameters } from "../draft.ts";
import { check, FIELD } from "./check.ts";
import { linesOfField } from "./components.ts";
import { supported, supportedOrSkip, type Trial } from "./support.ts";

/** A signature of the right length that verifies under no key. */
const spoiled = (entry: Entry): Entry => ({
  ...entry,
  signature: `:${randomBytes(Buffer.from(entry.signature?.slice(1, -1) ?? "", "base64").length).toString("base64")}:`,
});

/** The draft's own signature beside a second one, which is made from `other`. */
function beside({ t }: Client, draft: Draft, other: Draft, arrange: (own: Entry, second: Entry) => Entry[]): Draft {
  const second = { ...other, label: "second" };
  return {
    ...draft,
    entries: (own, { moment }) =>
      arrange(own, entryOf(second, unsignedOf(t, second, { ...moment, nonce: `${moment.nonce}00` }))),
  };
}

const foreign = (draft: Draft) => withParameters(draft, { keyid: unknownKeyId() });
const rejection = (requirement: string, title: string) => ({ requirement, impact: "rejection", title }) as const;

/** A property holds over what the server takes, and is skipped if it declines every case. */
async function holdsFor<Value>(
  client: Client,
  policy: Policy,
  values: fc.Arbitrary<Value>,
  example: Value,
  trialOf: (value: Value) => Trial,
) {
  const trial = trialOf(example);
  if (!(await supported(client, policy, trial))) skip(`the server declines ${trial.what}, which the RFC allows`);
  await client.t.forAll(values, async (value) => void (await supported(client, policy, trialOf(value))), {
    independent: true,
    weight: 0.5,
  });
}

const inOrder = <Item>(items: Item[], ranks: number[]) =>
  items
    .map((item, at) => ({ item, rank: ranks[at] ?? 0 }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
const ranks = fc.array(fc.nat(9), { minLength: 8, maxLength: 8 });
const REVERSED = [7, 6, 5, 4, 3, 2, 1, 0];
const textOfUnits = (units: string[], minLength = 1) =>
  fc.string({ unit: fc.constantFrom(...units), minLength, maxLength: 10 });

export const inputChecks = [
  check(
    "input/order",
    rejection("H-VAL-10", "Components and parameters keep the order of Signature-Input"),
    (client, policy) => {
      const trial = (what: string, change: Trial["change"]): Trial => ({
        what,
        requirement: "H-VAL-10",
        feature: "any-order",
        change,
      });
      return supportedOrSkip(client, policy, "any-order", [
        trial("a request with its parameters in reverse order", (draft) => ({
          ...draft,
          parameters: draft.parameters.toReversed(),
        })),
        trial("a request with its first parameter last", (draft) => ({
          ...draft,
          parameters: [...draft.parameters.slice(1), ...draft.parameters.slice(0, 1)],
        })),
        trial("a request with its components in reverse order", (draft) => ({
          ...draft,
          components: client.covered(draft).toReversed(),
        })),
      ]);
    },
  ),
  check(
    "input/unknown-parameter",
    rejection("H-VAL-10", "Every signature parameter is in the base, known or not"),
    (client, policy) =>
      supportedOrSkip(
        client,
        policy,
        "any-parameter",
        ["plain", 'a;b=c, (d) "e" \\'].map((extra) => ({
          what: `a request with the signature parameter extra=${JSON.stringify(extra)}`,
          requirement: "H-VAL-10",
          feature: "any-parameter",
          change: (draft) => withParameters(draft, { extra }),
        })),
      ),
  ),
  check("input/label", rejection("H-VAL-12", "The label is no part of a signature"), (client, policy) =>
    supportedOrSkip(client, policy, "any-label", [
      {
        what: "a request under another label",
        requirement: "H-VAL-12",
        feature: "any-label",
        change: (draft) => ({ ...draft, label: "my-label_2" }),
      },
    ]),
  ),
  check(
    "several/lines",
    rejection("H-VAL-11", "Several signatures mean the same on several field lines as on one"),
    async (client, { draft }) => {
      const pairs = {
        "a valid signature before one by an unknown key": beside(client, draft, foreign(draft), (own, second) => [
          own,
          spoiled(second),
        ]),
        "a valid signature after one by an unknown key": beside(client, draft, foreign(draft), (own, second) => [
          spoiled(second),
          own,
        ]),
        "two valid signatures": beside(client, draft, draft, (own, second) => [own, second]),
      };
      const taken: [string, Draft][] = [];
      for (const [what, pair] of Object.entries(pairs)) if (await client.takes(pair)) taken.push([what, pair]);
      client.found(
        "several-signatures",
        taken.length > 0 ? `takes ${taken.map(([what]) => what).join("; ")}` : "not supported",
      );
      if (client.t.settings.supports?.includes("several-signatures"))
        await client.accepts("a request with two valid signatures", pairs["two valid signatures"], []);
      if (taken.length === 0) skip("the server declines a request with several signatures, which the RFC allows");
      for (const [what, pair] of taken)
        await client.accepts(
          `a request with ${what}, which passes on one field line but was sent on two,`,
          { ...pair, isSplit: true },
          [],
        );
    },
  ),
  check(
    "several/none-good",
    {
      requirement: "H-APP-7",
      impact: "forgery",
      title: "A request with several signatures, none of them good, is refused",
    },
    (client, { draft }) =>
      client.refuses(draft, {
        "a request with two wrong signatures": beside(client, draft, draft, (own, second) =>
          [own, second].map(spoiled),
        ),
        "a request with a wrong signature before one by an unknown key": beside(
          client,
          draft,
          foreign(draft),
          (own, second) => [own, second].map(spoiled),
        ),
        "a request with a wrong signature after one by an unknown key": beside(
          client,
          draft,
          foreign(draft),
          (own, second) => [second, own].map(spoiled),
        ),
      }),
  ),
  check(
    "several/mixed",
    {
      requirement: "H-APP-7",
      impact: "forgery",
      explainedBy: ["rfc9421/several/none-good"],
      title: "The signature that verifies is the one that has to cover the required components",
    },
    async (client, { draft }) => {
      const weak = { ...draft, components: [], whenPresent: [] };
      if (await client.takes(weak)) skip("the server requires no component");
      await client.refuses(draft, {
        "a request with a wrong signature before a good one that covers nothing": beside(
          client,
          draft,
          weak,
          (own, second) => [spoiled(own), second],
        ),
        "a request with a wrong signature after a good one that covers nothing": beside(
          client,
          draft,
          weak,
          (own, second) => [second, spoiled(own)],
        ),
      });
    },
  ),
  check(
    "property/field-values",
    {
      ...rejection("H-VAL-1", "Any field value is covered as it was sent"),
      kind: "property",
      explainedBy: ["rfc9421/component/field"],
    },
    (client, policy) =>
      holdsFor(
        client,
        policy,
        fc.array(
          textOfUnits([...'aZ09 ,;=:"()%/*']).filter((line) => line.trim() !== ""),
          { minLength: 1, maxLength: 3 },
        ),
        ["Ab  c", "d"],
        (lines) => ({
          what: "a request that covers a generated field",
          requirement: "H-VAL-1",
          feature: "fields",
          change: (draft) => covering({ ...draft, fields: linesOfField(...lines) }, FIELD),
        }),
      ),
  ),
  check(
    "property/queries",
    {
      ...rejection("H-VAL-8", "Any query is covered as it was sent"),
      kind: "property",
      explainedBy: ["rfc9421/component/query"],
    },
    (client, policy) =>
      holdsFor(
        client,
        policy,
        textOfUnits([..."aZ9-._+=", "%20", "%2F", "%26", "%25", "%C3%A9"], 0),
        "a%2Fb",
        (value) => ({
          what: "a request that covers a generated query",
          requirement: "H-VAL-8",
          change: (draft) => covering({ ...draft, suffix: `?sigconform=${value}` }, "@query"),
        }),
      ),
  ),
  check(
    "property/orders",
    {
      ...rejection("H-VAL-10", "Components and parameters may come in any order"),
      kind: "property",
      explainedBy: ["rfc9421/input/order"],
    },
    (client, policy) =>
      holdsFor(
        client,
        policy,
        fc.record({ components: ranks, parameters: ranks }),
        { components: [], parameters: REVERSED },
        ({ components, parameters }) => ({
          what: "a request with its components and parameters in a generated order",
          requirement: "H-VAL-10",
          feature: "any-order",
          change: (draft) => ({
            ...draft,
            components: inOrder(client.covered(draft), components),
            parameters: inOrder(draft.parameters, parameters),
          }),
        }),
      ),
  ),
];
