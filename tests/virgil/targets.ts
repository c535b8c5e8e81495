import { randomUUID } from "node:crypto";
import { startReference } from "../../harness/reference/start.ts";
import virgil from "../../reference-impl/virgil/index.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { openWithPassword, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import { ACCESS_TOKEN, PATHS, REQUEST_ID, REQUEST_SIGN } from "../../wire/virgil/messages.ts";
import { AS_SPECIFIED, envelopeIn, signRequest } from "../../wire/virgil/request.ts";
import { makeValidationToken } from "../../wire/virgil/validation-token.ts";
import { reference } from "../support/servers.ts";

export const BASICS = ["store/accepted", "encryption/opened", "grab", "response", "delete/accepted", "errors/shape"];

const QUICK = { serviceKeyType: "secp256r1", passwordIterations: 16 };

export const quickReference = ({ config, ...options } = {}) =>
  reference("virgil", { ...options, config: { ...QUICK, ...config } });

/** Runs `use` against a reference server whose state and decrypted requests the test can see. */
export async function watching({ fault, rules = () => ({}) }, use) {
  const seen = { requests: [], world: undefined };
  const spied = {
    ...virgil,
    start(host) {
      const own = { ...host.rules, ...rules(host.rules, seen) };
      const plaintext = (arrival, open) => {
        seen.world = arrival.world;
        const plain = own.plaintext(arrival, open);
        seen.requests.push(plain.toString());
        return plain;
      };
      return virgil.start({ ...host, rules: { ...own, plaintext } });
    },
  };
  const server = await startReference(spied, { fault, config: QUICK });
  await use(server.target, seen).finally(server.close);
}

export function withCardsOnly({ url, settings }, changed = {}) {
  const { accessToken, serviceCardId, servicePublicKey, applicationKey, cards } = settings;
  const own = { accessToken, serviceCardId, servicePublicKey, applicationKey, cards: cards.slice(0, 2), ...changed };
  return { url, settings: JSON.parse(JSON.stringify(own)) };
}

export function withUrlsOnly({ url, settings: { accessToken, publicKeysUrl, identityUrl, confirmationCode } }) {
  return { url, settings: { accessToken, publicKeysUrl, identityUrl, confirmationCode, newCardKeyType: "secp256r1" } };
}

export function cardsWithTokens({ settings }) {
  const applicationKey = readPrivateKey(settings.applicationKey, "application");
  return settings.cards.map((card) => ({
    ...card,
    validationToken: makeValidationToken({ type: card.identityType, value: card.identityValue }, applicationKey),
  }));
}

/** A card's owner, who uses the service without the suite. */
export function ownerOf({ url, settings }, card, steps = AS_SPECIFIED) {
  const service = { id: settings.serviceCardId, key: readPublicKey(settings.servicePublicKey, "service") };
  const send = async (operation, fields) => {
    const plain = Buffer.from(JSON.stringify({ ...fields, virgil_card_id: card.id }));
    const body = steps.encodeBody(writeEnvelope(seal(plain, [service])));
    const requestId = randomUUID();
    const signature = signRequest({ requestId, plain, body }, readPrivateKey(card.privateKey, "card"), steps);
    const headers = { [ACCESS_TOKEN]: settings.accessToken, [REQUEST_ID]: requestId, [REQUEST_SIGN]: signature };
    const response = await fetch(url + PATHS[operation], { method: "POST", headers, body });
    return { status: response.status, text: await response.text() };
  };
  return {
    send,
    store: () => send("store", { private_key: toBase64(card.privateKey) }),
    /** The stored key's text, or the error. */
    async grab() {
      const identity = { type: card.identityType, value: card.identityValue };
      const validation_token = makeValidationToken(identity, readPrivateKey(settings.applicationKey, "application"));
      const { status, text } = await send("grab", {
        identity: { ...identity, validation_token },
        response_password: "mine",
      });
      if (status !== 200) return text;
      const { private_key } = JSON.parse(openWithPassword(envelopeIn(Buffer.from(text)), "mine").toString());
      return Buffer.from(private_key, "base64").toString();
    },
  };
}
