// The three operations, as the catalogue of forgeries sees them.
import { randomUUID } from "node:crypto";
import { type Catalogue, ecdsaForgeries, isObject, keySigner, parseJson, type Signer } from "../../harness/index.ts";
import { USUAL_HASH } from "../../wire/virgil/algorithms.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import type { PrivateKey } from "../../wire/virgil/keys.ts";
import type { Operation } from "../../wire/virgil/messages.ts";
import { joined } from "../../wire/virgil/request.ts";
import { writeSignature } from "../../wire/virgil/signature.ts";
import { type Answer, isAccepted } from "./answer.ts";
import { bodyFor, MAX_DRAWS, type Service, showsBase64 } from "./call.ts";
import type { Card } from "./card.ts";
import type { VirgilClient } from "./client.ts";
import { keyToStore, newPassword, stranger } from "./fresh.ts";
import { signInForm } from "./rare-values.ts";
import { expectHolding } from "./refusals.ts";
import { hideMembers } from "./secrets.ts";
import type { Settings } from "./settings.ts";

export interface Owner {
  client: VirgilClient;
  service: Service;
  card: Card;
  /** The `identity` of the next grab. */
  claim?: object;
}

/** Only what is inside the wrapper is forged: a server may fairly overlook the hash that the wrapper names. */
const wrapped = (bare: Buffer) => toBase64(writeSignature({ hash: USUAL_HASH, bare }));

function signerOf(key: PrivateKey, draws = 1): Signer {
  return {
    sign(bytes) {
      const bare = signInForm(key, bytes);
      return draws > 1 && !showsBase64(wrapped(bare)) ? signerOf(key, draws - 1).sign(bytes) : bare;
    },
    stranger: () => signerOf(stranger()),
    special:
      key.publicKey.family === "rsa"
        ? keySigner(key.object, { hash: USUAL_HASH }).special
        : () => ecdsaForgeries("der"),
  };
}

function jsonFor({ client, card }: Owner, fields: object): string {
  const json = JSON.stringify({ ...fields, virgil_card_id: card.id });
  hideMembers(client.t, json);
  return json;
}

/** What a lenient server would read, so that a key which it stores is known to be ours. */
function fieldsIn(text: string): Record<string, unknown> {
  const [fields] = [parseJson(text) ?? parseJson(`${text}}`)].flat();
  return isObject(fields) ? fields : {};
}

const AS_TEXT = "A server may fairly read a number or true as text.";
const COMMON_VALUES = ["body", "body.virgil_card_id"];

export const operations: Catalogue<VirgilClient, Settings, Owner, Answer> = {
  suite: "virgil",
  requirements: { signature: "SIG-1", value: "ERR-4" },
  // Cards are few, so a check has one, and each subject is that card made ready again.
  async subject(client, _, operation) {
    const isGrab = operation === "grab";
    const card = await client.ownCard({ empty: !isGrab });
    await client.readyFor(isGrab ? "grab" : "store", card);
    return { client, service: await client.service(), card, claim: isGrab ? await client.claimOf(card) : undefined };
  },
  signers: ({ card }) => ({ card: signerOf(card.key, card.served.has("store") ? 1 : MAX_DRAWS) }),
  // An observer cannot open an envelope, so a replay has to keep it.
  seal: (parts, { service }) => ({ ...parts, envelope: bodyFor(Buffer.from(parts.body ?? ""), service).toString() }),
  signed: ({ requestId = "", body = "" }) => joined(requestId, body),
  encoding: wrapped,
  route: [],
  except: {
    "empty-key": "A card cannot be registered without a key. A card that is not found has a check of its own.",
    extended: "The vendor's library ignores bytes after a signature, so a server that uses it takes them.",
    "mistyped/body.private_key": AS_TEXT,
    "mistyped/body.response_password": AS_TEXT,
  },
  // No card id is changed after signing: it could become that of someone else's card. See signature/other-bytes.
  operations: [
    {
      id: "store",
      name: "a store",
      valid: (owner) => ({ requestId: randomUUID(), body: jsonFor(owner, { private_key: keyToStore() }) }),
      covers: ["requestId", { path: "body.private_key", change: keyToStore }],
      values: ["requestId", ...COMMON_VALUES, "body.private_key"],
    },
    {
      id: "delete",
      name: "a delete",
      after: "store",
      ends: true,
      valid: (owner) => ({ requestId: randomUUID(), body: jsonFor(owner, {}) }),
      covers: ["requestId"],
      values: ["requestId", ...COMMON_VALUES],
    },
    {
      id: "grab",
      name: "a grab",
      // Its token is opaque, so checks/identity.ts forges that.
      unsigned: true,
      seal: undefined,
      valid: (owner) => ({ body: jsonFor(owner, { identity: owner.claim, response_password: newPassword() }) }),
      values: [
        ...COMMON_VALUES,
        "body.identity.validation_token",
        ...["response_password", "identity", "identity.type", "identity.value"].map((name) => ({
          path: `body.${name}`,
          free: true,
        })),
      ],
    },
  ],
  async send(next, owner, operation) {
    const { client, card } = owner;
    // A token may serve only so many times.
    if (operation === "grab") owner.claim = await client.claimOf(card);
    const { parts, signatures, signed } = next();
    const { requestId, body: text = "", envelope } = parts;
    return client.send({
      operation: operation as Operation,
      card,
      fields: fieldsIn(text),
      text,
      body: envelope === undefined ? undefined : () => Buffer.from(envelope),
      presigned: { requestId, signature: signatures.card, signed },
    });
  },
  independent: ({ operation }) => operation === "grab",
  accepted: isAccepted,
  async unchanged({ client, card }, operation) {
    if (operation !== "grab") await expectHolding(client, card, card.held);
  },
};
