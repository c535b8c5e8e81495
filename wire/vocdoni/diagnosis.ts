import type { Envelope } from "./envelope.ts";
import { recover } from "./keys.ts";
import { encodings, misreadings, type Slip, signersSlips } from "./misreadings.ts";
import { AS_SPECIFIED, digestOf, type Signable, type Signing } from "./signing.ts";

/** The bytes that are hashed for a message. */
export function preimageOf(message: Signable, signing = AS_SPECIFIED): Buffer {
  return signing.preimage(signing.text(message));
}

const ANY_SIGNATURE = Buffer.alloc(65, 27);

/** The mistakes that would sign a message otherwise than the specification does, one for each different result. */
export function slipsThatChange(message: Signable): Slip[] {
  const resultOf = (signing: Signing) =>
    [
      digestOf(signing.text(message), signing).toString("hex"),
      signing.encode(ANY_SIGNATURE),
      signing.timestamp(1000),
    ].join();
  const seen = new Set([resultOf(AS_SPECIFIED)]);
  return misreadings.filter((candidate) => seen.size < seen.add(resultOf(candidate)).size);
}

/** Kin come last, since one may give the same bytes as a smaller mistake. */
const FORMS = [
  ...misreadings,
  ...signersSlips,
  ...[...misreadings, ...signersSlips].flatMap((slip) => (slip.kin ?? []).map((form) => ({ ...slip, ...form }))),
];

export interface Diagnosis {
  slip: Slip;
  /** The bytes that were hashed. */
  preimage: Buffer;
}

/** The mistake under which a signature that is not valid as specified is by one of `signers`. */
export function diagnose(message: Envelope, signers: readonly string[]): Diagnosis | undefined {
  const tried = new Set<string>();
  const fits = (signing: Signing, preimage: Buffer) => {
    const [digest, signature] = [signing.hash(preimage), signing.decode(message.signature)];
    const attempt = `${digest.toString("hex")} ${signature?.toString("hex")}`;
    return tried.size < tried.add(attempt).size && signers.includes(recover(digest, signature) ?? "");
  };
  if (message.payload === undefined || fits(AS_SPECIFIED, preimageOf(message))) return undefined;
  // A signer that gets the hash wrong may well leave its keys unsorted too, so each mistake also gets the bytes sent.
  return [
    ...FORMS.map((slip) => ({ slip, preimage: preimageOf(message, slip) })),
    ...FORMS.map((slip) => ({ slip, preimage: slip.preimage(message.sent) })),
  ].find(({ slip, preimage }) => fits(slip, preimage));
}

/** The mistake in how a signature is written, which leaves it valid. */
export function encodingSlip(signature: unknown): Slip | undefined {
  return encodings.find((candidate) => candidate.decode(signature));
}

/** Seconds reach this in the year 5138, and milliseconds passed it in 1973. */
export function isInMilliseconds(timestamp: unknown): boolean {
  return typeof timestamp === "number" && timestamp >= 1e11 && timestamp < 1e14;
}
