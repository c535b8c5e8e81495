// What a signature covers.
import { expectStatus, fc, skip } from "../../../harness/index.ts";
import { didOf, encodeSignature } from "../../../wire/didery/keys.ts";
import { unicodeEscape } from "../../../wire/json-text.ts";
import { BAD_OR_UNAUTHORISED, UNAUTHORISED } from "../client.ts";
import { inLayout, layouts, UNUSUAL } from "../layouts.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, operations, WORKS } from "../operations.ts";
import type { Write } from "../write.ts";

/** Revocation shares its route with rotation, so rules about reading a request are not checked on it again. */
const routes = operations.filter((operation) => operation !== on.revocation);

const layout = (operation: Operation): DideryCheck => ({
  id: `didery/signature/layout/${operation.id}`,
  requirement: "SIG-1",
  kind: "behaviour",
  title: `${operation.name} is verified over its bytes as sent, in an unusual layout`,
  needs: operation.needs,
  async run(client) {
    const { valid } = await operation.prepare(client);
    await client.accepts(valid.but({ layout: inLayout(UNUSUAL) }), `${valid.parts.name} in an unusual JSON layout`);
  },
});

const wrongKey = (operation: Operation, requirement: string): DideryCheck => ({
  id: `didery/signature/wrong-key/${operation.id}`,
  requirement,
  kind: "behaviour",
  title: `${operation.name} signed by any key but the right one gets 401`,
  needs: operation.needs,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const stranger = client.records.newKey();
    const altered = { "signed by a stranger": valid.signedBy({ signer: stranger }) };
    if (valid.parts.collection === "history") {
      Object.assign(altered, {
        "whose signer tag is by the pre-rotated key": valid.signedBy({ signer: owner.key(1) }),
      });
    }
    await client.refusesWithoutTrace(valid, UNAUTHORISED, altered, async () => (await operation.prepare(client)).valid);
  },
});

const otherBytes = (operation: Operation): DideryCheck => ({
  id: `didery/signature/other-bytes/${operation.id}`,
  requirement: "SIG-2",
  kind: "behaviour",
  title: `${operation.name} whose body differs from what was signed gets 401`,
  needs: [`didery/signature/layout/${operation.id}`, `didery/signature/wrong-key/${operation.id}`],
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const { method, collection } = valid.parts;
    await client.refuses(valid, UNAUTHORISED, {
      // Anyone can read a stored record's signature, and the server has already seen it verify.
      ...(method === "POST"
        ? { "with a value changed after signing": valid.with({ changed: owner.stamp(2) }).sentAs(valid) }
        : { "with the signature of the stored record": owner.creation(collection).sentAs(valid) }),
      "with white space added after signing": valid.sentAs(
        valid.but({ layout: (all) => `${JSON.stringify(all, null, 1)}\n` }),
      ),
    });
  },
});

/** NaCl verifies a signature and a message joined together, so a 65th byte would pass for the body's first. */
function withSpillOver(valid: Write): Write {
  const spill = Buffer.from(" ");
  return valid
    .but({ signedInstead: Buffer.concat([spill, valid.body]) })
    .withSignature("signer", (value) => encodeSignature(Buffer.concat([Buffer.from(value, "base64url"), spill])));
}

const malformed = (operation: Operation): DideryCheck => ({
  id: `didery/signature/malformed/${operation.id}`,
  requirement: "SIG-2",
  kind: "behaviour",
  title: `${operation.name} whose signature is not 64 bytes of base64url is refused`,
  needs: [`didery/signature/wrong-key/${operation.id}`],
  input: "undecodable",
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const tag = valid.parts.keys.rotation ? "rotation" : "signer";
    await client.refuses(valid, BAD_OR_UNAUTHORISED, {
      "with an empty signature": valid.withSignature(tag, () => ""),
      ...(operation === on.rotation && {
        "with an empty signer signature": owner.revocation().withSignature("signer", () => ""),
      }),
      ...(valid.parts.method === "POST" && {
        "with a signature cut short": valid.withSignature(tag, (value) => value.slice(0, 84)),
      }),
      "with a signature that is not base64": valid.withSignature(tag, () => "not base64!"),
      ...(operation === on.inception && {
        "with a 65-byte signature over other bytes": withSpillOver(valid),
        "whose Signature header is a bare word": valid.but({ header: () => "signer" }),
      }),
    });
  },
});

/** A creation brings the key that verifies it. Where that key cannot be loaded, nothing has been verified. */
const unusableKey = (operation: Operation, requirement: string): DideryCheck => ({
  id: `didery/signature/unusable-key/${operation.id}`,
  requirement,
  kind: "behaviour",
  title: `${operation.name} whose key is too short to verify any signature is refused`,
  needs: [`didery/signature/wrong-key/${operation.id}`],
  input: "unusable",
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
  ...routes.map(layout),
  wrongKey(on.inception, "SIG-2"),
  wrongKey(on.rotation, "ROT-2"),
  wrongKey(on.revocation, "REV-2"),
  wrongKey(on.deletion, "DEL-2"),
  wrongKey(on.blobAddition, "BLB-1"),
  wrongKey(on.blobUpdate, "BLB-1"),
  wrongKey(on.blobDeletion, "BLB-4"),
  ...routes.map(otherBytes),
  {
    id: "didery/signature/any-layout",
    requirement: "SIG-1",
    kind: "property",
    title: "An inception is accepted whatever its key order, white space and escapes",
    needs: ["didery/signature/layout/inception"],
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
    needs: ["didery/signature/wrong-key/inception"],
    run: (client, t) =>
      t.forAll(
        fc.nat(511),
        (bit) => {
          const valid = client.identity().inception();
          const flipped = valid.withSignature("signer", (value) => {
            const bytes = Buffer.from(value, "base64url");
            bytes.writeUInt8(bytes.readUInt8(bit >> 3) ^ (1 << (bit & 7)), bit >> 3);
            return encodeSignature(bytes);
          });
          return client.refuses(valid, UNAUTHORISED, { [`with bit ${bit} of its signature flipped`]: flipped });
        },
        { weight: 0.1, examples: [504] },
      ),
  },
  {
    id: "didery/signature/non-ascii",
    requirement: "SIG-1",
    kind: "behaviour",
    title: "A body with text beyond ASCII is verified as UTF-8 bytes, and stored unaltered",
    needs: [WORKS.blobReading, "didery/signature/layout/blob-addition"],
    input: "undecodable",
    async run(client) {
      const [owner, blob] = [client.identity(), "clé ключ 鍵 🔑"];
      const reply = await client.send(owner.blobAddition().with({ blob }));
      if (reply.status === 400) {
        // The same text in \u escapes tells a limit on characters from a fault in reading bytes.
        const layout = (fields: object) => JSON.stringify(fields).replace(/[^ -~]/g, unicodeEscape);
        const escaped = await client.send(client.identity().blobAddition().with({ blob }).but({ layout }));
        if (!escaped.ok) skip("the server limits the characters of a blob, which the specification leaves open");
      }
      if (!reply.ok)
        await client.accepts(client.identity().blobAddition().with({ blob }), "a blob with text beyond ASCII");
      expectStatus(reply, [200, 201], "a blob with text beyond ASCII");
      await client.expectStored("blob", owner.did);
    },
  },
  ...routes.map(malformed),
  unusableKey(on.inception, "SIG-2"),
  unusableKey(on.blobAddition, "BLB-1"),
];
