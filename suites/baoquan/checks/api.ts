// The vendor's three APIs.
import { dig, fail, fc } from "../../../harness/index.ts";
import { numberIn } from "../answers.ts";
import {
  Attestations,
  expectSame,
  factoidsSent,
  factoidsShown,
  skipUnlessFactoidsHaveIds,
  vendorApis,
} from "../attestations.ts";
import { newId } from "../call.ts";
import type { Answer } from "../client.ts";
import { type BaoquanCheck, SCHEMAS, WORKS } from "../kit.ts";

const NO_SLIPS = { slips: [] };
const IDEMPOTENT = "baoquan/attestation/unique-id";
const CHOSEN_FIELDS = "baoquan/attestation/chosen-fields";
const COMPLETION = "baoquan/attestation/completed";

/** Sample numbers whose check characters are right, since a server may test them. */
const IDENTITIES = { ID: "11010519491231002X", MO: "13800138000", USCID: "91350100M000100Y43" };

const numberOf = ({ reply }: Answer) => numberIn(reply);

export const apiChecks: BaoquanCheck[] = [
  {
    id: WORKS.creation,
    requirement: "B-ATT-1",
    kind: "schema",
    title: "Each new attestation gets a number of its own, as the string data.no",
    impact: "rejection",
    async run(client, t) {
      const api = new Attestations(client, t);
      const create = () => client.given("an attestation", api.creation());
      const [first, second] = [await create(), await create()];
      for (const { reply } of [first, second]) SCHEMAS.created.expect(reply);
      if (numberOf(first) === numberOf(second))
        fail("two attestations got the same number", { actual: `${second.reply}` });
    },
  },
  {
    id: IDEMPOTENT,
    requirement: "B-ATT-2",
    title: "A repeated unique_id gets the same number, also when the requests race",
    impact: "rejection",
    explainedBy: ["replay/creation"],
    async run(client, t) {
      const api = await vendorApis(client, t);
      const [creation, raced] = [api.creation(), api.creation()];
      const no = await api.given(creation);
      const repeat = await client.accepts("a repeated attestation", creation, NO_SLIPS);
      expectSame(numberOf(repeat), no, "a repeated unique_id got another number");
      // A server may turn away the losers of a race, but must not make two attestations.
      const numbers = new Set(
        (await Promise.all([1, 2, 3, 4].map(() => client.send(raced)))).flatMap((answer) => numberOf(answer) ?? []),
      );
      if (numbers.size !== 1) fail(`four racing requests with one unique_id got ${numbers.size} numbers`);
    },
  },
  {
    id: "baoquan/attestation/identities",
    requirement: "B-ATT-1",
    title: "An identity card, a mobile number and a company's credit code each do as an identity",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t);
      for (const [kind, value] of Object.entries(IDENTITIES)) {
        await client.accepts(`an identity of kind ${kind}`, api.creation({ identities: { [kind]: value } }), NO_SLIPS);
      }
    },
  },
  {
    id: "baoquan/attestation/long-unique-id",
    requirement: "B-ATT-1",
    title: "Two unique_ids of 255 characters that differ in the last are two attestations",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t);
      const create = (unique_id: string) => client.accepts("a long unique_id", api.creation({ unique_id }), NO_SLIPS);
      const stem = newId().padEnd(254, "x");
      const [first, second] = [await create(`${stem}1`), await create(`${stem}2`)];
      if (numberOf(first) === numberOf(second))
        fail("two long unique_ids that differ in the last character got the same number", {
          actual: `${second.reply}`,
        });
    },
  },
  {
    id: WORKS.reading,
    requirement: "B-ATT-3",
    kind: "schema",
    title: "An attestation is read back as it was sent",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t);
      const creation = api.creation({ completed: false });
      const no = await api.given(creation);
      const answer = await client.accepts("a read of a new attestation", api.reading(no), NO_SLIPS);
      SCHEMAS.attestation.expect(answer.reply);
      const { template_id, identities } = JSON.parse(creation.payload);
      for (const [name, sent] of Object.entries({ no, template_id, identities, completed: false })) {
        expectSame(dig(answer.reply.json, "data", name), sent, `a read does not show the attestation's own ${name}`);
      }
      expectSame(factoidsShown(answer), factoidsSent(creation), "a read does not show the factoids that were sent");
    },
  },
  {
    id: CHOSEN_FIELDS,
    requirement: "B-ATT-3",
    title: "A read that names factoids in fields, or has no fields, shows the factoids",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const creation = api.creation();
      const ano = await api.given(creation);
      for (const fields of [["factoids"], undefined]) {
        const what = `a read ${fields ? "of factoids alone" : "without fields"}`;
        const answer = await client.accepts(what, api.reading(ano, { fields }), NO_SLIPS);
        expectSame(factoidsShown(answer), factoidsSent(creation), `${what} does not show the factoids that were sent`);
      }
    },
  },
  {
    id: "baoquan/attestation/fields-left-out",
    requirement: "B-ATT-6",
    title: "A read of identities alone has no factoids, and still has the number, the template and completed",
    impact: "form",
    explainedBy: [WORKS.reading],
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const creation = api.creation({ completed: true });
      const no = await api.given(creation);
      const { reply } = await client.given("a read of identities alone", api.reading(no, { fields: ["identities"] }));
      const { template_id, identities } = JSON.parse(creation.payload);
      for (const [name, wanted] of Object.entries({ no, template_id, identities, completed: true, factoids: null })) {
        const wrong = wanted === null ? `shows the ${name} too` : `does not show the attestation's own ${name}`;
        expectSame(dig(reply.json, "data", name) ?? null, wanted, `a read of identities alone ${wrong}`);
      }
    },
  },
  {
    id: "baoquan/attestation/not-overwritten",
    requirement: "B-ATT-2",
    title: "A repeated unique_id with other content neither makes an attestation nor changes the first",
    impact: "rejection",
    explainedBy: [IDEMPOTENT],
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const unique_id = newId();
      const creation = api.creation({ unique_id });
      const no = await api.given(creation);
      // A server may refuse the conflict.
      const repeat = await t.provoke(() => client.send(api.creation({ unique_id }, "other")));
      if (repeat.accepted) {
        expectSame(numberOf(repeat), no, "a repeated unique_id with other content got another number", {
          impact: "leniency",
        });
      }
      await api.expectStored(no, [creation], "a repeated unique_id with other content changed the attestation");
    },
  },
  {
    id: WORKS.addition,
    requirement: "B-ATT-4",
    title: "Factoids are added to an open attestation",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const creation = api.creation({ completed: false });
      const no = await api.given(creation);
      const addition = api.addition(no, { completed: true }, "added");
      SCHEMAS.added.expect((await client.accepts("an addition of factoids", addition, NO_SLIPS)).reply);
      await api.expectStored(no, [creation, addition], "an addition was not stored after the earlier factoids");
    },
  },
  {
    id: "baoquan/attestation/repeated-factoid",
    requirement: "B-ATT-7",
    title: "An addition that is sent twice, as after a timeout, is stored once",
    impact: "rejection",
    explainedBy: ["replay/addition", WORKS.addition],
    async run(client, t) {
      const api = await vendorApis(client, t, "reads", "additions");
      const creation = api.creation({ completed: false });
      const ano = await api.given(creation);
      const addition = api.addition(ano);
      skipUnlessFactoidsHaveIds(addition);
      await client.given("an addition of factoids", addition);
      // A server may refuse the repeat.
      await t.provoke(() => client.send(addition));
      await api.expectStored(ano, [creation, addition], "an addition that was sent twice was not stored exactly once");
    },
  },
  {
    id: COMPLETION,
    requirement: "B-ATT-4",
    title: "An attestation is completed unless it says otherwise, and then takes no more factoids",
    impact: "leniency",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads", "additions");
      const creation = api.creation({ completed: undefined });
      const [completed, open] = [await api.given(creation), await api.given()];
      await client.refuses(
        { "that adds to a completed attestation": api.addition(completed) },
        {
          base: () => api.addition(open),
          unchanged: () => api.expectStored(completed, [creation], "its factoids were added"),
        },
      );
    },
  },
  {
    id: "baoquan/attestation/racing-completions",
    requirement: "B-ATT-4",
    title: "Of racing additions that each complete an attestation, exactly one is taken",
    impact: "leniency",
    explainedBy: [COMPLETION, WORKS.addition],
    async run(client, t) {
      const api = await vendorApis(client, t, "reads", "additions");
      const creation = api.creation({ completed: false });
      const no = await api.given(creation);
      const additions = [1, 2, 3, 4].map((racer) => api.addition(no, { completed: true }, `racer ${racer}`));
      const answers = await t.provoke(() => Promise.all(additions.map((addition) => client.send(addition))));
      const winners = additions.filter((_, at) => answers[at]?.accepted);
      if (winners.length === 0) fail("none of four racing completions was accepted", { impact: "rejection" });
      expectSame(winners.length, 1, "more than one of four racing completions was accepted");
      await api.expectStored(no, [creation, ...winners], "racing completions left other factoids than the winner's", {
        impact: "rejection",
      });
    },
  },
  {
    id: "baoquan/attestation/unknown-number",
    requirement: "B-ATT-5",
    title: "An unknown number can be neither read nor added to",
    impact: "leniency",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads", "additions");
      const [no, unknown] = [await api.given(), newId()];
      await client.refuses({ "that reads an unknown number": api.reading(unknown) }, { base: () => api.reading(no) });
      await client.refuses(
        { "that adds to an unknown number": api.addition(unknown) },
        { base: () => api.addition(no) },
      );
    },
  },
  {
    id: "baoquan/attestation/any-sequence",
    requirement: "B-ATT-4",
    kind: "property",
    title: "After any sequence of additions and repeats, an attestation holds exactly what came before its completion",
    impact: "rejection",
    explainedBy: [COMPLETION, IDEMPOTENT, WORKS.addition],
    run: (client, t) =>
      t.forAll(
        fc.array(fc.constantFrom("add", "complete", "repeat"), { minLength: 1, maxLength: 4 }),
        async (commands) => {
          const api = await vendorApis(client, t, "reads", "additions");
          const creation = api.creation({ completed: false });
          const no = await api.given(creation);
          const model = { held: [creation], isOpen: true };
          for (const [at, command] of commands.entries()) {
            const call =
              command === "repeat" ? creation : api.addition(no, { completed: command === "complete" }, `step ${at}`);
            const { accepted } = await client.send(call);
            const isValid = command === "repeat" || model.isOpen;
            if (isValid && !accepted) fail(`the valid step ${at + 1} (${command}) of a sequence was refused`);
            if (!isValid && accepted)
              fail(`step ${at + 1} (${command}) was accepted after the attestation's completion`, {
                impact: "leniency",
              });
            if (command !== "repeat" && model.isOpen) model.held.push(call);
            if (command === "complete") model.isOpen = false;
          }
          await api.expectStored(no, model.held, "a sequence of additions left other factoids than those accepted");
        },
        { independent: true, weight: 0.2, examples: [["add", "repeat", "complete", "repeat", "add"]] },
      ),
  },
];
