import { dig } from "../../../harness/index.ts";
import { encrypt, newCipher } from "../../../wire/virgil/algorithms.ts";
import { toBase64 } from "../../../wire/virgil/base64.ts";
import { seal, writeEnvelope } from "../../../wire/virgil/envelope.ts";
import { CODES, type Identity, isSameIdentity, MAX_PASSWORD_LENGTH } from "../../../wire/virgil/messages.ts";
import { bodySlips } from "../../../wire/virgil/misreadings.ts";
import { encryptWithPassword, newPasswordScheme } from "../../../wire/virgil/password.ts";
import { isValidationToken } from "../../../wire/virgil/validation-token.ts";
import { json, refuse } from "../refusal.ts";
import type { Call, Claim, Rules } from "../rules.ts";
import { causing, fault, miscoded, nothing, overlooking, type VirgilFault } from "./kit.ts";

const misread = bodySlips.map((slip) => ({
  ...fault(`response-${slip.id}`, "GRAB-2", `In its response, the server ${slip.slip}`, (sound) => ({
    showKey(...shown) {
      const { body = "", ...rest } = sound.showKey(...shown);
      return { ...rest, body: slip.encodeBody(Buffer.from(body.toString(), "base64")) };
    },
  })),
  misreading: slip.id,
  impact: "rejection" as const,
}));

const passwordOf = ({ fields }: Call) => String(fields.response_password ?? "");
const invalidPassword = () => refuse("GRAB-3", CODES.invalidPassword, "response_password is not valid");

/** Refuses some passwords that are valid. */
const refusingPasswords =
  (test: (password: string) => boolean) =>
  (sound: Rules): Partial<Rules> => ({
    responsePassword: (call) => (test(sound.responsePassword(call)) ? invalidPassword() : passwordOf(call)),
  });

/** Takes a token that is near enough to one that has been valid for the identity. */
const rememberingTokens =
  (isNear: (valid: string, offered: string) => boolean) =>
  (sound: Rules): Partial<Rules> => {
    const valid: Claim[] = [];
    return {
      validateClaim(call, claim) {
        if (valid.some((each) => isSameIdentity(each, claim) && isNear(each.token, claim.token))) return;
        sound.validateClaim(call, claim);
        valid.push(claim);
      },
    };
  };

export const grabFaults: VirgilFault[] = [
  ...misread,
  fault("grab-wants-request-id", "GRAB-1", "Demands a request id on a grab", (sound) => ({
    claim(call) {
      sound.requestId(call);
      return sound.claim(call);
    },
  })),
  fault("grab-finds-nothing", "GRAB-1", "Never finds a stored key", () => ({
    load: () => refuse("CARD-3", CODES.noKeyStored, "the card has no key"),
  })),
  fault("key-encoded-twice", "GRAB-1", "Returns the base64 of the base64 that was stored", (sound) => ({
    describeKey: (card, key) => sound.describeKey(card, toBase64(key)),
  })),
  causing(
    "form",
    fault("card-id-left-out", "GRAB-1", "Leaves virgil_card_id out of the response", () => ({
      describeKey: (_, key) => ({ private_key: key }),
    })),
  ),
  fault("grab-removes-key", "GRAB-1", "Gives a key only once", (sound) => ({
    load(call, slot) {
      const key = sound.load(call, slot);
      sound.remove(call, slot);
      return key;
    },
  })),
  fault("response-in-clear", "GRAB-2", "Answers a grab with plain JSON", () => ({
    showKey: (_, described) => json(200, described),
  })),
  fault("response-only-encoded", "GRAB-2", "Answers a grab with the base64 of plain JSON", () => ({
    showKey: (_, described) => ({ status: 200, body: toBase64(JSON.stringify(described)) }),
  })),
  fault("encryption-optional", "GRAB-2", "Answers in plain JSON where the password is absent or empty", (sound) => ({
    responsePassword: (call) => (passwordOf(call) === "" ? "" : sound.responsePassword(call)),
    showKey: (call, described, password) =>
      password === "" ? json(200, described) : sound.showKey(call, described, password),
  })),
  causing(
    "rejection",
    fault("first-password-kept", "GRAB-2", "Encrypts every response with the first password that it saw", (sound) => {
      let first: string | undefined;
      return {
        showKey(call, described, password) {
          first ??= password;
          return sound.showKey(call, described, first);
        },
      };
    }),
  ),
  fault("second-password-added", "GRAB-2", "Encrypts each response for a password of its own too", () => ({
    showKey({ world }, described, password) {
      const envelope = seal(
        Buffer.from(JSON.stringify(described)),
        [{ password }, { password: "support" }],
        world.config,
      );
      return { status: 200, body: toBase64(writeEnvelope(envelope)) };
    },
  })),
  fault("escrow-key-added", "GRAB-2", "Encrypts each response for the key of another card too", () => ({
    showKey({ world }, described, password) {
      const escrow = { id: "escrow", key: world.service.key.publicKey };
      const envelope = seal(Buffer.from(JSON.stringify(described)), [{ password }, escrow], world.config);
      return { status: 200, body: toBase64(writeEnvelope(envelope)) };
    },
  })),
  fault("content-key-fixed", "GRAB-5", "Wraps the same content key for every password", () => ({
    showKey(_, described, password) {
      const [contentKey, scheme] = [Buffer.alloc(32), newPasswordScheme("pbes2", 16)];
      const cipher = newCipher("aes-256-gcm");
      const payload = encrypt(cipher, contentKey, Buffer.from(JSON.stringify(described)));
      const passwordRecipients = [{ scheme, encryptedKey: encryptWithPassword(scheme, password, contentKey) }];
      return { status: 200, body: toBase64(writeEnvelope({ keyRecipients: [], passwordRecipients, cipher, payload })) };
    },
  })),
  fault("password-cut", "GRAB-4", "Encrypts with the first 24 characters of the password", (sound) => ({
    responsePassword: (call) => sound.responsePassword(call).slice(0, 24),
  })),
  fault(
    "password-31-refused",
    "GRAB-4",
    "Takes passwords of 30 characters at most",
    refusingPasswords(({ length }) => length === MAX_PASSWORD_LENGTH),
  ),
  fault("password-lower-cased", "GRAB-4", "Encrypts with the password in lower case", (sound) => ({
    responsePassword: (call) => sound.responsePassword(call).toLowerCase(),
  })),
  fault("password-trimmed", "GRAB-4", "Encrypts with the password less the spaces around it", (sound) => ({
    responsePassword: (call) => sound.responsePassword(call).trim(),
  })),
  fault("password-as-latin1", "GRAB-4", "Reads the password's UTF-8 as Latin-1", (sound) => ({
    responsePassword: (call) => Buffer.from(sound.responsePassword(call)).toString("latin1"),
  })),
  fault("password-32-accepted", "GRAB-3", "Takes a password of 32 characters", (sound) => ({
    responsePassword: (call) => (passwordOf(call).length === 32 ? passwordOf(call) : sound.responsePassword(call)),
  })),
  fault("null-password-used", "GRAB-3", "Encrypts with the word null where the password is null", (sound) => ({
    responsePassword: (call) => (call.fields.response_password === null ? "null" : sound.responsePassword(call)),
  })),
  fault("password-has-default", "GRAB-3", "Falls back on a password of its own where none is given", (sound) => ({
    responsePassword: (call) => (passwordOf(call) === "" ? "default" : sound.responsePassword(call)),
  })),

  miscoded("no-identity-miscoded", "ID-1", CODES.identityAbsent, CODES.identityTypeAbsent),
  miscoded("no-type-miscoded", "ID-1", CODES.identityTypeAbsent, CODES.identityAbsent),
  miscoded("no-value-miscoded", "ID-1", CODES.identityValueAbsent, CODES.identityTypeAbsent),
  miscoded("no-token-miscoded", "ID-1", CODES.identityTokenAbsent, CODES.identityNotValidated),
  fault("token-unchecked", "ID-2", "Takes any validation token", () => ({ validateClaim: nothing })),
  fault("token-optional", "ID-2", "Checks the validation token only where there is one", (sound) => ({
    claim: (call) =>
      overlooking(
        CODES.identityTokenAbsent,
        () => sound.claim(call),
        () => ({ type: "", value: "", ...(call.fields.identity as object), token: "" }),
      ),
    validateClaim: (call, claim) => (claim.token === "" ? undefined : sound.validateClaim(call, claim)),
  })),
  fault("token-not-tied-to-identity", "ID-2", "Takes a token that is valid for any card's identity", (sound) => ({
    validateClaim(call, claim) {
      const { cards, identities } = call.world;
      const isAnyones = [...cards.values()].some(({ identity }) => identities.accepts(claim.token, identity));
      if (!isAnyones) sound.validateClaim(call, claim);
    },
  })),
  fault("validation-cached", "ID-2", "Trusts an identity once any token for it has been valid", (sound) => {
    const trusted = new Set<string>();
    return {
      validateClaim(call, claim) {
        if (!trusted.has(claim.value)) sound.validateClaim(call, claim);
        trusted.add(claim.value);
      },
    };
  }),
  fault("valid-tokens-cached", "ID-2", "Takes a token that has once been valid, for any identity", (sound) => {
    const valid = new Set<string>();
    return {
      validateClaim(call, claim) {
        if (!valid.has(claim.token)) sound.validateClaim(call, claim);
        valid.add(claim.token);
      },
    };
  }),
  fault("token-type-ignored", "ID-2", "Takes a token for the identity's value under any type", (sound) => ({
    validateClaim(call, claim) {
      const isMembers = call.world.identities.accepts(claim.token, { ...claim, type: "member" });
      if (!isMembers) sound.validateClaim(call, claim);
    },
  })),
  fault(
    "token-start-accepted",
    "ID-2",
    "Takes the start of a known validation token",
    rememberingTokens((valid, offered) => valid.startsWith(offered)),
  ),
  fault(
    "token-end-unread",
    "ID-2",
    "Compares all but the last 24 characters of a known validation token",
    rememberingTokens((valid, offered) => valid.slice(0, -24) === offered.slice(0, -24)),
  ),
  fault(
    "validation-case-ignored",
    "ID-2",
    "Looks a validation token up without regard to case",
    rememberingTokens((valid, offered) => valid.toLowerCase() === offered.toLowerCase()),
  ),
  fault("any-card-vouches", "ID-2", "Takes a token that the key of any card has made", (sound) => ({
    validateClaim(call, claim) {
      const isByCard = [...call.world.cards.values()].some(({ publicKey }) =>
        isValidationToken(claim.token, claim, publicKey),
      );
      if (!isByCard) sound.validateClaim(call, claim);
    },
  })),
  fault(
    "token-used-as-query",
    "ID-2",
    "Hands the token to a document store, which reads $ne as an operator",
    (sound) => {
      const isQuery = ({ fields }: Call) => dig(fields, "identity", "validation_token", "$ne") !== undefined;
      return {
        claim: (call) => (isQuery(call) ? { ...(call.fields.identity as Identity), token: "" } : sound.claim(call)),
        validateClaim: (call, claim) => (isQuery(call) ? undefined : sound.validateClaim(call, claim)),
      };
    },
  ),
  miscoded("other-identity-miscoded", "ID-3", CODES.cardOfAnotherIdentity, CODES.identityNotValidated),
  fault("owner-unchecked", "ID-4", "Gives a key to anyone who has a valid identity", () => ({ checkOwner: nothing })),
  fault("key-follows-refusal", "ID-4", "Sends error 40050, forgets to stop, and sends the key after it", (sound) => ({
    checkOwner: nothing,
    showKey(call, described, password) {
      const shown = sound.showKey(call, described, password);
      if (isSameIdentity(sound.findCard(call, sound.cardId(call)).identity, sound.claim(call))) return shown;
      return { status: 400, body: `{"code":${CODES.cardOfAnotherIdentity}}${shown.body}` };
    },
  })),
  fault("identity-prefix-accepted", "ID-4", "Takes an identity with which the owner's value begins", (sound) => ({
    checkOwner: (card, claim) =>
      sound.checkOwner(
        card,
        card.identity.value.startsWith(claim.value) ? { ...claim, value: card.identity.value } : claim,
      ),
  })),
  fault("identity-as-pattern", "ID-4", "Compares identities with SQL's LIKE, where _ is any character", (sound) => ({
    checkOwner(card, claim) {
      const value = claim.value.replace(/_/g, (_, at) => card.identity.value.charAt(at));
      sound.checkOwner(card, { ...claim, value });
    },
  })),
  fault("identity-type-ignored", "ID-4", "Compares the identity's value and not its type", (sound) => ({
    checkOwner: (card, claim) => sound.checkOwner(card, { ...claim, type: card.identity.type }),
  })),
  fault("identity-matched-loosely", "ID-4", "Takes an identity whose value contains the owner's", (sound) => ({
    checkOwner: (card, claim) =>
      sound.checkOwner(
        card,
        claim.value.includes(card.identity.value) ? { ...claim, value: card.identity.value } : claim,
      ),
  })),
];
