import { randomUUID } from "node:crypto";
import { UsageError } from "../../harness/index.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import { generateKey, type KeyType, type PrivateKey, type PublicKey } from "../../wire/virgil/keys.ts";
import type { Identity } from "../../wire/virgil/messages.ts";
import type { Config } from "./config.ts";
import { IdentityService } from "./identity-service.ts";
import { UsedIds, Vault } from "./vault.ts";

export interface Card {
  /** In lower case. */
  id: string;
  identity: Identity;
  publicKey: PublicKey;
}

/** All that the three services know. It is kept in memory, by design. */
export interface World {
  config: Config;
  service: { id: string; key: PrivateKey };
  cards: Map<string, Card>;
  roomForCards: number;
  identities: IdentityService;
  vault: Vault;
  usedIds: UsedIds;
}

/** What the server gives to a run of the suite: cards with their private keys, and a way to make tokens. */
export interface Guest {
  applicationKey: PrivateKey;
  cards: (Card & { key: PrivateKey })[];
}

/** Two identities, one of them with a second card. The first card does most of the work, so its curve is quick. */
const GUEST_CARDS: [value: string, type: KeyType][] = [
  ["ada@example.test", "secp256r1"],
  ["ben@example.test", "curve25519"],
  ["ada@example.test", "brainpoolP512r1"],
];

const madeKeys = new Map<string, PrivateKey>();

/** Made once in a process, since the self-test starts a server for each fault. */
function keyFor(holder: string, type: KeyType): PrivateKey {
  const name = `${holder} ${type}`;
  const key = madeKeys.get(name) ?? generateKey(type);
  madeKeys.set(name, key);
  return key;
}

export function newGuest(): Guest {
  const cards = GUEST_CARDS.map(([value, type]) => {
    const key = keyFor(value, type);
    return { id: randomUUID(), identity: { type: "email", value }, publicKey: key.publicKey, key };
  });
  return { applicationKey: keyFor("application", "secp256r1"), cards };
}

export function newWorld(config: Config, guest: Guest): World {
  const configured = config.cards.map((card, at) => ({
    id: card.id.toLowerCase(),
    identity: { type: card.identityType, value: card.identityValue },
    publicKey: readPublicKey(card.publicKey, `cards[${at}].publicKey`),
  }));
  const applicationKeys = config.applicationPublicKeys.map((key, at) =>
    readPublicKey(key, `applicationPublicKeys[${at}]`),
  );
  return {
    config,
    service: { id: config.serviceCardId ?? randomUUID(), key: serviceKeyOf(config) },
    cards: new Map([...guest.cards, ...configured].map((card) => [card.id, card])),
    roomForCards: config.maxCards,
    identities: new IdentityService(config, [guest.applicationKey.publicKey, ...applicationKeys]),
    vault: new Vault(config.maxStoredBytes),
    usedIds: new UsedIds(config.maxRequestIds),
  };
}

function serviceKeyOf({ serviceKey, serviceKeyPassword, serviceKeyType }: Config): PrivateKey {
  if (serviceKey !== undefined) {
    const key = readPrivateKey(serviceKey, "serviceKey", serviceKeyPassword);
    if (key.publicKey.family === "ed25519") throw new UsageError("serviceKey is an Ed25519 key, which only signs");
    return key;
  }
  return keyFor("service", serviceKeyType);
}
