// What a signature covers.
import { expectStatus, fail, fc, skip } from "../../../harness/index.ts";
import { didOf, encodeSignature } from "../../../wire/didery/keys.ts";
import { unicodeEscape } from "../../../wire/json-text.ts";
import { inLayout, layouts, UNUSUAL } from "../layouts.ts";
import { isRefusal } from "../messages.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, operations, verifiersOf, WORKS, wrongKeyOn } from "../operations.ts";
import { BAD_OR_UNAUTHORISED, type Refusal, UNAUTHORISED } from "../refusals.ts";
import type { Write } from "../write.ts";

/** Revocation shares its route with rotation, so rules about reading a request are not checked on it again. */
const routes = operations.filter((operation) => operation !== on.revocation);

const layout = (operation: Operation): DideryCheck => ({
  id: `didery/signature/layout/${operation.id}`,
  requirement: "SIG-1",
  kind: "behaviour",
  title: `${operation.name} is verified over its bytes as sent, in an unusual layout`,
  impact: "rejection",
  flaw: "layout",
  needs: [operation.works],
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
  impact: "forgery",
  flaw: "unverified",
  needs: operation.needs,
  input: operation.input,
  async run(client) {
    const attempt = async () => {
      const { valid, owner } = await operation.prepare(client);
      const altered = {
        "signed by a stranger": valid.signedBy({ signer: client.records.newKey() }),
        ...(valid.parts.collection === "history" && {
          "whose signer tag is by the pre-rotated key": valid.signedBy({ signer: owner.key(1) }),
        }),
      };
      return client.hindranceAfter(valid, UNAUTHORISED, altered, async () => (await operation.prepare(client)).valid);
    };
    // Twice, or a server that refuses valid writes now and then would be blamed for a forgery.
    const hindrance = (await attempt()) && (await attempt());
    if (!hindrance) return;
    fail(
      `${operation.name.toLowerCase()} that is valid was refused after a forged one for the same DID, and accepted without`,
      {
        flaw: "forgery-leaves-a-trace",
        expected: "a refused request changes nothing",
        actual: `${hindrance}`,
      },
    );
  },
});

const otherBytes = (operation: Operation): DideryCheck => ({
  id: `didery/signature/other-bytes/${operation.id}`,
  requirement: "SIG-2",
  kind: "behaviour",
  title: `${operation.name} whose body differs from what was signed gets 401`,
  impact: "forgery",
  flaw: "other-bytes",
  explainedBy: [`didery/signature/layout/${operation.id}`, wrongKeyOn(operation)],
  needs: operation.needs,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const { method, collection } = valid.parts;
    await client.refuses(valid, UNAUTHORISED, {
      // Anyone can read a stored record's signature, and the server has already seen it verify.
      ...(method === "POST"
        ? { "with a value changed after signing": valid.with({ changed: owner.stamp(2) }).sentAs(valid) }
        : { "with the signature of the stored record": owner.creation(collection).sentAs(valid) }),
      // It still says what the key's holder signed.
      "with white space added after signing": valid
        .sentAs(valid.but({ layout: (all) => `${JSON.stringify(all, null, 1)}\n` }))
        .ifAccepted({ impact: "leniency" }),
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
  impact: "forgery",
  flaw: "undecodable-signature",
  explainedBy: [
    ...verifiersOf(operation),
    `didery/signature/missing/${operation.id}`,
    ...(operation === on.rotation ? [wrongKeyOn(on.revocation), WORKS.revocation] : []),
  ],
  needs: operation.needs,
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
    explainedBy: [wrongKeyOn(on.inception)],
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
        { weight: 0.1, examples: [504] },
      );
      if (oddlyRefused !== undefined) await flipping(oddlyRefused, UNAUTHORISED);
    },
  },
  {
    id: "didery/signature/non-ascii",
    requirement: "SIG-1",
    kind: "behaviour",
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
  ...routes.map(malformed),
  unusableKey(on.inception, "SIG-2"),
  unusableKey(on.blobAddition, "BLB-1"),
];
