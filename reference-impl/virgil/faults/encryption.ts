import { createDecipheriv } from "node:crypto";
import { parseJson } from "../../../harness/index.ts";
import { isAuthenticated, TAG_BYTES } from "../../../wire/virgil/algorithms.ts";
import { openWithKey, recipientIn } from "../../../wire/virgil/envelope.ts";
import { guarded } from "../../../wire/virgil/error.ts";
import { deriveKeys, readEcies, unwrapKey, writeEcies } from "../../../wire/virgil/key-wrap.ts";
import { secretWithSender } from "../../../wire/virgil/keys.ts";
import { ACCESS_TOKEN, CODES, OPERATIONS } from "../../../wire/virgil/messages.ts";
import { envelopeSlips } from "../../../wire/virgil/misreadings.ts";
import { envelopeIn } from "../../../wire/virgil/request.ts";
import { refuse } from "../refusal.ts";
import { headerOf } from "../rules.ts";
import { causing, fault, miscoded, onEach, overlooking, readsOnly, type VirgilFault } from "./kit.ts";

const misread = envelopeSlips.map((slip) => ({
  ...fault(slip.id, "ENC-1", `The server ${slip.slip}`, () => ({
    readEnvelope: ({ request }) => envelopeIn(request.body, slip),
    decrypt: ({ world: { service } }, envelope) => openWithKey(envelope, service.key, service.id, slip),
  })),
  misreading: slip.id,
}));

export const encryptionFaults: VirgilFault[] = [
  ...misread,
  fault("sdk-headers-refused", "ENC-1", "Takes the SDKs' Accept header for the type of the body", () => ({
    plaintext: (arrival, open) => (headerOf(arrival, "Accept").includes("json") ? arrival.request.body : open()),
  })),
  fault("plain-json-accepted", "ENC-2", "Takes a delete whose body is JSON without any encryption", () => ({
    plaintext: ({ operation, request: { body } }, open) => (operation === "delete" && parseJson(body) ? body : open()),
  })),
  fault("recipient-id-ignored", "ENC-2", "Opens an envelope whatever card id it is addressed to", () => ({
    decrypt: ({ world }, envelope) => openWithKey(envelope, world.service.key),
  })),
  fault("mac-unchecked", "ENC-2", "Does not compare the MAC of the wrapped key", (sound) => ({
    decrypt(arrival, envelope) {
      const { key, id } = arrival.world.service;
      const recipient = recipientIn(envelope, id);
      const ecies = readEcies(recipient.encryptedKey);
      const { macOf } = deriveKeys(ecies, secretWithSender(key, ecies.ephemeral));
      recipient.encryptedKey = writeEcies({ ...ecies, mac: macOf(ecies.wrapped) });
      return sound.decrypt(arrival, envelope);
    },
  })),
  fault("mac-prefix-compared", "ENC-2", "Compares only as many bytes of the MAC as the envelope has", (sound) => ({
    decrypt(arrival, envelope) {
      const { key, id } = arrival.world.service;
      const recipient = recipientIn(envelope, id);
      const ecies = readEcies(recipient.encryptedKey);
      const mac = deriveKeys(ecies, secretWithSender(key, ecies.ephemeral)).macOf(ecies.wrapped);
      if (mac.subarray(0, ecies.mac.length).equals(ecies.mac)) recipient.encryptedKey = writeEcies({ ...ecies, mac });
      return sound.decrypt(arrival, envelope);
    },
  })),
  fault("first-recipient-only", "ENC-7", "Reads only the first recipient of an envelope", (sound) => ({
    decrypt: (arrival, envelope) =>
      sound.decrypt(arrival, { ...envelope, keyRecipients: envelope.keyRecipients.slice(0, 1) }),
  })),
  fault("tag-unchecked", "ENC-2", "Decrypts a GCM payload without checking its tag", (sound) => ({
    decrypt(arrival, envelope) {
      const { cipher, payload } = envelope;
      if (!isAuthenticated(cipher.name)) return sound.decrypt(arrival, envelope);
      const { key, id } = arrival.world.service;
      const contentKey = unwrapKey(recipientIn(envelope, id).encryptedKey, key);
      return guarded("undecryptable", "the payload does not decrypt", () =>
        createDecipheriv(cipher.name, contentKey, cipher.iv).update(payload.subarray(0, -TAG_BYTES)),
      );
    },
  })),
  causing(
    "form",
    fault("damage-crashes", "ENC-2", "Answers 500 to a body that is no envelope", (sound) => ({
      readEnvelope(arrival) {
        try {
          return sound.readEnvelope(arrival);
        } catch {
          return refuse("ENC-2", CODES.internal, "the parser threw");
        }
      },
    })),
  ),
  miscoded("bad-json-as-bad-encryption", "ENC-3", CODES.invalidJson, CODES.wronglyEncrypted),
  causing(
    "form",
    fault("json-null-crashes", "ERR-4", "Answers 500 to JSON that is not an object", (sound) => ({
      parse: (plain) => (parseJson(plain) === null ? refuse("ERR-4", CODES.internal, "null") : sound.parse(plain)),
    })),
  ),
  fault("kdf1-unknown", "ENC-4", "Cannot read the KDF1 of the specification's sample", (sound) =>
    readsOnly((kdf) => kdf === "kdf2")(sound),
  ),
  fault("content-type-parsed", "ENC-5", "Parses a body that is labelled as JSON before decrypting it", () => ({
    plaintext: (arrival, open) =>
      headerOf(arrival, "Content-Type").includes("json") ? refuse("ENC-3", CODES.invalidJson, "not JSON") : open(),
  })),

  ...OPERATIONS.map((operation) =>
    fault(`${operation}-needs-no-token`, "TOK-1", `Does not check the access token on ${operation}`, (sound) => ({
      checkAccessToken: (arrival) => (arrival.operation === operation ? undefined : sound.checkAccessToken(arrival)),
    })),
  ),
  fault("empty-token-accepted", "TOK-1", "Looks an access token up only where its header has any text", (sound) => ({
    checkAccessToken(arrival) {
      if (arrival.request.headers[ACCESS_TOKEN.toLowerCase()] !== "") sound.checkAccessToken(arrival);
    },
  })),
  fault("token-prefix-accepted", "TOK-1", "Takes any access token that begins with a known one", (sound) => ({
    checkAccessToken(arrival) {
      const isNear = arrival.world.config.accessTokens.some((each) => headerOf(arrival, ACCESS_TOKEN).startsWith(each));
      if (!isNear) sound.checkAccessToken(arrival);
    },
  })),
  fault("token-case-ignored", "TOK-1", "Looks an access token up without regard to case, as SQL may", (sound) => ({
    checkAccessToken(arrival) {
      const token = headerOf(arrival, ACCESS_TOKEN).toLowerCase();
      if (!arrival.world.config.accessTokens.some((each) => each.toLowerCase() === token))
        sound.checkAccessToken(arrival);
    },
  })),
  onEach(
    fault("bad-json-as-empty", "ENC-3", "Treats content that is not JSON as an empty object", (sound) => ({
      parse: (plain) =>
        overlooking(
          CODES.invalidJson,
          () => sound.parse(plain),
          () => ({}),
        ),
    })),
    OPERATIONS,
  ),
];
