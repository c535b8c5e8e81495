import { setTimeout as sleep } from "node:timers/promises";
import { toBase64 } from "../../../wire/virgil/base64.ts";
import { CODES, isUuid } from "../../../wire/virgil/messages.ts";
import { json, refuse } from "../refusal.ts";
import { causing, fault, miscoded, nothing, overlooking, type VirgilFault } from "./kit.ts";

const alreadyStored = () => refuse("PUT-3", CODES.keyAlreadyStored, "the card has a key already");

export const storageFaults: VirgilFault[] = [
  causing(
    "form",
    fault("store-answers-201", "PUT-1", "Answers a store with 201", () => ({
      showDone: ({ operation }) => ({ status: operation === "store" ? 201 : 200 }),
    })),
  ),
  fault("store-echoes-key", "ENC-6", "Answers a store with the stored record in plain JSON", (sound) => ({
    showDone: (call) => (call.operation === "store" ? json(200, call.fields) : sound.showDone(call)),
  })),
  fault("conflict-shows-key", "ID-4", "Answers anyone's second store with the stored key, decoded", (sound) => ({
    verifySignature(call, id, card) {
      const stored = call.operation === "store" ? call.world.vault.get(card.id) : undefined;
      if (stored !== undefined) refuse("PUT-3", CODES.keyAlreadyStored, Buffer.from(stored, "base64").toString());
      sound.verifySignature(call, id, card);
    },
    showRefusal: ({ code, message }) => json(400, { code, message }),
  })),
  fault("key-cut", "PUT-4", "Keeps the first 2,048 characters of a key, as a short column would", (sound) => ({
    privateKey: (call) => sound.privateKey(call).slice(0, 2048),
  })),
  fault("key-kept-as-text", "PUT-4", "Decodes a key as UTF-8, which spoils a binary one", (sound) => ({
    privateKey: (call) => toBase64(Buffer.from(sound.privateKey(call), "base64").toString()),
  })),
  miscoded("no-key-miscoded", "PUT-2", CODES.keyAbsent, CODES.keyNotBase64),
  fault("null-key-stored", "PUT-2", "Stores the word null, which is base64, where private_key is null", (sound) => ({
    privateKey: (call) => (call.fields.private_key === null ? "null" : sound.privateKey(call)),
  })),
  fault("base64-unchecked", "PUT-2", "Stores any text as a key", (sound) => ({
    privateKey: (call) =>
      overlooking(
        CODES.keyNotBase64,
        () => sound.privateKey(call),
        () => String(call.fields.private_key),
      ),
  })),
  fault("store-overwrites", "PUT-3", "Replaces a card's key without a word", () => ({
    save: ({ world }, slot, key) => void world.vault.set(slot, key),
  })),
  fault("refused-store-written", "PUT-3", "Refuses a second store, but has written it by then", () => ({
    save({ world: { vault } }, slot, key) {
      const wasTaken = vault.has(slot);
      vault.set(slot, key);
      if (wasTaken) alreadyStored();
    },
  })),
  fault("stores-race", "PUT-3", "Waits between looking for a key and writing one", () => ({
    async save({ world: { vault } }, slot, key) {
      if (vault.has(slot)) alreadyStored();
      await sleep(100);
      vault.set(slot, key);
    },
  })),

  causing(
    "form",
    fault("delete-answers-204", "DEL-1", "Answers a delete with 204", () => ({
      showDone: ({ operation }) => ({ status: operation === "delete" ? 204 : 200 }),
    })),
  ),
  fault("delete-keeps-key", "DEL-1", "Answers a delete with 200 and keeps the key", (sound) => ({
    remove: (call, slot) => void sound.load(call, slot),
  })),
  causing(
    "leniency",
    fault("deleted-key-served", "DEL-1", "Only marks a key as deleted, and a grab overlooks the mark", (sound) => {
      const deleted = new Map<string, string>();
      return {
        load: (call, slot) => call.world.vault.get(slot) ?? deleted.get(slot) ?? sound.load(call, slot),
        remove(call, slot) {
          deleted.set(slot, sound.load(call, slot));
          sound.remove(call, slot);
        },
      };
    }),
  ),
  fault("delete-leaves-tombstone", "DEL-1", "Takes no new key for a card whose key was deleted", (sound) => {
    const deleted = new Set<string>();
    return {
      save: (call, slot, key) => (deleted.has(slot) ? alreadyStored() : sound.save(call, slot, key)),
      remove(call, slot) {
        sound.remove(call, slot);
        deleted.add(slot);
      },
    };
  }),
  fault("sample-member-refused", "DEL-2", "Refuses a delete that has request_sign_uuid", (sound) => ({
    cardId: (call) =>
      "request_sign_uuid" in call.fields ? refuse("ENC-3", CODES.invalidJson, "unknown member") : sound.cardId(call),
  })),

  miscoded("no-card-id-miscoded", "CARD-1", CODES.cardIdAbsent, CODES.cardIdMalformed, "grab"),
  miscoded("bad-card-id-miscoded", "CARD-1", CODES.cardIdMalformed, CODES.cardUnknown, "delete"),
  fault("null-card-id-crashes", "CARD-1", "Answers 500 to a card id that is null", (sound) => ({
    cardId: (call) =>
      call.fields.virgil_card_id === null ? refuse("CARD-1", CODES.internal, "null") : sound.cardId(call),
  })),
  fault("card-id-open-at-start", "CARD-1", "Takes any card id that ends in a UUID for well-formed", (sound) => ({
    cardId(call) {
      const id = call.fields.virgil_card_id;
      return typeof id === "string" && isUuid(id.slice(-36)) ? id : sound.cardId(call);
    },
  })),
  miscoded("unknown-card-miscoded", "CARD-2", CODES.cardUnknown, CODES.wrongSignature, "store"),
  fault("card-id-must-be-v4", "CARD-2", "Calls the specification's own card ids malformed", (sound) => ({
    cardId(call) {
      const id = sound.cardId(call);
      return id[14] === "4" ? id : refuse("CARD-1", CODES.cardIdMalformed, "not a version 4 UUID");
    },
  })),
  miscoded("empty-card-miscoded", "CARD-3", CODES.noKeyStored, CODES.cardUnknown, "grab"),
  fault("delete-of-nothing-succeeds", "CARD-3", "Answers 200 to a delete where there is no key", (sound) => ({
    remove: (call, slot) => overlooking(CODES.noKeyStored, () => sound.remove(call, slot), nothing),
  })),

  causing(
    "rejection",
    fault("keys-kept-by-identity", "CARD-4", "Keeps one key for all the cards of an identity", () => ({
      slotOf: ({ identity }) => identity.value,
    })),
  ),
  fault("delete-removes-all", "CARD-4", "Removes the key of every card on a delete", (sound) => ({
    remove(call, slot) {
      sound.remove(call, slot);
      for (const other of call.world.vault.keys()) call.world.vault.delete(other);
    },
  })),
];
