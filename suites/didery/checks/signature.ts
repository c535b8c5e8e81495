// What a signature covers.
import { expectStatus, fc, skip } from "../../../harness/index.ts";
import { didOf, encodeSignature } from "../../../wire/didery/keys.ts";
import { unicodeEscape } from "../../../wire/json-text.ts";
import { inLayout, layouts, UNUSUAL } from "../layouts.ts";
import { isRefusal } from "../messages.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, operations, WORKS, wrongKeyOn } from "../operations.ts";
import { BAD_OR_UNAUTHORISED, type Refusal, UNAUTHORISED } from "../refusals.ts";

const layout = (operation: Operation): DideryCheck => ({
  id: `didery/signature/layout/${operation.id}`,
  requirement: "SIG-1",
  title: `${operation.name} is verified over its bytes as sent, in an unusual layout`,
  impact: "rejection",
  flaw: "layout",
  needs: [operation.works],
  input: operation.input,
  async run(client) {
    const { valid } = await operation.prepare(client);
    await client.accepts(valid.but({ layout: inLayout(UNUSUAL) }), `${valid.parts.name} in an unusual JSON layout`);
  },
});

const byPreRotatedKey = (operation: Operation): DideryCheck => ({
  id: `didery/signature/pre-rotated-key/${operation.id}`,
  requirement: operation.signedUnder,
  title: `${operation.name} whose signer tag is by the pre-rotated key gets 401`,
  impact: "forgery",
  flaw: "pre-rotated-key",
  explainedBy: [wrongKeyOn(operation)],
  needs: operation.needs,
  input: operation.input,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const forged = valid.signedBy({ signer: owner.key(1) });
    await client.refuses(valid, UNAUTHORISED, { "whose signer tag is by the pre-rotated key": forged });
  },
});

const otherBytes = (operation: Operation): DideryCheck => ({
  id: `didery/signature/other-bytes/${operation.id}`,
  requirement: "SIG-2",
  title: `${operation.name} whose body differs from what was signed gets 401`,
  impact: "forgery",
  flaw: "other-bytes",
  explainedBy: [`didery/signature/layout/${operation.id}`, wrongKeyOn(operation)],
  needs: operation.needs,
  input: operation.input,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const { method, collection } = valid.parts;
    await client.refuses(valid, UNAUTHORISED, {
      // Anyone can read a stored record's signature, and the server has already seen it verify.
      ...(method !== "POST" && { "with the signature of the stored record": owner.creation(collection).sentAs(valid) }),
      // It still says what the key's holder signed.
      "with white space added after signing": valid
        .sentAs(valid.but({ layout: (all) => `${JSON.stringify(all, null, 1)}\n` }))
        .ifAccepted({ impact: "leniency" }),
    });
  },
});

/** A creation brings the key that verifies it. Where that key cannot be loaded, nothing has been verified. */
const unusableKey = (operation: Operation): DideryCheck => ({
  id: `didery/signature/unusable-key/${operation.id}`,
  requirement: operation.signedUnder,
  title: `${operation.name} whose key is too short to verify any signature is refused`,
  impact: "forgery",
  flaw: "short-key",
  explainedBy: [wrongKeyOn(operation)],
  needs: operation.needs,
  input: "short-key",
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const short = owner.key(0).publicKey.slice(0, 40);
    const did = didOf(short);
    const keys = operation === on.inception && { signers: owner.signers(2).with(0, short) };
    await client.refuses(valid, BAD_OR_UNAUTHORISED, {
      "whose key is cut to 30 bytes": valid.with({ id: did, ...keys }),
    });
  },
});

export const signatureChecks: DideryCheck[] = [
  ...operations.map(layout),
  ...[on.inception, on.rotation, on.revocation, on.deletion].map(byPreRotatedKey),
  ...operations.map(otherBytes),
  {
    id: "didery/signature/any-layout",
    requirement: "SIG-1",
    kind: "property",
    title: "An inception is accepted whatever its key order, white space and escapes",
    impact: "rejection",
    explainedBy: ["didery/signature/layout/inception"],
    needs: [WORKS.inception],
    run: (client, t) =>
      t.forAll(
        layouts,
        (generated) =>
          client.accepts(
            client
              .identity()
              .inception()
              .but({ layout: inLayout(generated) }),
          ),
        {
          independent: true,
          weight: 0.15,
          examples: [{ shift: 1, reversed: false, gaps: [""], escaped: true }],
        },
      ),
  },
  {
    id: "didery/signature/any-flipped-bit",
    requirement: "SIG-2",
    kind: "property",
    title: "A signature with any one bit flipped gets 401",
    impact: "forgery",
    explainedBy: [wrongKeyOn(on.inception), "didery/signature/tampered/inception"],
    needs: on.inception.needs,
    async run(client, t) {
      const flipping = (bit: number, refusal: Refusal) => {
        const valid = client.identity().inception();
        const flipped = valid.withSignature("signer", (value) => {
          const bytes = Buffer.from(value, "base64url");
          bytes.writeUInt8(bytes.readUInt8(bit >> 3) ^ (1 << (bit & 7)), bit >> 3);
          return encodeSignature(bytes);
        });
        return client.refuses(valid, refusal, { [`with bit ${bit} of its signature flipped`]: flipped });
      };
      // The status is judged afterwards, or an accepted forgery would shrink to a case that only gets the wrong one.
      let oddlyRefused: number | undefined;
      await t.forAll(
        fc.nat(511),
        async (bit) => {
          const [reply] = await flipping(bit, { fitting: [401] });
          if (reply?.status !== 401) oddlyRefused ??= bit;
        },
        { independent: true, weight: 0.1, examples: [504] },
      );
      if (oddlyRefused !== undefined) await flipping(oddlyRefused, UNAUTHORISED);
    },
  },
  {
    id: "didery/signature/non-ascii",
    requirement: "SIG-1",
    title: "A body with text beyond ASCII is verified as UTF-8 bytes, and stored unaltered",
    impact: "rejection",
    explainedBy: ["didery/signature/layout/blob-addition"],
    needs: [WORKS.blobReading],
    input: "undecodable",
    async run(client) {
      const [owner, blob] = [client.identity(), "clé ключ 鍵 🔑"];
      const reply = await client.send(owner.blobAddition().with({ blob }));
      if (isRefusal(reply) && reply.status !== 401) {
        // The same text in \u escapes tells a limit on characters from a fault in reading bytes.
        const layout = (fields: object) => JSON.stringify(fields).replace(/[^ -~]/g, unicodeEscape);
        const escaped = await client.send(client.identity().blobAddition().with({ blob }).but({ layout }));
        if (!escaped.ok) skip("the server limits the characters of a blob, which the specification leaves open");
      }
      if (!reply.ok)
        await client.accepts(client.identity().blobAddition().with({ blob }), "a blob with text beyond ASCII");
      expectStatus(reply, [200, 201], "a blob with text beyond ASCII");
      await client.expectStored("blob", owner.did, { otherwise: "text beyond ASCII was not stored as it was sent" });
    },
  },
  ...[on.inception, on.blobAddition].map(unusableKey),
];
