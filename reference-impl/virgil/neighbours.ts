// Small working versions of the Public Keys service and the Identity service, on the same listener.
import { randomUUID } from "node:crypto";
import { dig, type Incoming, type Outgoing } from "../../harness/index.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { publicKeyForJson, publicKeyFromJson } from "../../wire/virgil/key-files.ts";
import { CODES, SERVICE_NAMES } from "../../wire/virgil/messages.ts";
import { signRequest } from "../../wire/virgil/request.ts";
import { identityIn } from "./identity-service.ts";
import { json, refuse, refuseAsFull } from "./refusal.ts";
import { type Call, rules } from "./rules.ts";
import type { Card, World } from "./world.ts";

const NAME = "Public Keys service";

const showCard = ({ id, identity, publicKey }: Card) => ({
  id,
  identity,
  public_key: { id, public_key: publicKeyForJson(publicKey) },
});

/** The three services share one card, which is found under each of their names. */
function searchApplications({ fields, world }: Call) {
  const { id, key } = world.service;
  return Object.values(SERVICE_NAMES)
    .filter((name) => name === fields.value)
    .map((value) => showCard({ id, identity: { type: "application", value }, publicKey: key.publicKey }));
}

function searchCards({ fields, world }: Call) {
  return [...world.cards.values()]
    .filter(({ identity }) => identity.value === fields.value && identity.type === (fields.type ?? identity.type))
    .map(showCard);
}

function createCard(call: Call) {
  const { fields, world } = call;
  const identity = identityIn(fields.identity, NAME);
  const publicKey = tried(() => publicKeyFromJson(typeof fields.public_key === "string" ? fields.public_key : ""));
  if (publicKey instanceof VirgilError) refuse(NAME, CODES.invalidJson, publicKey.message);
  const card = { id: randomUUID(), identity, publicKey };
  const requestId = rules.requestId(call);
  rules.verifySignature(call, requestId, card);
  rules.spendRequestId(call, requestId);
  if (world.roomForCards === 0) refuseAsFull("cards");
  // Without a token the card is an unconfirmed one. A grab needs a token all the same.
  if (dig(fields.identity, "validation_token") !== undefined) world.identities.validate(fields.identity);
  world.roomForCards--;
  world.cards.set(card.id, card);
  return showCard(card);
}

const ROUTES = new Map<string, (call: Call) => unknown>([
  ["/v3/virgil-card/actions/search/app", searchApplications],
  ["/v3/virgil-card/actions/search", searchCards],
  ["/v3/virgil-card", createCard],
  ["/v1/verify", ({ fields, world }) => world.identities.verify(fields)],
  ["/v1/confirm", ({ fields, world }) => world.identities.confirm(fields)],
  ["/v1/validate", ({ fields, world }) => world.identities.validate(fields)],
]);

/** Undefined where the request is not for a neighbour. They keep the sound rules whatever fault is planted. */
export function answerAsNeighbour(request: Incoming, world: World): Outgoing | undefined {
  const handle = request.method === "POST" ? ROUTES.get(request.path) : undefined;
  if (!handle) return undefined;
  if (request.path.startsWith("/v3/")) rules.checkAccessToken({ request, world });
  const answer = json(200, handle({ request, world, plain: request.body, fields: rules.parse(request.body) }));
  // A response is signed as a request is: its id, then its text.
  const signable = { requestId: randomUUID(), plain: Buffer.from(answer.body), body: Buffer.from(answer.body) };
  const signature = signRequest(signable, world.service.key);
  return {
    ...answer,
    headers: { ...answer.headers, "X-VIRGIL-RESPONSE-ID": signable.requestId, "X-VIRGIL-RESPONSE-SIGN": signature },
  };
}
