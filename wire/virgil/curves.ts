// The little that needs arithmetic on a curve, which node:crypto does not offer.
import { brainpoolP256r1, brainpoolP384r1, brainpoolP512r1 } from "@noble/curves/misc.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import * as der from "./der.ts";
import { type Agreement, type PublicKey, partsOfSpki, publicKeyOfScalar } from "./keys.ts";

const CURVES = new Map(
  Object.entries({
    brainpoolP256r1,
    brainpoolP384r1,
    brainpoolP512r1,
    secp256k1,
    secp256r1: p256,
    secp384r1: p384,
    secp521r1: p521,
  }),
);

/** The group order n of an ECDSA key: a signature is as valid with n − s as with s. */
export function orderOf(key: PublicKey): bigint | undefined {
  return CURVES.get(key.type)?.Point.Fn.ORDER;
}

/**
 * An agreement whose secret begins with a zero byte, or undefined on a curve that is not listed here. It takes hundreds
 * of tries, so it counts up from a random scalar: each try is then one addition, and not three multiplications.
 */
export function countUpToLeadingZero(recipient: PublicKey): Agreement | undefined {
  const curve = CURVES.get(recipient.type);
  if (!curve) return undefined;
  const { Fn, Fp } = curve.Point;
  const point = curve.Point.fromBytes(partsOfSpki(recipient.spki).point);
  let scalar = der.toNumber(Buffer.from(curve.utils.randomSecretKey()));
  for (let shared = point.multiply(scalar); ; shared = shared.add(point), scalar++) {
    const secret = der.toBytes(shared.x, Fp.BYTES);
    if (secret[0] === 0) return { secret, ephemeral: publicKeyOfScalar(der.toBytes(scalar, Fn.BYTES), recipient) };
  }
}
