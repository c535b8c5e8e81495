// Files, which a signature covers only through their checksums in the payload.
import { type Context, dig, expectStatus } from "../../../harness/index.ts";
import { attachmentField } from "../../../wire/baoquan/attachments.ts";
import type { Upload } from "../../../wire/baoquan/form.ts";
import { numberIn } from "../answers.ts";
import { expectSame, lacking, vendorApis } from "../attestations.ts";
import type { Call } from "../call.ts";
import type { Answer, BaoquanClient } from "../client.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";
import type { Settings } from "../settings.ts";

/** Two files for the first factoid and one for the second, with bytes that text handling would change. */
const FILES = [[Buffer.from("first\r\n"), Buffer.from("00ff0d0a2d2dc328", "hex")], [Buffer.from("third\n")]];

/** A valid request with files. A server outside the vendor's API may just ignore them, so its answers say nothing. */
async function givenFiles(client: BaoquanClient, t: Context<Settings>, call: Partial<Call>): Promise<Answer> {
  await vendorApis(client, t);
  const answer = await t.given("a request with files", () => client.send({ ...call, encoding: "multipart" }));
  return answer.accepted ? answer : lacking(t, "the server does not take files that match their checksums");
}

export const fileChecks: BaoquanCheck[] = [
  {
    id: WORKS.files,
    requirement: "B-FILE-2",
    title: "Files that match their signed checksums are accepted",
    impact: "rejection",
    async run(client, t) {
      await vendorApis(client, t);
      const plain = await t.given("a multipart request", () => client.send({ encoding: "multipart" }));
      if (!plain.accepted) lacking(t, "the server does not take multipart bodies");
      await client.accepts(
        "an attestation with three files",
        { ...t.settings.payloads.withFiles(FILES), encoding: "multipart" },
        { slips: [] },
      );
    },
  },
  {
    id: "baoquan/files/checksums",
    requirement: "B-FILE-1",
    title: "A file that was changed, added or removed after signing is refused",
    impact: "forgery",
    flaw: "files-uncompared",
    async run(client, t) {
      const { payloads } = t.settings;
      await givenFiles(client, t, payloads.withFiles(FILES));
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
    title: "A read lists as many files for each factoid as were sent with it",
    impact: "rejection",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const created = await givenFiles(client, t, t.settings.payloads.withFiles(FILES));
      const no = numberIn(created.reply) ?? lacking(t, "the server gives an attestation with files no number");
      const { reply } = await client.given("a read", api.reading(no));
      for (const [index, files] of FILES.entries()) {
        // The entries are ids of the server's own choosing.
        const listed = dig(reply.json, "data", "attachments", index, "length") ?? 0;
        expectSame(listed, files.length, `a read does not list the files that were sent with factoid ${index}`);
      }
    },
  },
  {
    id: "baoquan/files/no-such-factoid",
    requirement: "B-ERR-2",
    title: "The answer to a file for a factoid that is not there is 400",
    impact: "leniency",
    explainedBy: ["status/bad-payload"],
    last: true,
    async run(client, t) {
      const { payloads } = t.settings;
      const lists = Array.from({ length: payloads.factoids().length + 1 }, () => [Buffer.from("file")]);
      await givenFiles(client, t, payloads.withFiles(lists));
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
    title: "A file that goes with added factoids is held to its checksum too",
    impact: "forgery",
    async run(client, t) {
      const api = await vendorApis(client, t, "additions");
      const no = await api.given();
      const withFile = (text: string) => t.settings.payloads.withFiles([[Buffer.from(text)]]);
      const { payload, uploads } = withFile("signed");
      const more = { completed: false, attachments: JSON.parse(payload).attachments };
      await givenFiles(client, t, { ...api.addition(no, more), uploads });
      // A server that takes this one too compares no file anywhere.
      await client.refuses(
        { "whose only file changed after signing": { uploads: withFile("other").uploads, flaw: "files-uncompared" } },
        { base: () => ({ ...withFile("signed"), encoding: "multipart" }) },
      );
      await client.refuses(
        { "to factoids whose file changed after signing": { uploads: withFile("other").uploads } },
        { base: () => ({ ...api.addition(no, more), uploads, encoding: "multipart" }) },
      );
    },
  },
];
