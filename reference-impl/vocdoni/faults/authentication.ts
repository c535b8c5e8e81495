import { isObject } from "../../../harness/index.ts";
import { readEnvelope } from "../../../wire/vocdoni/envelope.ts";
import { decodeSignature, encodeSignature, signWithZeroKey, V_BASE } from "../../../wire/vocdoni/keys.ts";
import { GO_ESCAPING, MILLISECONDS, misreadings, type Slip } from "../../../wire/vocdoni/misreadings.ts";
import { AS_SPECIFIED, digestOf, UNPREFIXED } from "../../../wire/vocdoni/signing.ts";
import { sortKeys, stringify } from "../../../wire/vocdoni/stringify.ts";
import {
  type Change,
  decodesAs,
  EACH,
  fault,
  LENIENT,
  overWebSocket,
  requestIn,
  type VocdoniFault,
  verifiesAs,
} from "../departures.ts";
import type { Fields } from "../methods.ts";
import type { Call } from "../rules.ts";

/** A server with any other mistake refuses calls that it must accept. */
const LESSER_RULES: Record<string, string> = {
  "keys-unsorted": "V-AUTH-5",
  "keys-sorted-top-only": "V-AUTH-5",
  [GO_ESCAPING.id]: "V-AUTH-8",
};

/** What these misreadings leave out of the signed bytes can be changed by anyone. */
const UNSIGNED_PARTS: Record<string, string> = {
  "nested-keys-dropped": "nested fields",
  "timestamp-left-out": "the timestamp",
  "latin-1": "a character's upper byte",
};

function planted(slip: Slip): VocdoniFault {
  const rules: Change = (sound) => ({
    ...verifiesAs(slip),
    ...decodesAs(slip.decode)(sound),
    signedTexts: (call) => [slip.text(call)],
    checkTimestamp: (timestamp, now, window) =>
      slip === MILLISECONDS
        ? sound.checkTimestamp(timestamp, now * 1000, window * 1000)
        : sound.checkTimestamp(timestamp, now, window),
  });
  const summary = slip.slip.charAt(0).toUpperCase() + slip.slip.slice(1);
  const own = { ...fault(slip.id, LESSER_RULES[slip.id] ?? "V-AUTH-1", summary, rules), misreading: slip.id };
  const part = UNSIGNED_PARTS[slip.id];
  if (!part) return own;
  const causes = `valid calls are refused and ${part} can be changed, and a server may have either without the other`;
  const blocks = slip.id === "timestamp-left-out" ? "it refuses every call that is signed as specified" : undefined;
  return { ...own, impact: "forgery", except: { causes, blocks } };
}

const verifiesOnly =
  (write: (request: Fields) => string): Change =>
  () => ({ signedTexts: (call) => [Buffer.from(write(requestIn(call)))] });

const alsoVerifies =
  (write: (request: Fields) => string): Change =>
  (sound) => ({ signedTexts: (call) => [...sound.signedTexts(call), Buffer.from(write(requestIn(call)))] });

const skipsCheckIf =
  (isExempt: (call: Call) => boolean): Change =>
  () => ({ needsSignature: (method, call) => method.isProtected && !isExempt(call) });

const passes = (pattern: RegExp) => skipsCheckIf(({ signature }) => pattern.test(String(signature)));

const refusesSignature = (pattern: RegExp) =>
  decodesAs((text) => (pattern.test(String(text)) ? undefined : decodeSignature(text)));

/** Once a call has passed, others with the same key pass unchecked. */
const remembers =
  (keyOf: (call: Call) => unknown): Change =>
  (sound) => {
    const passed = new Set<unknown>();
    return {
      needsSignature: (method, call) => method.isProtected && !passed.has(keyOf(call)),
      isWhitelisted: (address, whitelist, call) =>
        sound.isWhitelisted(address, whitelist, call) && Boolean(passed.add(keyOf(call))),
    };
  };

const sortedArrays = (_: string, value: unknown) => (Array.isArray(value) ? value.toSorted() : value);
const withoutFalse = (_: string, value: unknown) => (value === false ? undefined : value);
const unsortedInArrays = (value: unknown): unknown =>
  isObject(value)
    ? Object.fromEntries(
        Object.keys(value)
          .sort()
          .map((key) => [key, unsortedInArrays(value[key])]),
      )
    : value;

export const authenticationFaults: VocdoniFault[] = [
  ...misreadings.map(planted),
  fault("v-28-refused", "V-AUTH-1", "Takes only one of the two values of v", refusesSignature(/1c$/)),
  fault("leading-zero-lost", "V-AUTH-1", "Refuses an r that begins with a zero byte", refusesSignature(/^0x00/)),
  fault(
    "text-normalised",
    "V-AUTH-1",
    "Normalises Unicode before verifying",
    verifiesOnly((request) => stringify(request).normalize()),
  ),
  fault(
    "arrays-sorted",
    "V-AUTH-1",
    "Sorts arrays along with keys",
    verifiesOnly((request) => JSON.stringify(sortKeys(request), sortedArrays)),
    { impact: "forgery" },
  ),
  fault(
    "false-dropped",
    "V-AUTH-1",
    "Leaves false values out before verifying",
    verifiesOnly((request) => JSON.stringify(sortKeys(request), withoutFalse)),
  ),
  fault("braces-counted", "V-AUTH-1", "Finds the request's end by counting braces, in strings too", (sound) => ({
    signedTexts(call) {
      const text = call.sent.toString();
      return text.split("{").length === text.split("}").length ? sound.signedTexts(call) : [];
    },
  })),
  fault(
    "signature-comes-last",
    "V-AUTH-1",
    "Takes the request to be all that lies between its key and the signature",
    (sound) => ({
      signedTexts: (call) => (/"request":.*,"signature"/s.test(call.body.toString()) ? sound.signedTexts(call) : []),
    }),
  ),

  fault(
    "no-authentication",
    "V-AUTH-2",
    "Protects no method",
    skipsCheckIf(() => true),
    EACH,
  ),
  fault(
    "unsigned-passes",
    "V-AUTH-2",
    "Verifies a signature only where there is one",
    skipsCheckIf((call) => call.signature === undefined),
    EACH,
  ),
  fault(
    "empty-signature-passes",
    "V-AUTH-2",
    "Lets an empty signature through",
    skipsCheckIf((call) => call.signature === ""),
    EACH,
  ),
  fault(
    "undecodable-passes",
    "V-AUTH-2",
    "Goes on when a signature cannot be decoded",
    skipsCheckIf(({ signature }) => typeof signature === "string" && signature !== "" && !decodeSignature(signature)),
    EACH,
  ),
  fault(
    "failed-recovery-passes",
    "V-AUTH-2",
    "Goes on when no address can be recovered",
    (sound) => ({
      isWhitelisted: (address, ...rest) => address === undefined || sound.isWhitelisted(address, ...rest),
    }),
    EACH,
  ),
  fault(
    "short-signature-passes",
    "V-AUTH-2",
    "Verifies a signature only where it has an r and an s to read",
    passes(/^0x[0-9a-f]{2,126}$/),
    EACH,
  ),
  fault(
    "zero-signature-passes",
    "V-AUTH-2",
    "Takes a signature of zeros for that of an internal call",
    passes(/^0x0{130}$/),
    EACH,
  ),
  fault(
    "zero-s-passes",
    "V-AUTH-2",
    "Does not hold s to be above zero, so its equation holds for any request",
    passes(/^0x.{64}0{64}1[bc]$/),
    EACH,
  ),
  fault(
    "true-passes",
    "V-AUTH-2",
    "Verifies only a signature that is a string",
    skipsCheckIf(({ signature }) => Boolean(signature) && typeof signature !== "string"),
  ),
  fault(
    "length-unchecked",
    "V-AUTH-2",
    "Reads the first 65 bytes of a longer signature",
    decodesAs((text) => decodeSignature(typeof text === "string" && text.slice(0, 132))),
    { ...LENIENT, ...EACH },
  ),
  fault(
    "request-cached",
    "V-AUTH-2",
    "Takes a request that it has already served for a retry, and does not verify it again",
    remembers((call) => call.sent.toString()),
  ),
  fault(
    "pin-list-unprotected",
    "V-AUTH-2",
    "Forgets to protect pinList",
    skipsCheckIf((call) => requestIn(call).method === "pinList"),
  ),
  fault(
    "method-case-bypass",
    "V-AUTH-2",
    "Finds a method in any case, but protects only its usual spelling",
    (sound) => ({
      findMethod(name, methods) {
        const usual = [...methods.keys()].find((each) => String(each).toLowerCase() === String(name).toLowerCase());
        const method = sound.findMethod(usual, methods);
        return { ...method, isProtected: method.isProtected && usual === name };
      },
    }),
  ),
  overWebSocket(
    fault(
      "socket-stays-trusted",
      "V-AUTH-2",
      "Trusts a WebSocket after one signed call",
      remembers((call) => call.connection),
    ),
  ),
  overWebSocket(
    fault("runs-after-refusing", "V-AUTH-2", "Sends the refusal, and then runs the method all the same", (sound) => ({
      deliver: (answer, { id, call }) =>
        call && call.signature === undefined && requestIn(call)?.method === "addFile"
          ? [answer, sound.wrap({ id, result: {} }, stringify({ ok: true, request: id }), "")]
          : [answer],
    })),
  ),

  fault(
    "no-whitelist",
    "V-AUTH-3",
    "Takes any address that it can recover",
    () => ({
      isWhitelisted: (address) => address !== undefined,
    }),
    EACH,
  ),
  fault(
    "empty-key-whitelisted",
    "V-AUTH-3",
    "Has the address of a key that was never set on its whitelist",
    skipsCheckIf(({ sent, signature }) => signature === encodeSignature(signWithZeroKey(digestOf(sent)))),
    EACH,
  ),
  fault(
    "untimed-calls-unchecked",
    "V-AUTH-3",
    "Takes a signed call without a timestamp for an old client's, and checks nothing",
    skipsCheckIf((call) => Boolean(call.signature) && requestIn(call).timestamp === undefined),
  ),
  fault("whitelist-learns", "V-AUTH-3", "Counts an address as known once it has seen it", (sound) => {
    const seen = new Set<unknown>();
    return {
      isWhitelisted: (address, ...rest) =>
        sound.isWhitelisted(address, ...rest) || (address !== undefined && seen.size === seen.add(address).size),
    };
  }),
  fault("go-signatures-trusted", "V-AUTH-3", "Forgets the whitelist for signatures with v as 0 or 1", (sound) => ({
    isWhitelisted: (address, whitelist, call) =>
      sound.isWhitelisted(address, whitelist, call) || (address !== undefined && /0[01]$/.test(String(call.signature))),
  })),

  fault(
    "signature-cached",
    "V-AUTH-4",
    "Trusts a signature that it has verified before",
    remembers((call) => call.signature),
  ),
  fault(
    "cache-ignores-method",
    "V-AUTH-4",
    "Remembers a verified call by its signature and fields, without its method",
    remembers((call) => stringify([call.signature, { ...requestIn(call), method: undefined }])),
  ),
  fault(
    "timestamp-tolerated",
    "V-AUTH-4",
    "Allows for clock skew by also verifying with the next second as the timestamp",
    alsoVerifies((request) => stringify({ ...request, timestamp: Number(request.timestamp) + 1 })),
    EACH,
  ),
  fault(
    "unknown-fields-unsigned",
    "V-AUTH-4",
    "Also takes a signature over only the fields that it knows",
    alsoVerifies(({ content, method, name, timestamp, type }) => stringify({ content, method, name, timestamp, type })),
  ),
  fault(
    "nested-fields-unsigned",
    "V-AUTH-4",
    "Also takes a signature that leaves nested fields out",
    alsoVerifies((request) => JSON.stringify(request, Object.keys(request).sort())),
  ),
  fault(
    "timestamp-unsigned",
    "V-AUTH-4",
    "Also takes a signature that leaves the timestamp out",
    alsoVerifies((request) => stringify({ ...request, timestamp: undefined })),
  ),
  fault(
    "v-ignored",
    "V-AUTH-4",
    "Tries both values of v",
    (sound) => ({
      signersOf: (text, signature) =>
        [0, 1].flatMap((bit) =>
          sound.signersOf(text, Buffer.concat([signature.subarray(0, 64), Buffer.of(V_BASE + bit)])),
        ),
    }),
    LENIENT,
  ),
  fault(
    "first-request-verified",
    "V-AUTH-4",
    "Verifies the first of two request members, and runs the last",
    (sound) => ({
      signedTexts(call) {
        const first = readEnvelope(Buffer.from(call.body.toString().replace(/},"request":/, '},"later":')), "request");
        return sound.signedTexts({ ...call, ...first });
      },
    }),
  ),

  fault(
    "arrays-not-entered",
    "V-AUTH-5",
    "Does not sort the objects inside arrays",
    verifiesOnly((request) => JSON.stringify(unsortedInArrays(request))),
  ),
  fault("sorts-on-sight", "V-AUTH-5", "Takes a request for sorted when its first key is the right one", (sound) => ({
    signedTexts(call) {
      const [first, ...rest] = Object.keys(requestIn(call));
      return rest.length > 0 && rest.every((key) => key > String(first))
        ? [Buffer.from(JSON.stringify(call.payload))]
        : sound.signedTexts(call);
    },
  })),
  fault("raw-signatures-in-latin-1", "V-AUTH-6", "Takes unprefixed signatures, but hashes their text as Latin-1", () =>
    verifiesAs(AS_SPECIFIED, { ...UNPREFIXED, preimage: (text) => Buffer.from(text.toString(), "latin1") }),
  ),
  fault(
    "wallet-form-only",
    "V-AUTH-7",
    "Takes a signature only as wallets write it",
    decodesAs((text) => {
      const signature = decodeSignature(text);
      return signature && encodeSignature(signature) === text ? signature : undefined;
    }),
  ),
];
