import type { Check } from "../../harness/index.ts";
import type { DideryClient } from "./client.ts";
import type { Identity } from "./identity.ts";
import type { Input } from "./order.ts";
import type { Write } from "./write.ts";

export type DideryCheck = Check<DideryClient, Record<string, unknown>> & { input?: Input };

/** The checks that show each basic step to work. Whatever uses a step needs its check. */
export const WORKS = {
  inception: "didery/inception/url-safe-keys",
  reading: "didery/read/stored",
  unknownHistory: "didery/read/unknown",
  rotation: "didery/rotation/accepted",
  secondRotation: "didery/rotation/accepted-again",
  revocation: "didery/revocation/accepted",
  deletion: "didery/deletion/accepted",
  deletionAfterRotation: "didery/deletion/after-rotation",
  plainDeletion: "didery/deletion/plain-body",
  blobAddition: "didery/blob/addition/accepted",
  blobReading: "didery/blob/read/stored",
  unknownBlob: "didery/blob/read/unknown",
  blobUpdate: "didery/blob/update/accepted",
  blobDeletion: "didery/blob/deletion/accepted",
};

/** A signed route. A rule that holds on every route is checked on each, since servers forget it on one. */
export interface Operation {
  id: string;
  name: string;
  needs: string[];
  /** Stores whatever must come first, and gives a write that is valid now. */
  prepare(client: DideryClient): Promise<{ valid: Write; owner: Identity }>;
}

function operation(
  id: string,
  name: string,
  needs: string[],
  setUp: (client: DideryClient) => Identity | Promise<Identity>,
  write: (owner: Identity, client: DideryClient) => Write | Promise<Write>,
): Operation {
  return {
    id,
    name,
    needs,
    async prepare(client) {
      const owner = await setUp(client);
      return { valid: await write(owner, client), owner };
    },
  };
}

const fresh = (client: DideryClient) => client.identity();
const incepted = (client: DideryClient) => client.incepted();
const withBlob = (client: DideryClient) => client.withBlob();

export const inception = operation(
  "inception",
  "An inception",
  [WORKS.inception, WORKS.unknownHistory],
  fresh,
  (owner) => owner.inception(),
);
export const rotation = operation("rotation", "A rotation", [WORKS.rotation], incepted, (owner) => owner.rotation());
export const revocation = operation("revocation", "A revocation", [WORKS.revocation], incepted, (owner) =>
  owner.revocation(),
);
export const deletion = operation("deletion", "A history deletion", [WORKS.deletion], incepted, (owner, client) =>
  client.deletion(owner),
);
export const blobAddition = operation(
  "blob-addition",
  "A blob addition",
  [WORKS.blobAddition, WORKS.unknownBlob],
  fresh,
  (owner) => owner.blobAddition(),
);
export const blobUpdate = operation("blob-update", "A blob update", [WORKS.blobUpdate], withBlob, (owner) =>
  owner.blobUpdate(),
);
export const blobDeletion = operation("blob-deletion", "A blob deletion", [WORKS.blobDeletion], withBlob, (owner) =>
  owner.blobDeletion(),
);

/** A deletion whose `id` is under test. A server that reads `vk` in its place has its one finding already. */
export const deletionById: Operation = { ...deletion, needs: [WORKS.plainDeletion] };

export const operations = [inception, rotation, revocation, deletion, blobAddition, blobUpdate, blobDeletion];
