import { randomUUID } from "node:crypto";
import { fc, skip } from "../../../harness/index.ts";
import { toBase64 } from "../../../wire/virgil/base64.ts";
import { seal } from "../../../wire/virgil/envelope.ts";
import { generateKey, type PublicKey } from "../../../wire/virgil/keys.ts";
import { CODES, OPERATIONS, REQUEST_SIGN } from "../../../wire/virgil/messages.ts";
import { zerosDropped } from "../../../wire/virgil/misreadings.ts";
import type { VirgilClient } from "../client.ts";
import { VENDOR_FORMATS } from "../discovery.ts";
import type { Declared } from "../flaws.ts";
import { PLAIN_GRAB, STORE_AGAIN } from "../kin.ts";
import { agreementWithLeadingZero } from "../rare-values.ts";
import { refuses, type Way } from "../refusals.ts";
import { REGION_NAMES, regionsFor, tampered, withMacCutTo } from "../tampering.ts";

const WRONGLY_ENCRYPTED = [CODES.wronglyEncrypted];

/** A key of the same type as the service's. */
async function otherKey(client: VirgilClient): Promise<PublicKey> {
  const { type } = (await client.service()).addressee.key;
  return client.t.once("other key", async () => generateKey(type).publicKey);
}

export const encryptionChecks: Declared[] = [
  {
    id: "virgil/encryption/leading-zero",
    requirement: "ENC-1",
    title: "An envelope whose shared secret begins with a zero byte is opened.",
    impact: "rejection",
    explainedBy: PLAIN_GRAB,
    async run(client) {
      const { key } = (await client.service()).addressee;
      if (key.family === "rsa") skip("the service has an RSA key, so there is no shared secret");
      const agreement = agreementWithLeadingZero(key);
      const card = await client.cardWithKey();
      await client.given("grab", card);
      const grab = await client.valid("grab", card);
      await client.accepts("a grab whose shared secret begins with zero", { ...grab, agreement }, [zerosDropped]);
    },
  },
  {
    id: "virgil/encryption/every-format",
    requirement: "ENC-4",
    title: "An envelope is opened in the format of each version of the vendor's library.",
    impact: "rejection",
    explainedBy: PLAIN_GRAB,
    async run(client) {
      const card = await client.cardWithKey();
      await client.given("grab", card);
      for (const format of VENDOR_FORMATS) {
        await client.accepts(`a grab in ${format.kdf} and ${format.cipher}`, {
          ...(await client.valid("grab", card)),
          format,
        });
      }
    },
  },
  {
    id: "virgil/encryption/many-recipients",
    requirement: "ENC-7",
    title: "An envelope is opened where other recipients stand before and after the service.",
    impact: "rejection",
    explainedBy: PLAIN_GRAB,
    async run(client) {
      const card = await client.cardWithKey();
      await client.given("grab", card);
      const [{ format }, key] = [await client.service(), await otherKey(client)];
      // DER sorts a SET, so the ids are the least and the greatest.
      const recipientsOf = (digit: string) =>
        seal(Buffer.alloc(0), [{ id: randomUUID().replace(/\w/g, digit), key }], format).keyRecipients;
      const [before, after] = [recipientsOf("0"), recipientsOf("f")];
      await client.accepts("a grab whose envelope has three recipients", {
        ...(await client.valid("grab", card)),
        tamper: (envelope) => ({ ...envelope, keyRecipients: [...before, ...envelope.keyRecipients, ...after] }),
      });
    },
  },
  {
    id: "virgil/encryption/labelled-as-json",
    requirement: "ENC-5",
    title: "Requests with the headers of the .NET SDK, which labels the base64 as JSON, are accepted.",
    impact: "rejection",
    needs: [STORE_AGAIN],
    explainedBy: PLAIN_GRAB,
    async run(client) {
      const card = await client.emptyCard();
      for (const operation of OPERATIONS) {
        const signer = operation === "grab" ? undefined : card.id;
        const headers = { "Content-Type": "application/json", [`${REQUEST_SIGN}-VIRGIL-CARD-ID`]: signer };
        await client.accepts(`a ${operation} labelled as JSON`, { ...(await client.valid(operation, card)), headers });
      }
    },
  },
  {
    id: "virgil/encryption/plain",
    requirement: "ENC-2",
    title: "A request that is not encrypted gets 20000.",
    impact: "leniency",
    operations: OPERATIONS,
    due: WRONGLY_ENCRYPTED,
    ways: [
      ["in plain JSON", () => ({ body: (plain) => plain })],
      ["in the base64 of plain JSON", () => ({ body: (plain) => Buffer.from(toBase64(plain)) })],
    ],
  },
  {
    id: "virgil/encryption/other-recipient",
    requirement: "ENC-2",
    title: "An envelope for another card id, or for another key, gets 20000.",
    impact: "leniency",
    operations: OPERATIONS,
    due: WRONGLY_ENCRYPTED,
    ways: [
      [
        "addressed to another card id",
        async (_, client) => ({ addressee: { ...(await client.service()).addressee, id: randomUUID() } }),
      ],
      [
        "encrypted for another key",
        async (_, client) => ({ addressee: { ...(await client.service()).addressee, key: await otherKey(client) } }),
      ],
    ],
  },
  {
    id: "virgil/encryption/not-json",
    requirement: "ENC-3",
    title: "An envelope whose content is not JSON gets 20010.",
    impact: "leniency",
    operations: OPERATIONS,
    due: [CODES.invalidJson],
    derived: ["unparsable/body"],
    ways: [["with text after its JSON", ({ fields }) => ({ text: `${JSON.stringify(fields)} and more` })]],
  },
  {
    id: "virgil/encryption/no-envelope",
    requirement: "ENC-2",
    title: "A body that is empty, cut short or no envelope at all is refused.",
    impact: "leniency",
    last: true,
    operations: ["grab"],
    due: WRONGLY_ENCRYPTED,
    ways: [
      ["with no body", () => ({ body: () => Buffer.alloc(0) }), "any"],
      ["that is not base64", () => ({ body: () => Buffer.from("!? not base64 ?!") })],
      [
        "cut off inside its header",
        () => ({ steps: { encodeBody: (all) => Buffer.from(toBase64(all.subarray(0, 99))) } }),
      ],
      [
        "whose header claims 2 GiB",
        () => ({ body: () => Buffer.from(toBase64(Buffer.from("30847fffffff020100", "hex"))) }),
      ],
      ["with no recipient", () => ({ tamper: (envelope) => ({ ...envelope, keyRecipients: [] }) })],
      [
        "with no payload",
        () => ({ tamper: (envelope) => ({ ...envelope, payload: Buffer.alloc(0) }) }),
        [CODES.wronglyEncrypted, CODES.invalidJson],
      ],
    ],
  },
  {
    id: "virgil/encryption/short-mac",
    requirement: "ENC-2",
    title: "An envelope whose MAC is cut short gets 20000.",
    impact: "leniency",
    explainedBy: ["virgil/encryption/tampered"],
    last: true,
    async run(client) {
      if ((await client.service()).addressee.key.family === "rsa")
        skip("the service has an RSA key, so there is no MAC");
      const card = await client.emptyCard();
      const ways = [47, 16, 0].map(
        (length): Way => [`whose MAC is cut to ${length} bytes`, () => ({ tamper: withMacCutTo(length) })],
      );
      for (const operation of OPERATIONS) await refuses(client, operation, card, WRONGLY_ENCRYPTED, ways);
    },
  },
  {
    id: "virgil/encryption/tampered",
    requirement: "ENC-2",
    kind: "property",
    title: "An envelope with one bit changed, in any region that is protected, gets 20000.",
    impact: "leniency",
    explainedBy: ["virgil/encryption/other-recipient"],
    last: true,
    async run(client, t) {
      const card = await client.cardWithKey();
      const service = await client.service();
      const regions = regionsFor(service);
      const flip = { at: fc.nat(4095), bit: fc.nat(7), operation: fc.constantFrom("grab", "store", "delete") };
      await t.forAll(
        fc.record({ region: fc.constantFrom(...REGION_NAMES), ...flip }),
        async ({ region, at, bit, operation }) => {
          if (!regions.includes(region)) return;
          const { tamper, due } = tampered(region, at, bit, service);
          await refuses(client, operation, card, due, [[`with a bit changed in its ${region}`, () => ({ tamper })]]);
        },
        { weight: 0.25, examples: regions.map((region) => ({ region, at: 5, bit: 0, operation: "grab" as const })) },
      );
    },
  },
];
