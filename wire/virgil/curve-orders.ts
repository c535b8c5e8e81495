import { brainpoolP256r1, brainpoolP384r1, brainpoolP512r1 } from "@noble/curves/misc.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import type { PublicKey } from "./keys.ts";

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
