// Servers that take requests which the account's holder never signed.
import { constants, createHash, type KeyObject, publicDecrypt } from "node:crypto";
import { dig, parseJson } from "../../../harness/index.ts";
import { fieldsIn, formatOf, uploadsIn } from "../../../wire/baoquan/body.ts";
import { misreadings } from "../../../wire/baoquan/misreadings.ts";
import { AS_SPECIFIED, keyBits, type Message, signedBytes, verifies } from "../../../wire/baoquan/signature.ts";
import type { Call } from "../call.ts";
import { Refusal } from "../refusal.ts";
import {
  alsoTaking,
  type BaoquanFault,
  breaking,
  type Change,
  exempting,
  isGenuine,
  type Row,
  signatureOf,
} from "./kit.ts";

const bytesOf = (call: Call) => AS_SPECIFIED.decode(signatureOf(call));
const digestOf = ({ message }: Call) => createHash("sha256").update(signedBytes(message)).digest();

/** The padded block inside a signature. Undefined where the signature is no number below the modulus. */
function blockOf(call: Call, key: KeyObject): Buffer | undefined {
  try {
    return publicDecrypt({ key, padding: constants.RSA_NO_PADDING }, bytesOf(call));
  } catch {
    return undefined;
  }
}

const fallingBackTo = (id: string) =>
  alsoTaking((call, key) =>
    misreadings.some((slip) => slip.id === id && verifies(call.message, signatureOf(call), key, slip)),
  );

const alsoSignedWith = (...changes: Partial<Message>[]) =>
  alsoTaking((call, key) => changes.some((change) => verifies({ ...call.message, ...change }, signatureOf(call), key)));

/** Answers as it did before, without verifying, where `nameOf` gives a name that it has seen. */
function remembering(nameOf: (call: Call) => unknown): Change {
  return (sound) => {
    const answers = new Map<unknown, unknown>();
    return {
      inOrder(authenticate, perform, call) {
        const data = answers.get(nameOf(call)) ?? sound.inOrder(authenticate, perform, call);
        if (nameOf(call) !== undefined) answers.set(nameOf(call), data);
        return data;
      },
    };
  };
}

/** Takes the first registered key whose access key is near enough. */
function lookingUp(isNear: (registered: string, given: string) => boolean): Change {
  return (sound) => ({
    keyFor: (given, keys) =>
      sound.keyFor(keys.has(given) ? given : ([...keys.keys()].find((each) => isNear(each, given)) ?? given), keys),
  });
}

const storingFirst =
  (api: string): Change =>
  (sound) => ({
    inOrder(authenticate, perform, call) {
      if (call.api !== api) return sound.inOrder(authenticate, perform, call);
      const data = perform();
      authenticate();
      return data;
    },
  });

export const forgeryFaults: BaoquanFault[] = [
  ...breaking(
    "B-SIG-2",
    "leniency",
    ["sha1-also", "A SHA-1 signature is taken too", fallingBackTo("sha1")],
    ["pss-also", "A PSS signature is taken too", fallingBackTo("pss")],
    [
      "padding-unchecked",
      "The digest is looked for anywhere in the signature's block",
      alsoTaking((call, key) => blockOf(call, key)?.includes(digestOf(call))),
    ],
    [
      "digest-half-compared",
      "Only the first half of the digest is compared",
      alsoTaking((call, key) => blockOf(call, key)?.subarray(-32, -16).equals(digestOf(call).subarray(0, 16))),
    ],
  ),
  ...breaking("B-SIG-2", "forgery", [
    "block-for-signature",
    "The key's exponent is read as 1 too, so the padded digest passes for its own signature",
    alsoTaking((call) => bytesOf(call).subarray(-32).equals(digestOf(call))),
  ]),
  ...breaking("B-SIG-5", "leniency", [
    "signature-cut-to-size",
    "Bytes past the key's length are dropped from a signature",
    alsoTaking((call, key) =>
      verifies(call.message, AS_SPECIFIED.encode(bytesOf(call).subarray(0, keyBits(key) / 8)), key),
    ),
  ]),
  ...breaking(
    "B-SIG-5",
    "forgery",
    [
      "zero-signature",
      "A signature of zeros opens to no bytes, and comparing no bytes finds no difference",
      alsoTaking((call, key) => bytesOf(call).equals(Buffer.alloc(keyBits(key) / 8))),
    ],
    ["unverified", "No signature is verified", alsoTaking(() => true)],
    [
      "signature-optional",
      "A request without a signature is let through",
      exempting(({ fields }) => !("signature" in fields)),
    ],
    ["empty-signature", "An empty signature is let through", exempting(({ fields }) => fields.signature === "")],
    [
      "fails-open-on-length",
      "The exception for a signature of the wrong length is swallowed",
      alsoTaking((call, key) => bytesOf(call).length !== keyBits(key) / 8),
    ],
    [
      "fails-open-on-padding",
      "The padding error that a stranger's signature raises is swallowed",
      alsoTaking((call, key) => blockOf(call, key)?.subarray(0, 2).toString("hex") !== "0001"),
    ],
    [
      "fails-open-on-base64",
      "The exception for a signature that is not Base64 is swallowed",
      alsoTaking((call) => /[^\w+/=]/.test(signatureOf(call))),
    ],
    [
      "unverified-json-types",
      "A JSON body whose signature is true passes for verified",
      exempting(({ body, fields }) => formatOf(body.contentType) === "json" && fields.signature === "true"),
    ],
    ...(["multipart", "urlencoded", "json"] as const).map(
      (format): Row => [
        `unverified-${format}`,
        `The signature in a ${format} body is not verified`,
        alsoTaking(({ body }) => formatOf(body.contentType) === format),
      ],
    ),
    ...(["factoids", "attestation"] as const).map(
      (api): Row => [
        `unverified-${api}`,
        `The signature of a call to ${api} is not verified`,
        alsoTaking((call) => call.api === api),
      ],
    ),
    [
      "unverified-uploads",
      "The signature of a request with files is not verified",
      alsoTaking(({ entries }) => uploadsIn(entries).length > 0),
    ],
    ["stores-then-verifies", "An attestation is stored before its signature is verified", storingFirst("attestations")],
    ["adds-then-verifies", "Factoids are added before their signature is verified", storingFirst("factoids")],
    [
      "signed-text-remembered",
      "Values that verified once are taken under any signature",
      remembering(({ message }) => signedBytes(message).toString()),
    ],
    [
      "retry-unverified",
      "A signature is noted as seen before it is verified, so a forgery passes at its second try",
      (sound) => {
        const seen = new Set<string>();
        return alsoTaking((call) => seen.size === seen.add(signatureOf(call)).size)(sound);
      },
    ],
    [
      "unique-id-before-signature",
      "A known unique_id is answered before the signature is verified",
      remembering(({ message }) => dig(parseJson(message.payload), "unique_id")),
    ],
  ),
  ...breaking("B-SIG-6", "forgery", [
    "digest-uncompared",
    "Any well-padded signature by the account's key is taken",
    alsoTaking((call, key) => blockOf(call, key)?.subarray(0, 4).toString("hex") === "0001ffff"),
  ]),
  ...breaking(
    "B-SIG-6",
    "leniency",
    ["payload-optional", "A signature that leaves out the payload is taken too", fallingBackTo("payload-omitted")],
    ["tonce-optional", "A signature that leaves out tonce is taken too", alsoSignedWith({ tonce: "" })],
  ),
  ...breaking("B-SIG-6", "forgery", [
    "fails-open-on-missing-field",
    "The exception for a missing tonce is swallowed",
    exempting(({ fields }) => !("tonce" in fields)),
  ]),
  ...breaking(
    "B-SIG-6",
    "leniency",
    ["any-order", "A signature with access_key first is taken too", fallingBackTo("access-key-first")],
    ["any-verb", "A signature made for another verb is taken too", alsoSignedWith({ verb: "GET" }, { verb: "PUT" })],
  ),
  ...breaking(
    "B-SIG-6",
    "forgery",
    [
      "any-api-path",
      "A signature made for any of the APIs is taken",
      alsoSignedWith({ path: "/api/v1/factoids" }, { path: "/api/v1/attestation" }),
    ],
    [
      "path-hard-coded",
      "Every API takes a signature made for attestations",
      alsoSignedWith({ path: "/api/v1/attestations" }),
    ],
    ["signature-remembered", "A signature that verified once is not verified again", remembering(signatureOf)],
    [
      "replay-with-new-tonce",
      "A request that differs from a verified one only in tonce is not verified again",
      remembering(({ fields }) => JSON.stringify({ ...fields, tonce: undefined })),
    ],
    [
      "request-id-remembered",
      "A known request_id is answered before the signature is verified",
      remembering(({ fields }) => fields.request_id),
    ],
    [
      "second-payload-used",
      "The first of two payloads is verified, and the last is stored",
      (sound) => ({
        requireEachOnce() {},
        readPayload: (call) =>
          sound.readPayload({ ...call, message: { ...call.message, ...fieldsIn(call.entries.toReversed()) } }),
      }),
    ],
  ),
  ...breaking(
    "B-SIG-7",
    "leniency",
    [
      "compacted-also",
      "A signature over the payload written again without spaces is taken too",
      fallingBackTo("json-compacted"),
    ],
    ["sorted-also", "A signature over the payload with sorted keys is taken too", fallingBackTo("json-sorted")],
  ),
  ...breaking("B-SIG-7", "forgery", [
    "unverified-long",
    "A payload over 8 kB is not verified",
    alsoTaking(({ message }) => message.payload.length > 8000),
  ]),
  ...breaking("B-SIG-3", "forgery", [
    "unverified-beyond-ascii",
    "The exception for text beyond ASCII is swallowed",
    alsoTaking(({ message }) => /[\u0080-\uffff]/.test(message.payload)),
  ]),
  ...breaking("B-SIG-8", "leniency", [
    "verb-hard-coded",
    "Any verb is served, and verified as POST",
    (sound) => ({ ...alsoSignedWith({ verb: "POST" })(sound), requirePost() {} }),
  ]),
  ...breaking("B-KEY-1", "forgery", [
    "any-registered-key",
    "A signature by any account's key is taken",
    alsoTaking((call, _, keys) => [...keys.values()].some((key) => isGenuine(call, key, keys))),
  ]),
  ...breaking("B-KEY-2", "forgery", [
    "unknown-key-unverified",
    "Where no key is found, nothing is verified",
    () => ({
      inOrder(authenticate, perform) {
        try {
          authenticate();
        } catch (error) {
          if (!(error instanceof Refusal) || error.requirement !== "B-KEY-2") throw error;
        }
        return perform();
      },
    }),
  ]),
  ...breaking("B-KEY-2", "forgery", [
    "last-account-kept",
    "Where no key is found, the request goes on under the account of the one before",
    () => {
      let account = "";
      return {
        inOrder(authenticate, perform, { message }) {
          try {
            authenticate();
            account = message.access_key;
          } catch (error) {
            if (!(error instanceof Refusal) || error.requirement !== "B-KEY-2") throw error;
            message.access_key = account;
          }
          return perform();
        },
      };
    },
  ]),
  ...breaking(
    "B-KEY-2",
    "leniency",
    ["default-key", "An unknown access key falls back to the first account", lookingUp(() => true)],
    [
      "access-key-by-prefix",
      "An access key is found by its beginning",
      lookingUp((each, given) => each.startsWith(given)),
    ],
    [
      "access-key-as-pattern",
      "The access key % matches any account, as in SQL",
      lookingUp((_, given) => given === "%"),
    ],
  ),
  ...breaking("B-KEY-2", "forgery", [
    "inherited-access-keys",
    "Keys are looked up in a plain object, so constructor counts as an account",
    exempting(({ message }) => message.access_key in {}),
  ]),
];
