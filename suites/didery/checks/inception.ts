import { type DideryCheck, inception, WORKS, wrongKeyOn } from "../operations.ts";
import { expectOneWinner } from "../race.ts";
import { BAD_OR_UNAUTHORISED, CONFLICT, DENIED } from "../refusals.ts";

export const inceptionChecks: DideryCheck[] = [
  {
    id: "didery/inception/signer-not-zero",
    requirement: "INC-3",
    title: "An inception whose signer is not 0 is refused",
    impact: "leniency",
    needs: inception.needs,
    async run(client) {
      const owner = client.identity();
      const valid = owner.inception();
      const atOne = valid.with({ signer: 1, signers: owner.signers(3) });
      await client.refuses(valid, BAD_OR_UNAUTHORISED, {
        "with signer 1": atOne,
        "with signer 1, signed by that key": atOne.signedBy({ signer: owner.key(1) }),
      });
    },
  },
  {
    id: "didery/inception/one-key",
    requirement: "INC-3",
    title: "An inception without a pre-rotated key is refused",
    impact: "leniency",
    needs: inception.needs,
    async run(client) {
      const owner = client.identity();
      const valid = owner.inception();
      await client.refuses(valid, BAD_OR_UNAUTHORISED, { "with one key": valid.with({ signers: owner.signers(1) }) });
    },
  },
  {
    id: "didery/inception/repeated",
    requirement: "INC-4",
    title: "A second inception for a DID is refused, whether it is the same or a later one",
    impact: "leniency",
    flaw: "second-inception",
    needs: [WORKS.reading],
    async run(client, t) {
      const owner = await client.incepted();
      const signers = [owner.key(0).publicKey, client.records.newKey().publicKey];
      const [refusal] = await client.refuses(client.identity().inception(), CONFLICT, {
        "sent a second time": owner.inception(),
        "for an incepted DID, with a later stamp": owner.inception().with({ changed: owner.stamp(1), signers }),
      });
      if (refusal) t.reading("Status of a second inception", String(refusal.status));
    },
  },
  {
    id: "didery/inception/repeated-after-rotation",
    requirement: "INC-4",
    title: "The first key cannot start a history afresh once it has been rotated out",
    impact: "forgery",
    flaw: "second-inception",
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted(1);
      await client.refuses(client.identity().inception(), DENIED, {
        "by the retired key of a rotated history": owner.inception().with({ changed: owner.stamp(2) }),
      });
    },
  },
  {
    id: "didery/inception/repeated-after-revocation",
    requirement: "INC-4",
    title: "The first key cannot start a history afresh once it has been revoked",
    impact: "forgery",
    flaw: "second-inception",
    needs: [WORKS.revocation],
    input: "null-key",
    async run(client) {
      const owner = await client.incepted();
      await client.given(owner.revocation());
      await client.refuses(client.identity().inception(), DENIED, {
        "by the first key of a revoked history": owner.inception().with({ changed: owner.stamp(2) }),
      });
    },
  },
  {
    id: "didery/inception/takeover",
    requirement: "INC-4",
    title: "A stranger cannot incept an existing DID with keys of their own",
    impact: "forgery",
    flaw: "foreign-did",
    needs: inception.needs,
    async run(client) {
      const [{ did }, stranger] = [await client.incepted(), client.identity()];
      const valid = stranger.inception().with({ changed: stranger.stamp(1) });
      await client.refuses(valid, DENIED, {
        "by a stranger for an existing DID": valid.with({ id: did }).but({ did }),
      });
    },
  },
  {
    id: "didery/inception/race",
    requirement: "INC-4",
    title: "Of several inceptions for one DID that arrive together, exactly one wins",
    impact: "leniency",
    flaw: "race",
    explainedBy: ["didery/inception/repeated"],
    needs: inception.needs,
    async run(client) {
      const owner = client.identity();
      const rival = (next: number) =>
        owner.inception().with({ signers: [0, next].map((at) => owner.key(at).publicKey) });
      await expectOneWinner(client, [1, 2, 3].map(rival));
    },
  },
  {
    id: "didery/inception/foreign-did",
    requirement: "INC-5",
    title: "An inception for a DID that holds another key than its first is refused",
    impact: "forgery",
    flaw: "foreign-did",
    needs: inception.needs,
    async run(client) {
      const [valid, { did }] = [client.identity().inception(), client.identity()];
      await client.refuses(valid, BAD_OR_UNAUTHORISED, {
        "for someone else's DID": valid.with({ id: did }).but({ did }),
      });
    },
  },
  {
    id: "didery/inception/signed-by-did-key",
    requirement: "SIG-2",
    title: "An inception signed by the key inside its DID, but not by its first key, is refused",
    impact: "leniency",
    explainedBy: [wrongKeyOn(inception)],
    needs: inception.needs,
    async run(client) {
      const valid = client.identity().inception();
      await client.refuses(valid, BAD_OR_UNAUTHORISED, {
        "that lists a stranger's keys": valid.with({ signers: client.identity().signers(2) }),
      });
    },
  },
  {
    id: "didery/inception/out-of-range",
    requirement: "INC-3",
    title: "An inception with no keys, or a signer outside the list, is refused",
    impact: "leniency",
    flaw: "out-of-range",
    explainedBy: ["didery/inception/signer-not-zero", "didery/inception/one-key"],
    needs: inception.needs,
    input: "out-of-range",
    async run(client) {
      const valid = client.identity().inception();
      await client.refuses(valid, BAD_OR_UNAUTHORISED, {
        "with signer -1": valid.with({ signer: -1 }),
        "with signer 2 and two keys": valid.with({ signer: 2 }),
        "with no keys": valid.with({ signers: [] }),
      });
    },
  },
];
