// Some valid values come up by chance: a secret or an r with a leading zero, a high s. A server that mishandles one
// would fail any check now and then. So ordinary requests avoid them, and one check asks for each.
import { USUAL_HASH } from "../../wire/virgil/algorithms.ts";
import { countUpToLeadingZero, orderOf } from "../../wire/virgil/curves.ts";
import { type Agreement, agreeWith, type PrivateKey, type PublicKey } from "../../wire/virgil/keys.ts";
import type { Identity } from "../../wire/virgil/messages.ts";
import { readPair, signBare, writePair, writeSignature } from "../../wire/virgil/signature.ts";
import { tokenSignedWith } from "../../wire/virgil/validation-token.ts";

export type SignatureForm = "ordinary" | "high-s" | "short-r";

function drawAgreement(key: PublicKey, fits: (firstByte?: number) => boolean): Agreement {
  for (;;) {
    const agreement = agreeWith(key);
    if (fits(agreement.secret[0])) return agreement;
  }
}

const agreements = new WeakMap<PublicKey, Agreement>();

/** One serves a whole run, since it costs more than all else in a request. Content keys and IVs are still fresh. */
export function ordinaryAgreement(key: PublicKey): Agreement | undefined {
  if (key.family === "rsa") return undefined;
  const agreement = agreements.get(key) ?? drawAgreement(key, (first) => first !== 0);
  agreements.set(key, agreement);
  return agreement;
}

export function agreementWithLeadingZero(key: PublicKey): Agreement {
  return countUpToLeadingZero(key) ?? drawAgreement(key, (first) => first === 0);
}

/** A bare signature. The form counts only for ECDSA keys. */
export function signInForm(key: PrivateKey, message: Buffer, hash = USUAL_HASH, form: SignatureForm = "ordinary") {
  const order = orderOf(key.publicKey);
  if (order === undefined) return signBare(key, message, hash);
  const widthOf = (value: bigint) => Math.ceil(value.toString(16).length / 2);
  for (;;) {
    const { r, s } = readPair(signBare(key, message, hash));
    const lowS = s > order / 2n ? order - s : s;
    // Even with the byte that DER adds for its sign, a short r is narrower than the field.
    const fits =
      form === "short-r"
        ? widthOf(r << 1n) < widthOf(order)
        : widthOf(r) === widthOf(order) && widthOf(lowS) === widthOf(order / 2n);
    if (fits) return writePair({ r, s: form === "high-s" ? order - lowS : lowS });
  }
}

/** A server may verify an application's tokens with the code that verifies requests. */
export function ordinaryToken(identity: Identity, key: PrivateKey): string {
  return tokenSignedWith((message) => writeSignature({ hash: USUAL_HASH, bare: signInForm(key, message) }), identity);
}
