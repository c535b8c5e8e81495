import { skip } from "../../../harness/index.ts";
import type { KeyPair } from "../../../wire/didery/keys.ts";
import type { DideryClient } from "../client.ts";
import type { Identity } from "../identity.ts";
import { type DideryCheck, WORKS, wrongKeyOn } from "../operations.ts";
import type { Input } from "../order.ts";
import { expectOneWinner } from "../race.ts";
import { DENIED, NOT_FOUND, UNAUTHORISED } from "../refusals.ts";
import type { Write } from "../write.ts";

// A revocation is a rotation, and a server that has a branch for it tends to lose a rule there.
// So each of these rules is checked on both.
interface Event {
  id: "rotation" | "revocation";
  signatures: string;
  storedKeys: string;
  input?: Input;
  /** The valid event for a history whose current key is `from`. */
  of(owner: Identity, from: number): Write;
  /** How its list of keys ends. */
  tail(client: DideryClient): string | null;
}

const events: Event[] = [
  {
    id: "rotation",
    signatures: "ROT-2",
    storedKeys: "ROT-4",
    of: (owner, from) => owner.rotation(from + 1),
    tail: (client) => client.records.newKey().publicKey,
  },
  {
    id: "revocation",
    signatures: "REV-2",
    storedKeys: "REV-2",
    input: "null-key",
    of: (owner, from) => owner.revocation(from),
    tail: () => null,
  },
];

/** The event over a list of the sender's choosing, signed as that list calls for: by its last two keys. */
function selfConsistent(client: DideryClient, event: Event, valid: Write, keys: KeyPair[]): Write {
  const signers = [...keys.map((key) => key.publicKey), event.tail(client)];
  const signer = signers.length - (event.id === "rotation" ? 2 : 1);
  return valid.with({ signer, signers }).signedBy({ signer: keys.at(-2), rotation: keys.at(-1) });
}

/** A history in which keys 0 and 1 are retired, 2 is current and 3 is pre-rotated. Key 9 is in no stored list. */
async function rewriting(client: DideryClient, event: Event) {
  const owner = await client.incepted(2);
  const valid = event.of(owner, 2);
  const keys = (order: number[]) => order.map((at) => owner.key(at));
  return { owner, valid, listing: (...order: number[]) => selfConsistent(client, event, valid, keys(order)) };
}

const checksOf = (event: Event): DideryCheck[] => [
  {
    id: `didery/${event.id}/wrong-rotation-key`,
    requirement: event.signatures,
    title: `A ${event.id} whose rotation tag is not by the pre-rotated key gets 401`,
    impact: "forgery",
    flaw: "rotation-tag-unverified",
    explainedBy: [wrongKeyOn(event)],
    // A server that has the two tags the other way round takes one of these for the valid request.
    needs: [WORKS[event.id]],
    input: event.input,
    async run(client) {
      const owner = await client.incepted();
      const valid = event.of(owner, 0);
      await client.refuses(valid, UNAUTHORISED, {
        "with both tags by the current key": valid.signedBy({ rotation: owner.key(0) }),
        "whose rotation tag is by the key after the pre-rotated one": valid.signedBy({ rotation: owner.key(2) }),
        "with the two signatures swapped": valid.signedBy({ signer: owner.key(1), rotation: owner.key(0) }),
      });
    },
  },
  {
    id: `didery/${event.id}/retired-key`,
    requirement: event.signatures,
    title: `A key that has been rotated out cannot sign a ${event.id}`,
    impact: "forgery",
    flaw: "retired-key",
    explainedBy: [wrongKeyOn(event)],
    needs: [WORKS.rotation],
    input: event.input,
    async run(client) {
      const owner = await client.incepted(1);
      const valid = event.of(owner, 1);
      const byRetired = valid.signedBy({ signer: owner.key(0), rotation: owner.key(1) });
      await client.refuses(valid, DENIED, {
        "whose signer tag is by the retired key": valid.signedBy({ signer: owner.key(0) }),
        "signed like the previous rotation": byRetired,
        "signed like the previous rotation, with signer one lower": byRetired
          .with({
            signer: Number(valid.parts.fields.signer) - 1,
          })
          .ifAccepted({ flaw: "keys-from-request" }),
      });
    },
  },
  {
    id: `didery/${event.id}/appended-keys-sign`,
    requirement: event.signatures,
    title: `Keys that a ${event.id} itself appends cannot authorise it`,
    impact: "forgery",
    flaw: "keys-from-request",
    explainedBy: [wrongKeyOn(event)],
    needs: [WORKS.reading],
    input: event.input,
    async run(client) {
      const [owner, stranger] = [await client.incepted(), client.identity()];
      const valid = event.of(owner, 0);
      const appending = (...own: number[]) =>
        selfConsistent(client, event, valid, [owner.key(0), owner.key(1), ...own.map((at) => stranger.key(at))]);
      // With signer where it belongs, only a server that counts from the end of the list arrives at the new keys.
      const { signer } = valid.parts.fields;
      await client.refuses(valid, DENIED, {
        "by a stranger who appends two keys and signs with them": appending(0, 1),
        "signed by two keys that a stranger appends, with signer as it should be,": appending(0, 1).with({
          signer,
        }),
        "signed by the current key and an appended one, with signer as it should be": appending(0)
          .with({ signer })
          .signedBy({ signer: owner.key(0) }),
        "signed by the pre-rotated key and an appended one, without the current key": appending(0),
        "signed by the current key and an appended one, without the pre-rotated key": appending(0).signedBy({
          signer: owner.key(0),
        }),
      });
    },
  },
  {
    id: `didery/${event.id}/replacement-signs`,
    requirement: event.storedKeys,
    title: `A key that a ${event.id} puts in the place of a stored one cannot authorise it`,
    impact: "forgery",
    flaw: "stored-keys",
    explainedBy: [wrongKeyOn(event)],
    needs: [WORKS.secondRotation],
    input: "rewritten",
    async run(client) {
      const { valid, listing } = await rewriting(client, event);
      await client.refuses(valid, DENIED, {
        "that replaces the current key and signs with the replacement": listing(0, 1, 9, 3),
        "that replaces the pre-rotated key and signs with the replacement": listing(0, 1, 2, 9),
        "signed by a retired key that it swaps with the current one": listing(0, 2, 1, 3),
        "that drops the pre-rotated key and is signed by the two before it": listing(0, 1, 2),
      });
    },
  },
  {
    id: `didery/${event.id}/stored-keys-changed`,
    requirement: event.storedKeys,
    title: `A ${event.id} that replaces, reorders or drops a stored key is refused, though the right keys sign it`,
    impact: "leniency",
    flaw: "stored-keys",
    needs: [WORKS.secondRotation],
    input: "rewritten",
    async run(client) {
      const { owner, valid, listing } = await rewriting(client, event);
      await client.refuses(valid, DENIED, {
        "that replaces the first key": listing(9, 1, 2, 3),
        "that replaces a retired key": listing(0, 9, 2, 3),
        "that replaces the pre-rotated key": listing(0, 1, 2, 9).signedBy({ rotation: owner.key(3) }),
        "that reorders the stored keys": listing(0, 2, 1, 3).signedBy({ signer: owner.key(2) }),
        "that drops a retired key": listing(0, 2, 3),
      });
    },
  },
  {
    id: `didery/${event.id}/takeover-behind-first-key`,
    requirement: event.signatures,
    title: `A stranger's ${event.id} that keeps only the first key does not replace a history`,
    impact: "forgery",
    flaw: "stored-keys",
    explainedBy: [wrongKeyOn(event)],
    needs: [WORKS.rotation],
    input: event.input,
    async run(client) {
      const [owner, stranger] = [await client.incepted(1), client.identity()];
      const valid = event.of(owner, 1);
      const foreign = selfConsistent(client, event, valid, [owner.key(0), stranger.key(0), stranger.key(1)]);
      await client.refuses(valid, DENIED, { "by a stranger who replaces all keys but the first": foreign });
    },
  },
  {
    id: `didery/${event.id}/takeover`,
    requirement: event.signatures,
    title: `A stranger's ${event.id}, consistent in itself, does not replace a history`,
    impact: "forgery",
    flaw: "stored-keys",
    explainedBy: [wrongKeyOn(event), `didery/${event.id}/takeover-behind-first-key`],
    needs: [WORKS.reading],
    input: "foreign-list",
    async run(client) {
      const [owner, stranger] = [await client.incepted(), client.identity()];
      const valid = event.of(owner, 0);
      const foreign = selfConsistent(client, event, valid, [stranger.key(0), stranger.key(1)]);
      await client.refuses(valid, DENIED, {
        "that holds only a stranger's keys": foreign.ifAccepted({ flaw: "foreign-list" }),
      });
    },
  },
];

export const rotationChecks: DideryCheck[] = [
  {
    id: "didery/revocation/after-rotation",
    requirement: "REV-1",
    title: "A history that has been rotated can be revoked",
    impact: "rejection",
    explainedBy: ["didery/revocation/retired-key"],
    needs: [WORKS.rotation],
    input: "null-key",
    async run(client) {
      const owner = await client.incepted(1);
      await client.accepts(owner.revocation(1), "a revocation after a rotation");
      await client.expectStored("history", owner.did, { otherwise: "a revocation after a rotation was not stored" });
    },
  },
  ...events.flatMap(checksOf),
  {
    id: "didery/rotation/unknown-did",
    requirement: "ROT-3",
    title: "A rotation or a revocation of an unknown DID gets 404, and creates nothing",
    impact: "leniency",
    explainedBy: [WORKS.revocation],
    needs: [WORKS.reading],
    async run(client) {
      const valid = (await client.incepted()).rotation();
      const unknown = client.identity();
      await client.refuses(valid, NOT_FOUND, {
        "of an unknown DID": unknown.rotation(),
        "for an unknown DID": unknown.revocation(),
      });
    },
  },
  {
    id: "didery/rotation/signer-zero",
    requirement: "ROT-5",
    title: "A rotation with signer 0 is refused",
    impact: "leniency",
    explainedBy: ["didery/rotation/appended-keys-sign"],
    needs: [WORKS.reading],
    async run(client) {
      const owner = await client.incepted();
      const valid = owner.rotation();
      await client.refuses(valid, DENIED, {
        "with signer 0": valid.with({ signer: 0 }),
        // Index -1 is the last element in some languages.
        "with signer 0, signed by the last and the first key": valid
          .with({ signer: 0 })
          .signedBy({ signer: owner.key(2), rotation: owner.key(0) }),
      });
    },
  },
  {
    id: "didery/rotation/signer-step",
    requirement: "ROT-6",
    title: "A rotation that moves signer on by two, or not at all, is refused",
    impact: "leniency",
    explainedBy: ["didery/rotation/appended-keys-sign", "didery/rotation/signer-zero"],
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted(1);
      const valid = owner.rotation(2);
      await client.refuses(valid, DENIED, {
        "that skips a key": valid.with({ signer: 3, signers: owner.signers(5) }),
        "that leaves signer where it is": valid.with({ signer: 1 }),
        "that leaves signer where it is, signed twice by that key": valid
          .with({ signer: 1 })
          .signedBy({ rotation: owner.key(1) }),
      });
    },
  },
  {
    id: "didery/rotation/no-key-left",
    requirement: "ROT-6",
    title: "A rotation that leaves no pre-rotated key is refused",
    impact: "leniency",
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted();
      for (const to of [1, 2]) {
        const valid = owner.rotation(to);
        await client.refuses(valid, DENIED, { "that appends no key": valid.with({ signers: owner.signers(to + 1) }) });
      }
    },
  },
  {
    id: "didery/rotation/spare-key-changed",
    requirement: "ROT-4",
    title: "A stored key beyond the pre-rotated one cannot be replaced or dropped either",
    impact: "leniency",
    flaw: "stored-keys",
    needs: [WORKS.rotation],
    input: "rewritten",
    async run(client) {
      const owner = client.identity();
      const withSpare = (write: Write, count: number) => write.with({ signers: owner.signers(count) });
      for (const write of [withSpare(owner.inception(), 4), withSpare(owner.rotation(), 5)])
        if (!(await client.send(write)).ok) skip("the server keeps no keys beyond the pre-rotated one");
      const valid = withSpare(owner.rotation(2), 6);
      await client.refuses(valid, DENIED, {
        "that replaces a spare key": valid.with({ signers: owner.signers(6).with(3, owner.key(9).publicKey) }),
        "that drops a spare key": withSpare(valid, 4),
      });
    },
  },
  {
    id: "didery/rotation/race",
    requirement: "ROT-4",
    title: "Of several rotations that arrive together, each with another new key, exactly one wins",
    impact: "leniency",
    flaw: "race",
    explainedBy: ["didery/rotation/stored-keys-changed"],
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted();
      const rival = (next: number) =>
        owner.rotation().with({ signers: [0, 1, next].map((at) => owner.key(at).publicKey) });
      await expectOneWinner(client, [2, 3, 4].map(rival));
    },
  },
  {
    id: "didery/rotation/signer-out-of-range",
    requirement: "ROT-5",
    title: "A rotation whose signer lies outside the list is refused",
    impact: "leniency",
    flaw: "out-of-range",
    explainedBy: ["keys-from-request", "misplaced-null", "didery/rotation/signer-zero", WORKS.revocation],
    needs: [WORKS.reading],
    input: "out-of-range",
    async run(client) {
      const owner = await client.incepted();
      const valid = owner.rotation();
      await client.refuses(valid, DENIED, {
        // Counted from the end, -2 is the right key and -1 is the null.
        "with signer -2": valid.with({ signer: -2 }),
        "with signer -1": owner.revocation().with({ signer: -1 }),
        "with signer just past the list": valid.with({ signer: 3 }),
        "with signer past the null": owner.revocation().with({ signer: 3 }),
        "with signer far past the list": valid.with({ signer: 1000 }),
        "with no keys": valid.with({ signers: [] }),
      });
    },
  },
];
