import { fromBase64 } from "../../../wire/virgil/base64.ts";
import { orderOf } from "../../../wire/virgil/curves.ts";
import { tried, VirgilError } from "../../../wire/virgil/error.ts";
import { readPublicKey } from "../../../wire/virgil/key-files.ts";
import type { PublicKey } from "../../../wire/virgil/keys.ts";
import { CODES, isSameIdentity, isUuid, REQUEST_ID, REQUEST_SIGN } from "../../../wire/virgil/messages.ts";
import { signatureSlips } from "../../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, isSignedBy, joined, type Steps } from "../../../wire/virgil/request.ts";
import { type Pair, readPair, readSignature, writePair } from "../../../wire/virgil/signature.ts";
import { refuse } from "../refusal.ts";
import { type Call, headerOf, type Rules, signableOf } from "../rules.ts";
import type { Card } from "../world.ts";
import { causing, fault, miscoded, nothing, onEach, type VirgilFault } from "./kit.ts";

const holds = (call: Call, requestId: string, key: PublicKey, steps?: Partial<Steps>) =>
  isSignedBy(signableOf(call, requestId), headerOf(call, REQUEST_SIGN), key, { ...AS_SPECIFIED, ...steps });
const wrongSignature = () => refuse("SIG-1", CODES.wrongSignature, "the signature is not valid");

/** Lets a request through where the test says so, and is sound otherwise. */
const alsoAccepting =
  (test: (call: Call, requestId: string, card: Card) => boolean) =>
  (sound: Rules): Partial<Rules> => ({
    verifySignature: (...signed) => (test(...signed) ? undefined : sound.verifySignature(...signed)),
  });

/** Lets a request through where its wrapper is sound, and the test takes the signature inside. */
const takingBare = (test: (bare: Buffer, isValid: (other: Buffer) => boolean) => boolean) =>
  alsoAccepting((call, id, { publicKey }) => {
    const signature = signatureIn(call);
    if (signature instanceof VirgilError) return false;
    return test(signature.bare, (bare) => holds(call, id, publicKey, { unwrap: () => ({ ...signature, bare }) }));
  });

const signatureIn = (call: Call) => tried(() => readSignature(Buffer.from(headerOf(call, REQUEST_SIGN), "base64")));

/** One for each kind of forged signature. */
const UNVERIFIED: [id: string, summary: string, rules: (sound: Rules) => Partial<Rules>][] = [
  ["signature-unchecked", "Verifies no signature", alsoAccepting(() => true)],
  [
    "signature-optional",
    "Verifies the signature only where there is one",
    alsoAccepting((call) => headerOf(call, REQUEST_SIGN) === ""),
  ],
  [
    "empty-signature-accepted",
    "Wants the signature's header, but verifies it only where it has any text",
    alsoAccepting(({ request }) => request.headers[REQUEST_SIGN.toLowerCase()] === ""),
  ],
  [
    "bad-base64-unverified",
    "Skips the verification where the signature is not base64",
    alsoAccepting((call) => fromBase64(headerOf(call, REQUEST_SIGN)) === undefined),
  ],
  [
    "verifier-errors-ignored",
    "Refuses where the verifier says no, and goes on where it throws",
    alsoAccepting((call) => headerOf(call, REQUEST_SIGN) !== "" && signatureIn(call) instanceof VirgilError),
  ],
  [
    "short-signature-unverified",
    "Takes a signature that ends before its stated length",
    takingBare((bare) => bare[0] === 0x30 && bare.length < 2 + (bare[1] ?? 0) && bare.length < 64),
  ],
  [
    "signature-end-unread",
    "Takes a signature whose last bit is wrong",
    takingBare((bare, isValid) =>
      isValid(Buffer.from(bare.map((byte, at) => (at === bare.length - 1 ? byte ^ 1 : byte)))),
    ),
  ],
  [
    "blank-signature-accepted",
    "Takes a signature that is all zeros for one that is not set",
    takingBare((bare) => bare.every((byte) => byte === 0)),
  ],
  [
    "zero-pair-accepted",
    "Does not refuse r = 0 and s = 0, for which ECDSA's equation always holds",
    takingBare((bare) => bare.equals(writePair({ r: 0n, s: 0n }))),
  ],
];

/** Refuses some valid ECDSA signatures. */
const refusingPairs =
  (test: (pair: Pair, order: bigint) => boolean) =>
  (sound: Rules): Partial<Rules> => ({
    verifySignature(call, requestId, card) {
      sound.verifySignature(call, requestId, card);
      const order = orderOf(card.publicKey);
      const { bare } = readSignature(Buffer.from(headerOf(call, REQUEST_SIGN), "base64"));
      if (order !== undefined && test(readPair(bare), order)) wrongSignature();
    },
  });

function publicHalfOf(privateKey: unknown): PublicKey | undefined {
  try {
    return readPublicKey(fromBase64(String(privateKey))?.toString() ?? "", "private_key");
  } catch {
    return undefined;
  }
}

/** A first request in the SDKs' compact layout does not show these. */
const HIDDEN_BY_COMPACT_JSON = ["json-compacted", "json-sorted", "json-slashes-escaped"];

const misread = signatureSlips.map((slip) => ({
  ...fault(slip.id, HIDDEN_BY_COMPACT_JSON.includes(slip.id) ? "SIG-2" : "PUT-1", `The server ${slip.slip}`, () => ({
    verifySignature: (call, id, card) => (holds(call, id, card.publicKey, slip) ? undefined : wrongSignature()),
  })),
  misreading: slip.id,
}));

export const signatureFaults: VirgilFault[] = [
  ...misread,
  ...(["store", "delete"] as const).map((unchecked) =>
    fault(
      `${unchecked}-signature-unchecked`,
      "SIG-1",
      `Does not verify the signature of a ${unchecked}`,
      alsoAccepting(({ operation }) => operation === unchecked),
    ),
  ),
  ...UNVERIFIED.map(([id, summary, rules]) => onEach(fault(id, "SIG-1", summary, rules))),
  fault(
    "any-card-signs",
    "SIG-1",
    "Verifies with the card that X-VIRGIL-REQUEST-SIGN-VIRGIL-CARD-ID names",
    alsoAccepting((call, id) => {
      const named = call.world.cards.get(headerOf(call, `${REQUEST_SIGN}-VIRGIL-CARD-ID`));
      return named !== undefined && holds(call, id, named.publicKey);
    }),
  ),
  fault(
    "sibling-card-signs",
    "SIG-1",
    "Verifies with each card of the identity",
    alsoAccepting((call, id, { identity }) =>
      [...call.world.cards.values()].some(
        (card) => isSameIdentity(card.identity, identity) && holds(call, id, card.publicKey),
      ),
    ),
  ),
  fault(
    "forged-store-rolled-back",
    "SIG-1",
    "Undoes a forged store by removing whatever key the card has",
    (sound) => ({
      verifySignature(call, id, card) {
        if (call.operation === "store" && !holds(call, id, card.publicKey)) call.world.vault.delete(card.id);
        sound.verifySignature(call, id, card);
      },
    }),
  ),
  fault(
    "uploaded-key-signs",
    "SIG-1",
    "Takes a signature by the key that is being stored",
    alsoAccepting((call, id) => {
      const key = call.operation === "store" ? publicHalfOf(call.fields.private_key) : undefined;
      return key !== undefined && holds(call, id, key);
    }),
  ),
  fault(
    "stored-key-signs",
    "SIG-1",
    "Takes a delete that the stored key has signed",
    alsoAccepting((call, id, card) => {
      const key = call.operation === "delete" ? publicHalfOf(call.world.vault.get(card.id)) : undefined;
      return key !== undefined && holds(call, id, key);
    }),
  ),
  fault("unknown-card-unverified", "SIG-1", "Verifies a signature only where it finds the card", (sound) => ({
    findCard(call, id) {
      const { world, operation } = call;
      if (operation === "grab" || world.cards.has(id)) return sound.findCard(call, id);
      return { id, identity: { type: "", value: "" }, publicKey: world.service.key.publicKey };
    },
    verifySignature: (call, id, card) =>
      call.world.cards.has(card.id) ? sound.verifySignature(call, id, card) : undefined,
  })),
  fault("valid-signatures-cached", "SIG-1", "Takes a signature that has once been valid, under any id", (sound) => {
    const valid = new Set<string>();
    return {
      verifySignature(call, id, card) {
        if (!valid.has(headerOf(call, REQUEST_SIGN))) sound.verifySignature(call, id, card);
        valid.add(headerOf(call, REQUEST_SIGN));
      },
    };
  }),
  onEach(
    fault(
      "id-end-unsigned",
      "SIG-1",
      "Takes a signature over a request id that differs in its last digit",
      alsoAccepting((call, id, card) =>
        [..."0123456789abcdef"].some((digit) => holds(call, id.slice(0, -1) + digit, card.publicKey)),
      ),
    ),
  ),
  fault("json-trimmed", "SIG-2", "Verifies the JSON without the white space around it", (sound) => ({
    plaintext: (arrival, open) => Buffer.from(sound.plaintext(arrival, open).toString().trim()),
  })),
  fault("request-id-rewritten", "SIG-2", "Parses the request id, and verifies it in lower case", (sound) => ({
    requestId: (call) => sound.requestId(call).toLowerCase(),
  })),
  causing(
    "leniency",
    fault(
      "signature-over-id-alone",
      "SIG-1",
      "Also takes a signature that covers the request id and no body",
      alsoAccepting((call, id, card) => holds(call, id, card.publicKey, { signedBytes: () => joined(id) })),
    ),
  ),
  miscoded("bad-signature-miscoded", "SIG-1", CODES.wrongSignature, CODES.requestIdMalformed, "delete"),
  fault(
    "high-s-refused",
    "SIG-3",
    "Wants s in the lower half, as Bitcoin libraries do",
    refusingPairs(({ s }, order) => s > order / 2n),
  ),
  fault(
    "short-r-refused",
    "SIG-3",
    "Does not pad r when it turns a DER signature into a fixed-width one",
    refusingPairs(({ r }, order) => Math.ceil(r.toString(16).length / 2) < Math.ceil(order.toString(16).length / 2)),
  ),
  fault("curve25519-cards-refused", "PUT-1", "Cannot verify with a legacy Curve25519 card", (sound) => ({
    verifySignature: (call, id, card) =>
      card.publicKey.family === "curve25519" ? wrongSignature() : sound.verifySignature(call, id, card),
  })),

  onEach(
    fault("request-id-optional", "RID-1", "Takes a delete that has no request id", (sound) => ({
      requestId: (call) => (call.operation === "delete" && !headerOf(call, REQUEST_ID) ? "" : sound.requestId(call)),
    })),
    ["delete"],
  ),
  onEach(
    fault("request-id-any-text", "RID-1", "Takes any text for a request id", (sound) => ({
      requestId: (call) => headerOf(call, REQUEST_ID) || sound.requestId(call),
    })),
  ),
  fault("request-id-unanchored", "RID-1", "Takes any request id that begins with a UUID", (sound) => ({
    requestId(call) {
      const id = headerOf(call, REQUEST_ID);
      return isUuid(id.slice(0, 36)) ? id : sound.requestId(call);
    },
  })),
  fault("request-id-open-at-start", "RID-1", "Takes any request id that ends in a UUID", (sound) => ({
    requestId(call) {
      const id = headerOf(call, REQUEST_ID);
      return isUuid(id.slice(-36)) ? id : sound.requestId(call);
    },
  })),
  fault("request-ids-forgotten", "RID-2", "Takes a request id any number of times", () => ({
    spendRequestId: nothing,
  })),
  fault("delete-replayable", "RID-2", "Remembers the request ids of stores only", (sound) => ({
    spendRequestId: (call, id) => (call.operation === "store" ? sound.spendRequestId(call, id) : undefined),
  })),
  fault("only-last-id-kept", "RID-2", "Remembers only the latest request id", (sound) => ({
    spendRequestId(call, id) {
      if (!call.world.usedIds.has(id)) call.world.usedIds.clear();
      sound.spendRequestId(call, id);
    },
  })),
  fault("old-ids-dropped", "RID-2", "Remembers only the latest eight request ids", (sound) => ({
    spendRequestId(call, id) {
      sound.spendRequestId(call, id);
      for (const old of [...call.world.usedIds].slice(0, -8)) call.world.usedIds.delete(old);
    },
  })),
  fault("ids-kept-with-body", "RID-2", "Takes a used request id again under another envelope", (sound) => ({
    spendRequestId: (call, id) => sound.spendRequestId(call, id + call.request.body.subarray(-40)),
  })),
  fault("store-replays-as-delete", "RID-3", "Keeps request ids apart for each endpoint", (sound) => ({
    spendRequestId: (call, id) => sound.spendRequestId(call, `${call.operation} ${id}`),
  })),
];
