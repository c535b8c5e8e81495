// An update or a deletion names its DID twice, in the URL and in the body. Only the body is signed.

import type { DideryCheck, Operation } from "../operations.ts";
import * as on from "../operations.ts";
import { ANY_REFUSAL } from "../refusals.ts";

const crossing = (operation: Operation): DideryCheck => ({
  id: `didery/addressing/${operation.id}/strangers-request`,
  requirement: operation.signedUnder,
  title: `${operation.name} that is valid for a stranger's own record does not touch another`,
  impact: "forgery",
  flaw: "crossed-dids",
  explainedBy: [on.wrongKeyOn(operation)],
  needs: operation.needs,
  input: operation.input,
  async run(client, t) {
    const [victim, stranger] = [await operation.prepare(client), await operation.prepare(client)];
    const { collection, did, name } = victim.valid.parts;
    const own =
      "changed" in stranger.valid.parts.fields
        ? stranger.valid.with({ changed: victim.owner.stamp(2) })
        : stranger.valid;
    client.records.doubt(collection, stranger.owner.did);
    // Acting on the stranger's own record is the lesser fault of VAL-2, so only the victim's record is judged.
    for (const [how, crossed] of [
      ["with the victim's DID in its body", own.with({ id: did })],
      ["sent to the victim's URL", own.but({ did })],
    ] as const) {
      await t.provoke(() => t.http(crossed.request()));
      await client.expectStored(collection, did, {
        otherwise: `${name} signed by a stranger, ${how}, changed the victim's record`,
      });
    }
    await client.given(victim.valid);
  },
});

const mismatch = (operation: Operation): DideryCheck => ({
  id: `didery/addressing/${operation.id}/id-differs-from-url`,
  requirement: "VAL-2",
  title: `${operation.name} whose id is not the URL's DID is refused`,
  impact: "leniency",
  flaw: "id-differs-from-url",
  explainedBy: [`didery/addressing/${operation.id}/strangers-request`],
  needs: operation.needs,
  input: "foreseen",
  async run(client) {
    const { valid } = await operation.prepare(client);
    const other = client.identity().did;
    await client.refuses(valid, ANY_REFUSAL, {
      "whose id names another DID": valid.with({ id: other }),
      "whose URL names another DID": valid.but({ did: other }),
    });
  },
});

export const addressingChecks: DideryCheck[] = [
  ...[on.rotation, on.revocation, on.deletion, on.blobUpdate, on.blobDeletion].map(crossing),
  ...[on.rotation, on.revocation, on.deletionById, on.blobUpdate, on.blobDeletion].map(mismatch),
];
