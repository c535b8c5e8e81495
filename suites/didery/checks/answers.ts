// The shape and content of successful answers.
import { dig, expectStatus, fail, type Schema } from "../../../harness/index.ts";
import { expectRecord } from "../client.ts";
import { messages, signaturesIn } from "../messages.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, WORKS } from "../operations.ts";
import type { Write } from "../write.ts";

/** Only a bare blob comes without the signatures that were sent with it. */
function expectSignatures(answer: unknown, write: Write): void {
  if (write.parts.collection === "blob" && dig(answer, "otp_data") === undefined) return;
  const [missing] = write.tags.find(([tag, signature]) => !signaturesIn(answer, tag).includes(signature)) ?? [];
  if (missing === undefined) return;
  fail(`the answer lacks the ${missing} signature of ${write.parts.name}`, {
    flaw: `${write.parts.collection}-signatures`,
    expected: JSON.stringify(write.tags.map(([, signature]) => signature)),
    actual: JSON.stringify(signaturesIn(answer, missing)),
  });
}

const echo = (operation: Operation, requirement: string, schema: Schema, flaw: string): DideryCheck => ({
  id: `didery/answer/${operation.id}`,
  requirement,
  kind: "schema",
  title: `${operation.name} is answered with a fitting status and the record as sent`,
  impact: "form",
  flaw,
  input: operation.input,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const reply = await client.given(valid);
    expectStatus(reply, valid.parts.method === "POST" ? [200, 201] : 200, valid.parts.name);
    schema.expect(reply);
    expectRecord(
      valid.parts.collection,
      reply.json,
      valid.parts.fields,
      `the answer to ${valid.parts.name} does not hold the record as sent`,
    );
    expectSignatures(reply.json, valid);
  },
});

const receipt = (operation: Operation, update: Operation, requirement: string, schema: Schema): DideryCheck => ({
  id: `didery/answer/${operation.id}`,
  requirement,
  kind: "schema",
  title: `${operation.name} is answered with 200 and the record's latest state under deleted, and a read then gets 404`,
  impact: "form",
  flaw: "deletion-answer",
  needs: [update.works, operation.works],
  async run(client, t) {
    const { valid: stored, owner } = await update.prepare(client);
    const { collection } = stored.parts;
    await client.given(stored);
    const reply = await client.given(collection === "blob" ? owner.blobDeletion() : await client.deletion(owner, 1));
    expectStatus(reply, 200, operation.name.toLowerCase());
    schema.expect(reply);
    const deleted = dig(reply.json, "deleted");
    expectRecord(
      collection,
      deleted,
      stored.parts.fields,
      `the answer to a deletion does not hold the latest state of the ${collection}`,
    );
    expectSignatures(deleted, stored);
    if (collection === "blob" && dig(deleted, "otp_data") === undefined)
      t.warn("the deleted blob is not wrapped in otp_data, as it is in the specification's example");
    const read = await client.read(collection, owner.did);
    if (read.status === 404) return;
    fail(`reading a deleted ${collection} was answered with ${read.status}, not 404`, {
      flaw: "unknown-read",
      wrongStatus: read.ok ? undefined : read.status,
      expected: "HTTP 404",
      actual: `${read}`,
    });
  },
});

export const answerChecks: DideryCheck[] = [
  echo(on.inception, "INC-1", messages.history, "inception-answer"),
  echo(on.rotation, "ROT-1", messages.history, "rotation-answer"),
  echo(on.revocation, "REV-1", messages.history, "rotation-answer"),
  echo(on.blobAddition, "BLB-1", messages.blob, "blob-answer"),
  echo(on.blobUpdate, "BLB-1", messages.blob, "blob-answer"),
  receipt(on.deletion, on.rotation, "DEL-1", messages.historyDeleted),
  receipt(on.blobDeletion, on.blobUpdate, "BLB-4", messages.blobDeleted),
  {
    id: "didery/answer/history",
    requirement: "GET-1",
    kind: "schema",
    title: "A history is read as an array that holds the latest event's signatures",
    impact: "form",
    flaw: "history-read",
    needs: [WORKS.rotation],
    async run(client, t) {
      const owner = await client.incepted(1);
      const reply = await client.read("history", owner.did);
      messages.history.expect(reply);
      expectSignatures(reply.json, owner.rotation());
      const signatures = dig(reply.json, 0, "signatures") ?? dig(reply.json, 0, "signature");
      t.reading("Form of signatures", Array.isArray(signatures) ? "a list" : "an object keyed by tag");
      t.reading("Type of signer in answers", typeof dig(reply.json, 0, "history", "signer"));
    },
  },
  {
    id: "didery/answer/revoked-history",
    requirement: "REV-1",
    kind: "schema",
    title: "A revoked history is read with the revocation's signatures",
    impact: "form",
    flaw: "history-read",
    needs: [WORKS.revocation],
    input: "null-key",
    async run(client) {
      const owner = await client.incepted();
      await client.given(owner.revocation());
      const reply = await client.read("history", owner.did);
      messages.history.expect(reply);
      expectSignatures(reply.json, owner.revocation());
    },
  },
  {
    id: "didery/answer/blob",
    requirement: "BLB-2",
    kind: "schema",
    title: "A blob is read as the bare record, or wrapped with its latest signature",
    impact: "form",
    needs: [WORKS.blobUpdate],
    async run(client) {
      const owner = await client.withBlob();
      await client.given(owner.blobUpdate());
      const reply = await client.read("blob", owner.did);
      messages.blob.expect(reply);
      expectSignatures(reply.json, owner.blobUpdate());
    },
  },
  {
    id: "didery/answer/content-type",
    requirement: "RES-1",
    kind: "schema",
    title: "Successes and errors are labelled application/json",
    impact: "form",
    async run(client) {
      const owner = client.identity();
      for (const reply of [await client.read("history", owner.did), await client.given(owner.inception())]) {
        const actual = reply.header("content-type") ?? "no Content-Type";
        if (/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(actual) || reply.json === undefined) continue;
        fail(`a ${reply.status} answer is not labelled as JSON`, { expected: "application/json", actual });
      }
    },
  },
];
