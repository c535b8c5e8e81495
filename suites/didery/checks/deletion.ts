import * as on from "../operations.ts";
import { type DideryCheck, type Operation, WORKS, wrongKeyOn } from "../operations.ts";
import { NOT_FOUND, UNAUTHORISED } from "../refusals.ts";

const deletedTwice = (operation: Operation): DideryCheck => ({
  id: `didery/${operation.id.replace("-", "/")}/unknown-did`,
  requirement: "DEL-3",
  title: `${operation.name} for a DID that has no record gets 404`,
  impact: "form",
  flaw: "unknown-deletion",
  needs: [operation.works],
  async run(client, t) {
    const { valid } = await operation.prepare(client);
    await t.refuses({
      twin: () => client.send(valid),
      twinFirst: true,
      altered: { [`${valid.parts.name} of a record that is gone`]: () => client.send(valid) },
      accepted: (reply) => reply.ok,
      refused: (reply, what) => client.expectRefusal(reply, NOT_FOUND, what),
    });
  },
});

export const deletionChecks: DideryCheck[] = [
  {
    id: "didery/deletion/retired-key",
    requirement: "DEL-2",
    title: "A key that has been rotated out cannot delete the history",
    impact: "forgery",
    explainedBy: [wrongKeyOn(on.deletion)],
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted(1);
      const valid = await client.deletion(owner, 1);
      await client.refuses(valid, UNAUTHORISED, {
        "signed by the retired key": valid.signedBy({ signer: owner.key(0) }),
      });
    },
  },
  {
    id: "didery/deletion/keys-from-body",
    requirement: "DEL-2",
    title: "A deletion is verified with the stored key, not with one that its body names",
    impact: "forgery",
    explainedBy: [wrongKeyOn(on.deletion)],
    needs: [WORKS.reading],
    async run(client) {
      const [valid, stranger] = [await client.deletion(await client.incepted()), client.identity()];
      const forged = valid.signedBy({ signer: stranger.key(0) });
      await client.refuses(
        valid,
        { fitting: [400, 401, 404] },
        {
          "by a stranger who names their key as vk": forged.with({ vk: stranger.key(0).publicKey }),
          "by a stranger who lists their keys as signers": forged.with({ signer: 0, signers: stranger.signers(2) }),
        },
      );
    },
  },
  deletedTwice(on.deletion),
  deletedTwice(on.blobDeletion),
];
