import type { Envelope } from "./envelope.ts";
import { recoverer } from "./keys.ts";
import { ESCAPES_DIFFER, encodings, misreadings, type Slip, signersSlips } from "./misreadings.ts";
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

const kinOf = (slip: Slip) => (slip.kin ?? []).map((form) => ({ ...slip, ...form }));
const SPACING = misreadings.findIndex(({ id }) => id === "json-python-spacing");

/** Kin come last, since one may give the same bytes as a smaller mistake. Spaces that travel too are not the mistake. */
const FORMS = [
  ...misreadings.toSpliced(SPACING, 0, ESCAPES_DIFFER, ...kinOf(ESCAPES_DIFFER)),
  ...signersSlips,
  ...[...misreadings, ...signersSlips].flatMap(kinOf),
];

export interface Diagnosis {
  slip: Slip;
  /** The bytes that were hashed. */
  preimage: Buffer;
  signer?: string;
}

/** The mistake under which a signature that is not valid as specified is by one of `signers`. */
export function diagnose(message: Envelope, signers: readonly string[]): Diagnosis | undefined {
  const tried = new Set<string>();
  const recoverers = new Map<string, ReturnType<typeof recoverer>>();
  let signer: string | undefined;
  const fits = (signing: Signing, preimage: Buffer) => {
    const [digest, signature] = [signing.hash(preimage), signing.decode(message.signature)];
    const read = `${signature?.toString("hex")}`;
    const recover = recoverers.get(read) ?? recoverer(signature);
    recoverers.set(read, recover);
    signer = tried.size < tried.add(`${digest.toString("hex")} ${read}`).size ? recover(digest) : undefined;
    return signers.includes(signer ?? "");
  };
  if (message.payload === undefined || fits(AS_SPECIFIED, preimageOf(message))) return undefined;
  // A signer that gets the hash wrong may well leave its keys unsorted too, so each mistake also gets the bytes sent.
  const found = [
    ...FORMS.map((slip) => ({ slip, preimage: preimageOf(message, slip) })),
    ...FORMS.map((slip) => ({ slip, preimage: slip.preimage(message.sent) })),
  ].find(({ slip, preimage }) => fits(slip, preimage));
  return found && { ...found, signer };
}

/** The mistake in how a signature is written, which leaves it valid. */
export function encodingSlip(signature: unknown): Slip | undefined {
  return encodings.find((candidate) => candidate.decode(signature));
}

/** Seconds reach this in the year 5138, and milliseconds passed it in 1973. */
export function isInMilliseconds(timestamp: unknown): boolean {
  return typeof timestamp === "number" && timestamp >= 1e11 && timestamp < 1e14;
}
