import { fail, fc } from "../../../harness/index.ts";
import { isRefusal } from "../messages.ts";
import { type DideryCheck, WORKS } from "../operations.ts";
import { CONFLICT, NOT_FOUND } from "../refusals.ts";

export const blobChecks: DideryCheck[] = [
  {
    id: "didery/blob/addition/repeated",
    requirement: "BLB-3",
    title: "A second blob for a DID is refused",
    impact: "leniency",
    flaw: "second-blob",
    needs: [WORKS.blobReading],
    async run(client) {
      const owner = await client.withBlob();
      const another = owner.blobAddition().with(owner.blobUpdate().parts.fields);
      await client.refuses(client.identity().blobAddition(), CONFLICT, { "for a DID that has a blob": another });
    },
  },
  {
    id: "didery/blob/addition/replayed",
    requirement: "RPL-1",
    title: "The recorded addition cannot put the first blob back after an update",
    impact: "forgery",
    flaw: "second-blob",
    needs: [WORKS.blobUpdate],
    async run(client) {
      const owner = await client.withBlob();
      await client.given(owner.blobUpdate());
      await client.refuses(client.identity().blobAddition(), CONFLICT, {
        "replayed after an update": owner.blobAddition(),
      });
    },
  },
  {
    id: "didery/blob/update/unknown-did",
    requirement: "BLB-3",
    title: "An update of an unknown blob gets 404, and creates nothing",
    impact: "leniency",
    needs: [WORKS.blobReading],
    async run(client) {
      const valid = (await client.withBlob()).blobUpdate();
      await client.refuses(valid, NOT_FOUND, { "for an unknown DID": client.identity().blobUpdate() });
    },
  },
  {
    id: "didery/blob/beside-history",
    requirement: "BLB-1",
    title: "A DID that has a history can store and delete a blob, and keeps its history",
    impact: "rejection",
    needs: [WORKS.reading, WORKS.blobDeletion],
    async run(client) {
      const owner = await client.incepted();
      await client.accepts(owner.blobAddition(), "a blob addition for a DID that has a history");
      await client.accepts(owner.blobDeletion(), "a blob deletion for a DID that has a history");
      await client.expectStored("history", owner.did, {
        otherwise: "a blob that came and went touched its DID's history",
      });
    },
  },
  {
    id: "didery/blob/kept-whole",
    requirement: "BLB-2",
    title: "A blob of 8 kB, or with white space at its ends, is kept as it is or refused",
    impact: "rejection",
    flaw: "blob-altered",
    needs: [WORKS.blobReading],
    input: "foreseen",
    async run(client, t) {
      for (const blob of ["Az09".repeat(2000), " Az09\n"]) {
        const owner = client.identity();
        const reply = await t.provoke(() => client.send(owner.blobAddition().with({ blob })));
        if (reply.ok)
          await client.expectStored("blob", owner.did, { otherwise: "a long or padded blob was not kept whole" });
        else if (!isRefusal(reply))
          fail(`a long or padded blob was answered with ${reply.status}`, {
            impact: "form",
            wrongStatus: reply.status,
            expected: "acceptance or a 4xx status",
            actual: `${reply}`,
          });
      }
    },
  },
  {
    id: "didery/blob/any-content",
    requirement: "BLB-2",
    kind: "property",
    title: "Any encrypted key, written in base64url, comes back as it was stored",
    impact: "rejection",
    flaw: "blob-altered",
    needs: [WORKS.blobReading],
    run: (client, t) =>
      t.forAll(
        fc
          .uint8Array({ minLength: 32, maxLength: 384, size: "max" })
          .map((bytes) => Buffer.from(bytes).toString("base64url")),
        async (unpadded) => {
          const owner = client.identity();
          await client.given(
            owner.blobAddition().with({ blob: unpadded.padEnd(Math.ceil(unpadded.length / 4) * 4, "=") }),
          );
          await client.expectStored("blob", owner.did, {
            otherwise: "a blob in base64url was not kept as it was sent",
          });
        },
        { independent: true, weight: 0.15, examples: [`${"Az09-_".repeat(85)}A`] },
      ),
  },
];
