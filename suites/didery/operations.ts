import type { Written } from "../../harness/index.ts";
import type { DideryClient } from "./client.ts";
import type { Identity } from "./identity.ts";
import type { Input } from "./order.ts";
import type { Write } from "./write.ts";

export type DideryCheck = Written<DideryClient, Record<string, unknown>> & { input?: Input };

/**
 * The checks that show each basic step to be carried out. A control request cannot show that: where a rotation is
 * answered with 200 and not stored, the key that should have been retired still signs, and that is no forgery.
 */
export const WORKS = {
  inception: "didery/inception/url-safe-keys",
  reading: "didery/read/stored",
  rotation: "didery/rotation/accepted",
  secondRotation: "didery/rotation/accepted-again",
  revocation: "didery/revocation/accepted",
  deletion: "didery/deletion/accepted",
  deletionAfterRotation: "didery/deletion/after-rotation",
  plainDeletion: "didery/deletion/plain-body",
  blobAddition: "didery/blob/addition/accepted",
  blobReading: "didery/blob/read/stored",
  blobUpdate: "didery/blob/update/accepted",
  blobDeletion: "didery/blob/deletion/accepted",
};

/** A signed route. A rule that holds on every route is checked on each, since servers forget it on one. */
export interface Operation {
  id: string;
  name: string;
  /** What a refusal on this route needs: the record that it meets is stored, and can be read back. */
  needs: string[];
  /** The check that shows the plain write to be accepted. Without it, nothing can be said of a variation. */
  works: string;
  /** The requirement that says which key signs it. */
  signedUnder: string;
  input?: Input;
  /** Stores whatever must come first, and gives a write that is valid now. */
  prepare(client: DideryClient): Promise<{ valid: Write; owner: Identity }>;
}

function operation(
  id: string,
  name: string,
  works: string,
  signedUnder: string,
  setUp: (client: DideryClient) => Identity | Promise<Identity>,
  write: (owner: Identity, client: DideryClient) => Write | Promise<Write>,
): Operation {
  return {
    id,
    name,
    needs: [id.startsWith("blob") ? WORKS.blobReading : WORKS.reading],
    works,
    signedUnder,
    async prepare(client) {
      const owner = await setUp(client);
      return { valid: await write(owner, client), owner };
    },
  };
}

const fresh = (client: DideryClient) => client.identity();
const incepted = (client: DideryClient) => client.incepted();
const withBlob = (client: DideryClient) => client.withBlob();

export const inception = operation("inception", "An inception", WORKS.inception, "SIG-2", fresh, (owner) =>
  owner.inception(),
);
export const rotation = operation("rotation", "A rotation", WORKS.rotation, "ROT-2", incepted, (owner) =>
  owner.rotation(),
);
export const revocation: Operation = {
  ...operation("revocation", "A revocation", WORKS.revocation, "REV-2", incepted, (owner) => owner.revocation()),
  input: "null-key",
};
export const deletion = operation(
  "deletion",
  "A history deletion",
  WORKS.deletion,
  "DEL-2",
  incepted,
  (owner, client) => client.deletion(owner),
);
export const blobAddition = operation("blob-addition", "A blob addition", WORKS.blobAddition, "BLB-1", fresh, (owner) =>
  owner.blobAddition(),
);
export const blobUpdate = operation("blob-update", "A blob update", WORKS.blobUpdate, "BLB-1", withBlob, (owner) =>
  owner.blobUpdate(),
);
export const blobDeletion = operation(
  "blob-deletion",
  "A blob deletion",
  WORKS.blobDeletion,
  "BLB-4",
  withBlob,
  (owner) => owner.blobDeletion(),
);

/** A deletion whose `id` is under test. That cannot be judged on a server which reads `vk` in its place. */
export const deletionById: Operation = { ...deletion, needs: [WORKS.plainDeletion] };

export const operations = [inception, rotation, revocation, deletion, blobAddition, blobUpdate, blobDeletion];

/** The check that finds a route which verifies nothing. Every other wrong signature is then accepted there too. */
export const wrongKeyOn = ({ id }: { id: string }) => `didery/signature/wrong-key/${id}`;

/** A server that trips over null in a valid revocation trips every other check about revocations too. */
export function afterRevocation(check: DideryCheck): DideryCheck {
  if (check.id === WORKS.revocation || !check.id.includes("revocation")) return check;
  return { ...check, explainedBy: [...(check.explainedBy ?? []), WORKS.revocation] };
}
