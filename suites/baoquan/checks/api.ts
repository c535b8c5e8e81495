// The vendor's three APIs, and the files that go with them.
import { dig, expectEqual, fail, fc } from "../../../harness/index.ts";
import { attachmentField } from "../../../wire/baoquan/attachments.ts";
import type { Upload } from "../../../wire/baoquan/form.ts";
import { numberIn } from "../answers.ts";
import { Attestations, factoidsSent, factoidsShown } from "../attestations.ts";
import { newId } from "../call.ts";
import type { Answer } from "../client.ts";
import { type BaoquanCheck, SCHEMAS, WORKS } from "../kit.ts";

const NO_SLIPS = { slips: [] };
const IDEMPOTENT = "baoquan/attestation/unique-id";
const COMPLETION = "baoquan/attestation/completed";

/** Two files for the first factoid and one for the second, with bytes that text handling would change. */
const FILES = [[Buffer.from("first\r\n"), Buffer.from("00ff0d0a2d2dc328", "hex")], [Buffer.from("third\n")]];

const numberOf = ({ reply }: Answer) => numberIn(reply);

export const apiChecks: BaoquanCheck[] = [
  {
    id: WORKS.creation,
    requirement: "B-ATT-1",
    kind: "schema",
    title: "Each new attestation gets a number of its own, as the string data.no",
    needs: [WORKS.signing],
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
    kind: "behaviour",
    title: "A repeated unique_id gets the same number, also when the requests race",
    needs: [WORKS.creation],
    async run(client, t) {
      const api = new Attestations(client, t);
      const [creation, raced] = [api.creation(), api.creation()];
      const no = await api.given(creation);
      expectEqual(
        numberOf(await client.accepts("a repeated attestation", creation, NO_SLIPS)),
        no,
        "the repeat's number",
      );
      // A server may turn away the losers of a race, but must not make two attestations.
      const numbers = new Set(
        (await Promise.all([1, 2, 3, 4].map(() => client.send(raced)))).flatMap((answer) => numberOf(answer) ?? []),
      );
      if (numbers.size !== 1) fail(`four racing requests with one unique_id got ${numbers.size} numbers`);
    },
  },
  {
    id: WORKS.reading,
    requirement: "B-ATT-3",
    kind: "schema",
    title: "An attestation is read back as it was sent",
    needs: [WORKS.creation],
    async run(client, t) {
      const api = new Attestations(client, t);
      const creation = api.creation();
      const no = await api.given(creation);
      const answer = await client.accepts("a read of a new attestation", api.reading(no), NO_SLIPS);
      SCHEMAS.attestation.expect(answer.reply);
      const { template_id, identities } = JSON.parse(creation.payload);
      for (const [name, sent] of Object.entries({ no, template_id, identities })) {
        expectEqual(dig(answer.reply.json, "data", name), sent, `the attestation's ${name}`);
      }
      expectEqual(factoidsShown(answer), factoidsSent(creation), "the list of stored factoids");
    },
  },
  {
    id: WORKS.addition,
    requirement: "B-ATT-4",
    kind: "behaviour",
    title: "Factoids are added to an open attestation",
    needs: [WORKS.reading],
    async run(client, t) {
      const api = new Attestations(client, t);
      const creation = api.creation({ completed: false });
      const no = await api.given(creation);
      const addition = api.addition(no, { completed: true }, "added");
      SCHEMAS.added.expect((await client.accepts("an addition of factoids", addition, NO_SLIPS)).reply);
      await api.expectStored(no, creation, addition);
    },
  },
  {
    id: COMPLETION,
    requirement: "B-ATT-4",
    kind: "behaviour",
    title: "An attestation is completed unless it says otherwise, and then takes no more factoids",
    needs: [WORKS.addition],
    async run(client, t) {
      const api = new Attestations(client, t);
      const creation = api.creation({ completed: undefined });
      const [completed, open] = [await api.given(creation), await api.given()];
      await client.refuses(
        { "that adds to a completed attestation": api.addition(completed) },
        { base: () => api.addition(open), unchanged: () => api.expectStored(completed, creation) },
      );
    },
  },
  {
    id: "baoquan/attestation/unknown-number",
    requirement: "B-ATT-5",
    kind: "behaviour",
    title: "An unknown number can be neither read nor added to",
    needs: [WORKS.addition],
    async run(client, t) {
      const api = new Attestations(client, t);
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
    needs: [COMPLETION, IDEMPOTENT],
    run: (client, t) =>
      t.forAll(
        fc.array(fc.constantFrom("add", "complete", "repeat"), { minLength: 1, maxLength: 4 }),
        async (commands) => {
          const api = new Attestations(client, t);
          const creation = api.creation({ completed: false });
          const no = await api.given(creation);
          const model = { held: [creation], isOpen: true };
          for (const [at, command] of commands.entries()) {
            const call =
              command === "repeat" ? creation : api.addition(no, { completed: command === "complete" }, `step ${at}`);
            const { accepted } = await client.send(call);
            expectEqual(
              accepted,
              command === "repeat" || model.isOpen,
              `the acceptance of step ${at + 1} (${command})`,
            );
            if (command !== "repeat" && model.isOpen) model.held.push(call);
            if (command === "complete") model.isOpen = false;
          }
          await api.expectStored(no, ...model.held);
        },
        { weight: 0.2, examples: [["add", "repeat", "complete", "repeat", "add"]] },
      ),
  },
  {
    id: WORKS.files,
    requirement: "B-FILE-2",
    kind: "behaviour",
    title: "Files that match their signed checksums are accepted",
    needs: [WORKS.creation, WORKS.multipart],
    run: (client, t) =>
      client.accepts(
        "an attestation with three files",
        { ...t.settings.payloads.withFiles(FILES), encoding: "multipart" },
        NO_SLIPS,
      ),
  },
  {
    id: "baoquan/files/checksums",
    requirement: "B-FILE-1",
    kind: "behaviour",
    title: "A file that was changed, added or removed after signing is refused",
    needs: [WORKS.files],
    run(client, { settings: { payloads } }) {
      const { uploads } = payloads.withFiles(FILES);
      const other: Upload = { name: attachmentField(1), filename: "other.txt", value: Buffer.from("other") };
      const changed = uploads.map((upload, at) => [
        `whose file ${at + 1} changed after signing`,
        { uploads: uploads.with(at, { ...upload, value: other.value }) },
      ]);
      return client.refuses(
        {
          ...Object.fromEntries(changed),
          "with a file that has no checksum": { uploads: [...uploads, other] },
          "that lacks a file whose checksum it signed": { uploads: uploads.toSpliced(1, 1) },
        },
        { base: () => ({ ...payloads.withFiles(FILES), encoding: "multipart" }) },
      );
    },
  },
];
