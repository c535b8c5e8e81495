// Files, which a signature covers only through their checksums in the payload.
import { dig, expectEqual, expectStatus } from "../../../harness/index.ts";
import { attachmentField } from "../../../wire/baoquan/attachments.ts";
import type { Upload } from "../../../wire/baoquan/form.ts";
import { Attestations } from "../attestations.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";

const CHECKSUMS = "baoquan/files/checksums";

/** Two files for the first factoid and one for the second, with bytes that text handling would change. */
const FILES = [[Buffer.from("first\r\n"), Buffer.from("00ff0d0a2d2dc328", "hex")], [Buffer.from("third\n")]];

export const fileChecks: BaoquanCheck[] = [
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
        { slips: [] },
      ),
  },
  {
    id: CHECKSUMS,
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
          "that lacks all the files whose checksums it signed": { uploads: [] },
          "with files whose payload lists no checksums": { payload: JSON.stringify(payloads.fresh()) },
        },
        { base: () => ({ ...payloads.withFiles(FILES), encoding: "multipart" }) },
      );
    },
  },
  {
    id: "baoquan/files/listed",
    requirement: "B-FILE-3",
    kind: "behaviour",
    title: "A read lists as many files for each factoid as were sent with it",
    needs: [WORKS.files, WORKS.reading],
    async run(client, t) {
      const api = new Attestations(client, t);
      const creation = { ...t.settings.payloads.withFiles(FILES), encoding: "multipart" };
      const { reply } = await client.given("a read", api.reading(await api.given(creation)));
      for (const [index, files] of FILES.entries()) {
        // The entries are ids of the server's own choosing.
        const listed = dig(reply.json, "data", "attachments", index, "length") ?? 0;
        expectEqual(listed, files.length, `the number of files listed for factoid ${index}`);
      }
    },
  },
  {
    id: "baoquan/files/no-such-factoid",
    requirement: "B-ERR-2",
    kind: "behaviour",
    title: "The answer to a file for a factoid that is not there is 400",
    needs: [WORKS.files, "baoquan/status/bad-payload"],
    last: true,
    run(client, { settings: { payloads } }) {
      const lists = Array.from({ length: payloads.factoids().length + 1 }, () => [Buffer.from("file")]);
      const { payload, uploads } = payloads.withFiles(lists);
      const whole = JSON.parse(payload);
      const shorter = JSON.stringify({ ...whole, factoids: whole.factoids.slice(0, -1) });
      return client.refuses(
        { "with a file for the factoid after its last": { payload: shorter, uploads } },
        {
          base: () => ({ ...payloads.withFiles(lists), encoding: "multipart" }),
          refused: ({ reply }, what) => expectStatus(reply, 400, what),
        },
      );
    },
  },
  {
    id: "baoquan/files/added-later",
    requirement: "B-FILE-1",
    kind: "behaviour",
    title: "A file that goes with added factoids is held to its checksum too",
    needs: [CHECKSUMS, WORKS.addition],
    async run(client, t) {
      const api = new Attestations(client, t);
      const no = await api.given();
      const withFile = (text: string) => t.settings.payloads.withFiles([[Buffer.from(text)]]);
      const { payload, uploads } = withFile("signed");
      const more = { completed: false, attachments: JSON.parse(payload).attachments };
      await client.refuses(
        { "to factoids whose file changed after signing": { uploads: withFile("other").uploads } },
        { base: () => ({ ...api.addition(no, more), uploads, encoding: "multipart" }) },
      );
    },
  },
];
