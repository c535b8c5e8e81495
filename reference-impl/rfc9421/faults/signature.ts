// Faults in reading the two fields, in choosing a key and a signature, and in verifying it.
import { constants, createSecretKey } from "node:crypto";
import { signWith } from "../../../wire/rfc9421/algorithms.ts";
import { attempt, Invalid, invalid, linesOf } from "../../../wire/rfc9421/message.ts";
import { fromBase64url, type Signature } from "../../../wire/rfc9421/signatures.ts";
import type { Rules } from "../rules.ts";
import { type Bug, fault } from "./fault.ts";

const HMAC = { config: { algorithm: "hmac-sha256" } } as const;
const NO_SIGNATURE: Signature = { label: "none", input: [[], new Map()], bytes: Buffer.alloc(0) };

/** Also takes the signatures of which `isTaken` says so. */
const alsoVerifies =
  (isTaken: (sound: Rules["verifies"], ...given: Parameters<Rules["verifies"]>) => boolean): Bug["rules"] =>
  ({ verifies }) => ({ verifies: (...given) => verifies(...given) || isTaken(verifies, ...given) });
const alsoOver = (change: (base: string) => string) =>
  alsoVerifies((verifies, key, signed, ...rest) => verifies(key, Buffer.from(change(signed.toString())), ...rest));

export const signatureFaults: Bug[] = [
  fault(
    "unverified",
    "H-SIG-1",
    "forgery",
    "Never looks at the result of verifying",
    () => ({ verifies: () => true }),
    { eachOperation: true },
  ),
  fault(
    "empty-signature",
    "H-SIG-1",
    "forgery",
    "Takes an empty signature",
    alsoVerifies((_, __, ___, { length }) => length === 0),
  ),
  fault(
    "prefix-compared",
    "H-SIG-1",
    "forgery",
    "Compares only as many bytes of an HMAC as were sent",
    alsoVerifies((_, { algorithm, key }, signed, signature) =>
      signWith(algorithm, key, signed).subarray(0, signature.length).equals(signature),
    ),
    HMAC,
  ),
  fault(
    "signature-cut",
    "H-SIG-1",
    "leniency",
    "Reads only the first 64 bytes of a signature",
    alsoVerifies((verifies, key, signed, signature, form) => verifies(key, signed, signature.subarray(0, 64), form)),
  ),
  fault(
    "empty-secret",
    "H-SIG-1",
    "forgery",
    "Also tries a second secret that was never set",
    alsoVerifies((verifies, key, ...rest) => verifies({ ...key, key: createSecretKey(Buffer.of(0)) }, ...rest)),
    HMAC,
  ),
  fault(
    "undecodable-passes",
    "H-SIG-1",
    "forgery",
    "Goes on when Signature cannot be parsed",
    ({ dictionary, paired, choose }) => ({
      dictionary(text, name) {
        const members = attempt(() => dictionary(text, name));
        if (!(members instanceof Invalid)) return members;
        if (name !== "Signature") throw members;
        return new Map([["*", [true, new Map()]]]);
      },
      paired: (inputs, signatures, read) => (signatures.has("*") ? [] : paired(inputs, signatures, read)),
      choose: (all, ...steps) => (all.length > 0 ? choose(all, ...steps) : NO_SIGNATURE),
    }),
  ),
  fault(
    "no-pair-passes",
    "H-FLD-1",
    "forgery",
    "Finds no signature to be wrong where no label is in both fields",
    ({ paired, choose }) => ({
      paired: (inputs, signatures, read) =>
        [...inputs.keys()].some((label) => signatures.has(label)) ? paired(inputs, signatures, read) : [],
      choose: (all, ...steps) => (all.length > 0 ? choose(all, ...steps) : NO_SIGNATURE),
    }),
  ),
  fault(
    "paired-by-position",
    "H-FLD-1",
    "leniency",
    "Pairs the two fields by position and not by label",
    ({ paired }) => ({
      paired: (inputs, signatures, read) =>
        paired(inputs, new Map([...signatures.values()].map((each, at) => [[...inputs.keys()][at] ?? "", each])), read),
    }),
  ),
  fault("either-base64", "H-FLD-2", "leniency", "Takes Base64url as well as Base64", ({ dictionary }) => ({
    dictionary: (text, name) =>
      dictionary(
        name === "Signature"
          ? text.replace(/:[\w=-]*:/g, (bytes) => bytes.replaceAll("-", "+").replaceAll("_", "/"))
          : text,
        name,
      ),
  })),
  fault("signature-as-string", "H-FLD-2", "leniency", "Takes a String for a signature", ({ signatureBytes }) => ({
    signatureBytes: (member) =>
      typeof member[0] === "string" ? Buffer.from(member[0], "base64") : signatureBytes(member),
  })),
  fault("types-unchecked", "H-PAR-1", "leniency", "Converts parameters of any type", () => ({ checkTypes() {} })),
  fault(
    "any-method-as-get",
    "H-SIG-2",
    "forgery",
    "Falls back to a base with the method GET",
    alsoOver((base) => base.replace(/^"@method": .*/m, '"@method": GET')),
  ),
  fault(
    "params-line-optional",
    "H-SIG-4",
    "leniency",
    "Falls back to a base without the @signature-params line",
    alsoOver((base) => base.replace(/\n.*$/, "")),
  ),
  fault("keyid-ignored", "H-KEY-1", "leniency", "Requires a keyid, and uses its one key whatever that says", () => ({
    keyFor: (_, known) => known,
  })),
  fault("alg-ignored", "H-ALG-1", "leniency", "Never reads alg", () => ({ withAlgorithm: (_, key) => key })),
  fault("jose-names", "H-ALG-2", "leniency", "Takes JOSE's name for the algorithm", ({ withAlgorithm }) => ({
    withAlgorithm: (alg, key) => (alg === "EdDSA" ? key : withAlgorithm(alg, key)),
  })),
  fault(
    "public-key-as-secret",
    "H-ALG-3",
    "forgery",
    "Lets alg make an HMAC secret of the public key",
    ({ withAlgorithm }) => ({
      withAlgorithm: (alg, known) =>
        alg === "hmac-sha256"
          ? {
              ...known,
              algorithm: alg,
              key: createSecretKey(Buffer.from(known.key.export({ type: "spki", format: "pem" }))),
            }
          : withAlgorithm(alg, known),
    }),
  ),
  fault(
    "der-as-well",
    "H-ALG-4",
    "leniency",
    "Takes ECDSA signatures in DER too",
    alsoVerifies((verifies, key, signed, signature) => verifies(key, signed, signature, { dsaEncoding: "der" })),
    { config: { algorithm: "ecdsa-p256-sha256" } },
  ),
  fault(
    "any-salt",
    "H-ALG-6",
    "leniency",
    "Verifies RSA-PSS with a salt of any length",
    alsoVerifies((verifies, key, signed, signature) =>
      verifies(key, signed, signature, { saltLength: constants.RSA_PSS_SALTLEN_AUTO }),
    ),
    { config: { algorithm: "rsa-pss-sha512" } },
  ),
  fault("signature-first-line", "H-VAL-11", "rejection", "Reads only the first line of each signature field", () => ({
    field: (message, name) => linesOf(message, name)[0],
  })),
  fault(
    "label-in-pattern",
    "H-VAL-12",
    "rejection",
    "Finds the signature with a pattern that has the label sig1 in it",
    ({ choose }) => ({
      choose: (all, ...steps) =>
        all.some(({ label }) => label === "sig1") ? choose(all, ...steps) : invalid("H-FLD-1", "there is no sig1"),
    }),
  ),
  fault(
    "order-in-pattern",
    "H-VAL-10",
    "rejection",
    "Reads the parameters with a pattern that wants created first",
    ({ checkTypes }) => ({
      checkTypes: (parameters) =>
        [...parameters.keys()][0] === "created"
          ? checkTypes(parameters)
          : invalid("H-FLD-2", "the input does not match"),
    }),
  ),
  fault(
    "last-error-forgotten",
    "H-APP-7",
    "forgery",
    "Passes a request whose second signature has an unknown key, whatever the first was",
    ({ choose }) => ({
      choose(all, checkPolicy, verify) {
        const [, second] = all;
        const outcome = second && attempt(() => verify(second));
        return second && outcome instanceof Invalid && outcome.requirement === "H-KEY-1"
          ? second
          : choose(all, checkPolicy, verify);
      },
    }),
  ),
  fault(
    "policy-on-another-signature",
    "H-APP-7",
    "forgery",
    "Lets one signature meet the policy and another verify",
    ({ choose }) => ({
      choose(all, checkPolicy, verify) {
        choose(all, checkPolicy, () => {});
        return choose(all, () => {}, verify);
      },
    }),
  ),
];

/** For a server that wants Base64url, and so cannot read the characters of standard Base64. */
export const readsBase64url = ({ dictionary }: Rules): Partial<Rules> => ({
  dictionary: (text, name) =>
    name !== "Signature"
      ? dictionary(text, name)
      : /[+/]|=:(,|$)/.test(text)
        ? invalid("H-FLD-2", "Signature is not in Base64url")
        : dictionary(fromBase64url(text), name),
});
