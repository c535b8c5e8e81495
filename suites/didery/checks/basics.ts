// Each route used as intended. Nearly every other check needs one of these, so they run first.

import { type Context, dig, expectStatus } from "../../../harness/index.ts";
import type { Collection } from "../../../wire/didery/messages.ts";
import { type DideryClient, expectRecord } from "../client.ts";
import type { Identity } from "../identity.ts";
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
  const { collection, did, name } = write.parts;
  // Fills any cache that the write must then empty.
  await client.read(collection, did);
  expectStatus(await client.accepts(write), 200, name);
  await client.expectStored(collection, did, { reading: `reading the ${collection} after ${name}` });
}

function expectUnknown(client: DideryClient, t: Context, collection: Collection, known: Identity) {
  return t.refuses({
    altered: { [`reading an unknown ${collection}`]: () => client.read(collection, client.identity().did) },
    twin: () => client.read(collection, known.did),
    accepted: (reply) => reply.ok,
    refused: (reply, what) => expectStatus(reply, 404, what),
  });
}

export const basicChecks: DideryCheck[] = [
  {
    id: "didery/inception/accepted",
    requirement: "INC-1",
    kind: "behaviour",
    title: "A valid inception is accepted",
    async run(client, t) {
      const reply = await client.accepts(withUrlSafeSignature(() => client.identity(ALPHANUMERIC).inception()));
      expectStatus(reply, [200, 201], "an inception");
      t.reading("Status of a creation", String(reply.status));
    },
  },
  {
    id: WORKS.inception,
    requirement: "INC-1",
    kind: "behaviour",
    title: "An inception whose keys contain - and _ is accepted",
    needs: ["didery/inception/accepted"],
    run: (client) =>
      client.accepts(client.identity(URL_SAFE_LETTERS).inception(), "an inception with - and _ in its keys"),
  },
  {
    id: WORKS.reading,
    requirement: "GET-1",
    kind: "behaviour",
    title: "An incepted history can be read back",
    needs: [WORKS.inception],
    async run(client) {
      const owner = client.identity(URL_SAFE_LETTERS);
      // Gives a cache the chance to remember that the DID is unknown.
      await client.read("history", owner.did);
      await client.given(owner.inception());
      const reply = await client.read("history", owner.did);
      expectStatus(reply, 200, "reading an incepted history");
      expectRecord("history", reply.json, owner.inception().parts.fields, "the stored history");
    },
  },
  {
    id: WORKS.unknownHistory,
    requirement: "GET-1",
    kind: "behaviour",
    title: "Reading an unknown history gets 404",
    needs: [WORKS.reading],
    run: async (client, t) => expectUnknown(client, t, "history", await client.incepted()),
  },
  {
    id: WORKS.rotation,
    requirement: "ROT-1",
    kind: "behaviour",
    title: "A valid rotation gets 200 and is stored",
    needs: [WORKS.reading],
    run: async (client) => expectApplied(client, (await client.incepted()).rotation()),
  },
  {
    id: WORKS.secondRotation,
    requirement: "ROT-1",
    kind: "behaviour",
    title: "A second rotation, signed by the second and third keys, gets 200 and is stored",
    needs: [WORKS.rotation],
    run: async (client) => expectApplied(client, (await client.incepted(1)).rotation(2)),
  },
  {
    id: WORKS.revocation,
    requirement: "REV-1",
    kind: "behaviour",
    title: "A valid revocation gets 200, and the history then points at null",
    needs: [WORKS.rotation],
    run: async (client) => expectApplied(client, (await client.incepted()).revocation()),
  },
  {
    id: WORKS.deletion,
    requirement: "DEL-1",
    kind: "behaviour",
    title: "A valid deletion gets 200, and removes that history and no other",
    needs: [WORKS.unknownHistory],
    async run(client) {
      const [owner, neighbour] = [await client.incepted(), await client.incepted()];
      await expectApplied(client, await client.deletion(owner));
      await client.expectStored("history", neighbour.did);
    },
  },
  {
    id: WORKS.deletionAfterRotation,
    requirement: "DEL-1",
    kind: "behaviour",
    title: "After a rotation, the new current key deletes the history",
    needs: [WORKS.deletion, WORKS.rotation],
    async run(client) {
      const owner = await client.incepted(1);
      await client.accepts(await client.deletion(owner, 1), "a deletion by the current key of a rotated history");
      await client.expectStored("history", owner.did);
    },
  },
  {
    id: WORKS.plainDeletion,
    requirement: "DEL-1",
    kind: "behaviour",
    title: "A deletion whose body holds nothing but id is accepted",
    needs: [WORKS.deletion],
    run: async (client) => client.accepts((await client.incepted()).deletion(), "a deletion with only id in its body"),
  },
  {
    id: WORKS.blobAddition,
    requirement: "BLB-1",
    kind: "behaviour",
    title: "A valid blob is accepted",
    // A server that cannot verify any signature has one fault, not one for each store.
    needs: [WORKS.inception],
    async run(client) {
      const reply = await client.accepts(withUrlSafeSignature(() => client.identity(URL_SAFE_LETTERS).blobAddition()));
      expectStatus(reply, [200, 201], "a blob addition");
    },
  },
  {
    id: WORKS.blobReading,
    requirement: "BLB-2",
    kind: "behaviour",
    title: "An added blob can be read back",
    needs: [WORKS.blobAddition],
    async run(client, t) {
      const owner = client.identity();
      await client.read("blob", owner.did);
      await client.given(owner.blobAddition());
      const reply = await client.read("blob", owner.did);
      expectStatus(reply, 200, "reading an added blob");
      expectRecord("blob", reply.json, owner.blobAddition().parts.fields, "the stored blob");
      t.reading("Form of a blob answer", dig(reply.json, "otp_data") ? "wrapped in otp_data" : "the bare record");
    },
  },
  {
    id: WORKS.unknownBlob,
    requirement: "BLB-2",
    kind: "behaviour",
    title: "Reading an unknown blob gets 404",
    needs: [WORKS.blobReading],
    run: async (client, t) => expectUnknown(client, t, "blob", await client.withBlob()),
  },
  {
    id: WORKS.blobUpdate,
    requirement: "BLB-1",
    kind: "behaviour",
    title: "A valid blob update gets 200 and is stored",
    needs: [WORKS.blobReading],
    run: async (client) => expectApplied(client, (await client.withBlob()).blobUpdate()),
  },
  {
    id: WORKS.blobDeletion,
    requirement: "BLB-4",
    kind: "behaviour",
    title: "A valid blob deletion gets 200, and removes that blob and no other",
    needs: [WORKS.unknownBlob],
    async run(client) {
      const [owner, neighbour] = [await client.withBlob(), await client.withBlob()];
      await expectApplied(client, owner.blobDeletion());
      await client.expectStored("blob", neighbour.did);
    },
  },
];
