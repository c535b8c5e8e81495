// The null key.
import type { DideryClient } from "../client.ts";
import type { Identity } from "../identity.ts";
import { type DideryCheck, deletion, inception, WORKS, wrongKeyOn } from "../operations.ts";
import { ANY_REFUSAL, BAD_OR_UNAUTHORISED, DENIED } from "../refusals.ts";

/** Stored as [key 0, key 1, null] with signer 2. Some servers treat it as gone, and answer 404. */
async function revoked(client: DideryClient): Promise<Identity> {
  const owner = await client.incepted();
  await client.given(owner.revocation());
  return owner;
}

export const revocationChecks: DideryCheck[] = [
  {
    id: "didery/revocation/null-at-inception",
    requirement: "REV-3",
    title: "An inception whose pre-rotated key is null is refused",
    impact: "leniency",
    flaw: "misplaced-null",
    needs: inception.needs,
    input: "foreseen",
    async run(client) {
      const owner = client.identity();
      const valid = owner.inception();
      const signers = [...owner.signers(1), null];
      await client.refuses(valid, BAD_OR_UNAUTHORISED, { "with null as its second key": valid.with({ signers }) });
    },
  },
  {
    id: "didery/revocation/null-not-pointed-at",
    requirement: "REV-3",
    title: "A rotation that appends null without pointing signer at it is refused",
    impact: "leniency",
    flaw: "misplaced-null",
    needs: [WORKS.reading],
    input: "foreseen",
    async run(client) {
      const valid = (await client.incepted()).revocation();
      await client.refuses(valid, DENIED, { "whose signer points at the key before null": valid.with({ signer: 1 }) });
    },
  },
  {
    id: "didery/revocation/stranger-afterwards",
    requirement: "REV-2",
    title: "A stranger cannot add to a revoked history, though it has no key left to verify with",
    impact: "forgery",
    flaw: "after-null",
    explainedBy: ["keys-from-request"],
    needs: [WORKS.revocation],
    input: "after-null",
    async run(client) {
      const [owner, stranger] = [await revoked(client), client.identity()];
      const foreign = owner.rotation(2).signedBy({ signer: stranger.key(0), rotation: stranger.key(1) });
      const stored = [...owner.signers(2), null];
      await client.refuses((await client.incepted()).rotation(), ANY_REFUSAL, {
        "by a stranger after a revocation": foreign.with({ signer: 4, signers: [...stored, ...stranger.signers(3)] }),
        "by a stranger to the key after null": foreign.with({
          signer: 3,
          signers: [...stored, ...stranger.signers(3).slice(1)],
        }),
        "by a stranger who revokes it again": foreign.with({
          signer: 5,
          signers: [...stored, ...stranger.signers(2), null],
        }),
      });
    },
  },
  {
    id: "didery/revocation/is-final",
    requirement: "REV-3",
    title: "Not even its owner can rotate a revoked history",
    // A revoked key is no longer current, and may well be in a thief's hands.
    impact: "forgery",
    flaw: "after-null",
    needs: [WORKS.revocation],
    input: "after-null",
    async run(client) {
      const owner = await revoked(client);
      const signers = [...owner.signers(2), null, ...owner.signers(4).slice(2)];
      await client.refuses((await client.incepted()).rotation(), ANY_REFUSAL, {
        "that puts a key in the place of null": owner.rotation(2),
        "that goes back to before the revocation": owner.rotation(1).with({ changed: owner.stamp(2) }),
        "to a key appended after null": owner.rotation(2).with({ signer: 3, signers }),
      });
    },
  },
  {
    id: "didery/revocation/stranger-deletes",
    requirement: "DEL-2",
    title: "A stranger cannot delete a revoked history, though it has no current key",
    impact: "forgery",
    flaw: "after-null",
    explainedBy: [wrongKeyOn(deletion)],
    needs: [WORKS.revocation],
    input: "after-null",
    async run(client) {
      const forged = (await client.deletion(await revoked(client))).signedBy({ signer: client.records.newKey() });
      await client.refuses(await client.deletion(await client.incepted()), ANY_REFUSAL, {
        "of a revoked history by a stranger": forged.ifAccepted({ flaw: "revoked-deletion" }),
      });
    },
  },
];
