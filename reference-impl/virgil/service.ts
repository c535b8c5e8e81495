import type { Incoming, Outgoing } from "../../harness/index.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import { diagnoseEnvelope } from "../../wire/virgil/misreadings.ts";
import { refuse } from "./refusal.ts";
import type { Arrival, Call, Rules } from "./rules.ts";
import type { Card, World } from "./world.ts";

/** The Private Keys Service. Throws a `Refusal`. */
export async function answer(request: Incoming, rules: Rules, world: World): Promise<Outgoing> {
  const operation = rules.route(request);
  const arrival = { request, world, operation };
  rules.checkAccessToken(arrival);
  const plain = rules.plaintext(arrival, () => open(arrival, rules));
  return ENDPOINTS[operation]({ ...arrival, plain, fields: rules.parse(plain) }, rules);
}

function open(arrival: Arrival, rules: Rules): Buffer {
  const plain = tried(() => rules.decrypt(arrival, rules.readEnvelope(arrival)));
  if (!(plain instanceof VirgilError)) return plain;
  const { key, id } = arrival.world.service;
  refuse("ENC-2", CODES.wronglyEncrypted, plain.message, () => diagnoseEnvelope(arrival.request.body, key, id));
}

/** Only a request that the card's key has signed uses up its id, so a stranger cannot spoil one. */
function signingCard(call: Call, rules: Rules): Card {
  const requestId = rules.requestId(call);
  const card = rules.findCard(call, rules.cardId(call));
  rules.verifySignature(call, requestId, card);
  rules.spendRequestId(call, requestId);
  return card;
}

const ENDPOINTS = {
  async store(call: Call, rules: Rules): Promise<Outgoing> {
    const key = rules.privateKey(call);
    await rules.save(call, rules.slotOf(signingCard(call, rules)), key);
    return rules.showDone(call);
  },

  grab(call: Call, rules: Rules): Outgoing {
    const claim = rules.claim(call);
    const password = rules.responsePassword(call);
    const card = rules.findCard(call, rules.cardId(call));
    rules.validateClaim(call, claim);
    rules.checkOwner(card, claim);
    return rules.showKey(call, rules.describeKey(card, rules.load(call, rules.slotOf(card))), password);
  },

  delete(call: Call, rules: Rules): Outgoing {
    rules.remove(call, rules.slotOf(signingCard(call, rules)));
    return rules.showDone(call);
  },
};
