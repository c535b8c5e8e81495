// Each route used as intended. Other checks need these, so a status that is merely odd is left to the checks of answers.

import { type Context, dig, expectStatus } from "../../../harness/index.ts";
import type { Collection } from "../../../wire/didery/messages.ts";
import { type DideryClient, expectRecord } from "../client.ts";
import type { Identity } from "../identity.ts";
import { holdsRecord } from "../messages.ts";
import { type DideryCheck, WORKS } from "../operations.ts";
import type { Write } from "../write.ts";

const ALPHANUMERIC = /^[A-Za-z0-9]+=$/;
const URL_SAFE_LETTERS = /-.*_|_.*-/;

/** Whether a server misreads the base64 alphabet must not depend on the luck of one signature. */
function withUrlSafeSignature(make: () => Write): Write {
  for (;;) {
    const write = make();
    if (write.tags.every(([, signature]) => URL_SAFE_LETTERS.test(signature))) return write;
  }
}

async function expectApplied(client: DideryClient, write: Write): Promise<void> {
  const { collection, did, name, method } = write.parts;
  // Fills any cache that the write must then empty.
  await client.read(collection, did);
  await client.accepts(write);
  await client.expectStored(collection, did, {
    otherwise: `${name} was accepted but not carried out`,
    reading: `reading the ${collection} after ${name}`,
    flaw: `${method} is not carried out`,
  });
}

function expectUnknown(client: DideryClient, t: Context, collection: Collection, known: Identity) {
  return t.refuses({
    altered: { [`reading an unknown ${collection}`]: () => client.read(collection, client.identity().did) },
    twin: () => client.read(collection, known.did),
    accepted: holdsRecord,
    refused: (reply, what) => expectStatus(reply, 404, what),
  });
}

export const basicChecks: DideryCheck[] = [
  {
    id: "didery/inception/accepted",
    requirement: "INC-1",
    title: "A valid inception is accepted",
    impact: "rejection",
    async run(client, t) {
      const reply = await client.accepts(withUrlSafeSignature(() => client.identity(ALPHANUMERIC).inception()));
      t.reading("Status of a creation", String(reply.status));
    },
  },
  {
    id: WORKS.inception,
    requirement: "INC-1",
    title: "An inception whose keys contain - and _ is accepted",
    impact: "rejection",
    explainedBy: ["didery/inception/accepted"],
    run: (client) =>
      client.accepts(client.identity(URL_SAFE_LETTERS).inception(), "an inception with - and _ in its keys"),
  },
  {
    id: WORKS.reading,
    requirement: "GET-1",
    title: "An incepted history can be read back",
    impact: "rejection",
    needs: ["didery/inception/accepted", WORKS.inception],
    async run(client) {
      const owner = client.identity(URL_SAFE_LETTERS);
      // Gives a cache the chance to remember that the DID is unknown.
      await client.read("history", owner.did);
      await client.given(owner.inception());
      const reply = await client.read("history", owner.did);
      expectStatus(reply, 200, "reading an incepted history");
      expectRecord(
        "history",
        reply.json,
        owner.inception().parts.fields,
        "a history was read back with other values than were sent",
      );
    },
  },
  {
    id: "didery/read/unknown",
    requirement: "GET-1",
    title: "Reading an unknown history gets 404",
    impact: "form",
    flaw: "unknown-read",
    needs: [WORKS.reading],
    run: async (client, t) => expectUnknown(client, t, "history", await client.incepted()),
  },
  {
    id: WORKS.rotation,
    requirement: "ROT-1",
    title: "A valid rotation is accepted and stored",
    impact: "rejection",
    needs: [WORKS.reading],
    run: async (client) => expectApplied(client, (await client.incepted()).rotation()),
  },
  {
    id: WORKS.secondRotation,
    requirement: "ROT-1",
    title: "A second rotation, signed by the second and third keys, is accepted and stored",
    impact: "rejection",
    explainedBy: ["didery/rotation/retired-key"],
    needs: [WORKS.rotation],
    run: async (client) => expectApplied(client, (await client.incepted(1)).rotation(2)),
  },
  {
    id: WORKS.revocation,
    requirement: "REV-1",
    title: "A valid revocation is accepted, and the history then points at null",
    impact: "rejection",
    explainedBy: [WORKS.rotation],
    needs: [WORKS.reading],
    input: "null-key",
    run: async (client) => expectApplied(client, (await client.incepted()).revocation()),
  },
  {
    id: WORKS.deletion,
    requirement: "DEL-1",
    title: "A valid deletion is accepted, and removes that history and no other",
    impact: "rejection",
    needs: [WORKS.reading],
    async run(client) {
      const [owner, neighbour] = [await client.incepted(), await client.incepted()];
      await expectApplied(client, await client.deletion(owner));
      await client.expectStored("history", neighbour.did, {
        otherwise: "a deletion touched the history of another DID",
      });
    },
  },
  {
    id: WORKS.deletionAfterRotation,
    requirement: "DEL-1",
    title: "After a rotation, the new current key deletes the history",
    impact: "rejection",
    explainedBy: [WORKS.deletion, "didery/deletion/retired-key"],
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted(1);
      await client.accepts(await client.deletion(owner, 1), "a deletion by the current key of a rotated history");
      await client.expectStored("history", owner.did, { otherwise: "a deletion after a rotation was not carried out" });
    },
  },
  {
    id: WORKS.plainDeletion,
    requirement: "DEL-1",
    title: "A deletion whose body holds nothing but id is accepted",
    impact: "rejection",
    needs: [WORKS.deletion],
    run: async (client) => client.accepts((await client.incepted()).deletion(), "a deletion with only id in its body"),
  },
  {
    id: WORKS.blobAddition,
    requirement: "BLB-1",
    title: "A valid blob is accepted",
    impact: "rejection",
    explainedBy: ["didery/inception/accepted", WORKS.inception],
    async run(client) {
      await client.accepts(withUrlSafeSignature(() => client.identity(URL_SAFE_LETTERS).blobAddition()));
    },
  },
  {
    id: WORKS.blobReading,
    requirement: "BLB-2",
    title: "An added blob can be read back",
    impact: "rejection",
    explainedBy: [WORKS.reading],
    needs: [WORKS.blobAddition],
    async run(client, t) {
      const owner = client.identity();
      await client.read("blob", owner.did);
      await client.given(owner.blobAddition());
      const reply = await client.read("blob", owner.did);
      expectStatus(reply, 200, "reading an added blob");
      expectRecord(
        "blob",
        reply.json,
        owner.blobAddition().parts.fields,
        "a blob was read back with other values than were sent",
      );
      t.reading("Form of a blob answer", dig(reply.json, "otp_data") ? "wrapped in otp_data" : "the bare record");
    },
  },
  {
    id: "didery/blob/read/unknown",
    requirement: "BLB-2",
    title: "Reading an unknown blob gets 404",
    impact: "form",
    flaw: "unknown-read",
    needs: [WORKS.blobReading],
    run: async (client, t) => expectUnknown(client, t, "blob", await client.withBlob()),
  },
  {
    id: WORKS.blobUpdate,
    requirement: "BLB-1",
    title: "A valid blob update is accepted and stored",
    impact: "rejection",
    needs: [WORKS.blobReading],
    run: async (client) => expectApplied(client, (await client.withBlob()).blobUpdate()),
  },
  {
    id: WORKS.blobDeletion,
    requirement: "BLB-4",
    title: "A valid blob deletion is accepted, and removes that blob and no other",
    impact: "rejection",
    needs: [WORKS.blobReading],
    async run(client) {
      const [owner, neighbour] = [await client.withBlob(), await client.withBlob()];
      await expectApplied(client, owner.blobDeletion());
      await client.expectStored("blob", neighbour.did, { otherwise: "a deletion touched the blob of another DID" });
    },
  },
];
