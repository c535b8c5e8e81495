// Each decision of the Private Keys Service, by name. service.ts puts them in order.
import { dig, type Incoming, isObject, type Outgoing, parseJson } from "../../harness/index.ts";
import { fromBase64 } from "../../wire/virgil/base64.ts";
import { type Envelope, openWithKey, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import * as messages from "../../wire/virgil/messages.ts";
import { CODES, type Identity, type Operation } from "../../wire/virgil/messages.ts";
import { diagnoseSignature } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, envelopeIn, isSignedBy, type Signable } from "../../wire/virgil/request.ts";
import { json, type Refusal, refuse } from "./refusal.ts";
import type { Card, World } from "./world.ts";

export interface Arrival {
  request: Incoming;
  world: World;
  /** Absent in a request to a neighbouring service. */
  operation?: Operation;
}

/** A request that has been decrypted and parsed. */
export interface Call extends Arrival {
  plain: Buffer;
  fields: Record<string, unknown>;
}

export interface Claim extends Identity {
  token: string;
}

export const BASE_PATH = "/v3";

export const headerOf = ({ request }: Arrival, name: string) => request.headers[name.toLowerCase()] ?? "";
export const signableOf = ({ plain, request }: Call, requestId: string): Signable => ({
  requestId,
  plain,
  body: request.body,
});

const isAbsent = (value: unknown) => value === undefined || value === null || value === "";

export const rules = {
  route({ method, path }: Incoming): Operation {
    const operation = messages.OPERATIONS.find((each) => path === BASE_PATH + messages.PATHS[each]);
    if (operation && method === "POST") return operation;
    if (`${path}/`.startsWith(`${BASE_PATH}${messages.PATHS.store}/`)) {
      refuse("ERR-2", CODES.noAction, "there is no such action");
    }
    refuse("ERR-2", CODES.noController, "there is no such controller");
  },

  checkAccessToken(arrival: Arrival): void {
    if (!arrival.world.config.accessTokens.includes(headerOf(arrival, messages.ACCESS_TOKEN))) {
      refuse("TOK-1", CODES.accessTokenRefused, "the access token is missing or unknown");
    }
  },

  /** This and `decrypt` refuse by throwing a `VirgilError`. */
  readEnvelope: ({ request }: Arrival): Envelope => envelopeIn(request.body),

  decrypt: ({ world: { service } }: Arrival, envelope: Envelope): Buffer =>
    openWithKey(envelope, service.key, service.id),

  /** Gives the JSON text of the request. `open` reads and decrypts the envelope. */
  plaintext: (_: Arrival, open: () => Buffer): Buffer => open(),

  parse(plain: Buffer): Record<string, unknown> {
    const fields = parseJson(plain);
    return isObject(fields) ? fields : refuse("ENC-3", CODES.invalidJson, "the content is not a JSON object");
  },

  cardId({ fields: { virgil_card_id: id } }: Call): string {
    if (isAbsent(id)) refuse("CARD-1", CODES.cardIdAbsent, "virgil_card_id is missing");
    if (typeof id !== "string" || !messages.isUuid(id)) {
      refuse("CARD-1", CODES.cardIdMalformed, "virgil_card_id is not a UUID");
    }
    return id.toLowerCase();
  },

  findCard({ world }: Call, id: string): Card {
    return world.cards.get(id) ?? refuse("CARD-2", CODES.cardUnknown, "the Public Keys service has no such card");
  },

  requestId(call: Call): string {
    const id = headerOf(call, messages.REQUEST_ID);
    if (id === "") refuse("RID-1", CODES.requestIdAbsent, "the request id is missing");
    if (!messages.isUuid(id)) refuse("RID-1", CODES.requestIdMalformed, "the request id is not a UUID");
    return id;
  },

  verifySignature(call: Call, requestId: string, { publicKey }: Card): void {
    const signed = [signableOf(call, requestId), headerOf(call, messages.REQUEST_SIGN), publicKey] as const;
    if (isSignedBy(...signed)) return;
    refuse("SIG-1", CODES.wrongSignature, "the card's key did not sign this id and JSON", () =>
      diagnoseSignature(...signed),
    );
  },

  spendRequestId({ world: { usedIds } }: Call, requestId: string): void {
    if (usedIds.has(requestId.toLowerCase())) refuse("RID-2", CODES.requestIdUsed, "the request id has been used");
    usedIds.add(requestId.toLowerCase());
  },

  privateKey({ fields: { private_key: key } }: Call): string {
    if (isAbsent(key)) refuse("PUT-2", CODES.keyAbsent, "private_key is missing");
    if (typeof key !== "string" || !fromBase64(key.replace(/\r?\n/g, ""))?.length) {
      refuse("PUT-2", CODES.keyNotBase64, "private_key is not base64");
    }
    return key;
  },

  responsePassword({ fields: { response_password: password }, world }: Call): string {
    // The specification counts characters, but PKCS#12 can only count bytes.
    const lengthOf = (text: string) =>
      world.config.passwordScheme === "pkcs12" ? Buffer.byteLength(text) : [...text].length;
    if (typeof password !== "string" || password === "" || lengthOf(password) > messages.MAX_PASSWORD_LENGTH) {
      refuse("GRAB-3", CODES.invalidPassword, "response_password is not 1 to 31 characters");
    }
    return password;
  },

  claim({ fields: { identity } }: Call): Claim {
    if (!isObject(identity)) refuse("ID-1", CODES.identityAbsent, "identity is missing");
    const textAt = (name: string, code: number) => {
      const text = dig(identity, name);
      return typeof text === "string" && text !== "" ? text : refuse("ID-1", code, `identity.${name} is missing`);
    };
    return {
      type: textAt("type", CODES.identityTypeAbsent),
      value: textAt("value", CODES.identityValueAbsent),
      token: textAt("validation_token", CODES.identityTokenAbsent),
    };
  },

  validateClaim({ world }: Call, claim: Claim): void {
    if (!world.identities.accepts(claim.token, claim)) {
      refuse("ID-2", CODES.identityNotValidated, "the validation token is not valid for this identity");
    }
  },

  checkOwner(card: Card, claim: Claim): void {
    if (!messages.isSameIdentity(card.identity, claim)) {
      refuse("ID-4", CODES.cardOfAnotherIdentity, "the card belongs to another identity");
    }
  },

  /** Where a card's key is kept. */
  slotOf: (card: Card): string => card.id,

  /** Looks and writes in one step, so of two racing stores one wins. */
  save({ world: { vault } }: Call, slot: string, key: string): void | Promise<void> {
    if (vault.has(slot)) refuse("PUT-3", CODES.keyAlreadyStored, "the card has a key already");
    vault.set(slot, key);
  },

  load({ world: { vault } }: Call, slot: string): string {
    return vault.get(slot) ?? refuse("CARD-3", CODES.noKeyStored, "the card has no key");
  },

  remove({ world: { vault } }: Call, slot: string): void {
    if (!vault.delete(slot)) refuse("CARD-3", CODES.noKeyStored, "the card has no key");
  },

  describeKey: (card: Card, key: string): object => ({ private_key: key, virgil_card_id: card.id }),

  showKey({ world: { config } }: Call, described: object, password: string): Outgoing {
    const envelope = seal(Buffer.from(JSON.stringify(described)), [{ password }], config);
    const body = AS_SPECIFIED.encodeBody(writeEnvelope(envelope));
    return { status: 200, headers: { "Content-Type": "text/plain" }, body };
  },

  showDone: (_: Call): Outgoing => ({ status: 200 }),

  showRefusal: ({ code }: Refusal, _operation?: Operation): Outgoing =>
    json(code === CODES.internal ? 500 : 400, { code }),
};

export type Rules = typeof rules;
