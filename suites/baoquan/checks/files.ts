// Files, which a signature covers only through their checksums in the payload.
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
