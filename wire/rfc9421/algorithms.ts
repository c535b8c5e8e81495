// The six registered algorithms: section 3.3.
import { constants, createHmac, type KeyObject, sign, timingSafeEqual, verify } from "node:crypto";

interface Algorithm {
  /** The kinds of key that it suits, as `kindOf` names them. */
  keys: string[];
  hash?: string;
  padding?: number;
  saltLength?: number;
}

export const ALGORITHMS = {
  ed25519: { keys: ["ed25519"] },
  "ecdsa-p256-sha256": { keys: ["prime256v1"], hash: "sha256" },
  "ecdsa-p384-sha384": { keys: ["secp384r1"], hash: "sha384" },
  "rsa-v1_5-sha256": { keys: ["rsa"], hash: "sha256" },
  "rsa-pss-sha512": {
    keys: ["rsa", "rsa-pss"],
    hash: "sha512",
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength: 64,
  },
  "hmac-sha256": { keys: ["secret"], hash: "sha256" },
} satisfies Record<string, Algorithm>;

export type AlgorithmName = keyof typeof ALGORITHMS;
export const ALGORITHM_NAMES = Object.keys(ALGORITHMS) as AlgorithmName[];

/** Where a signature's form is not the algorithm's own. */
export interface Form {
  dsaEncoding?: "ieee-p1363" | "der";
  saltLength?: number;
}

function kindOf(key: KeyObject): string {
  return key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? key.type;
}

/** An RSA key does not say which of its two algorithms it is for. */
export function algorithmsFor(key: KeyObject): AlgorithmName[] {
  return ALGORITHM_NAMES.filter((name) => ALGORITHMS[name].keys.includes(kindOf(key)));
}

export function optionsOf(name: AlgorithmName, form: Form = {}) {
  const { hash, padding, saltLength }: Algorithm = ALGORITHMS[name];
  return { hash, padding, saltLength: form.saltLength ?? saltLength, dsaEncoding: form.dsaEncoding ?? "ieee-p1363" };
}

export function signWith(name: AlgorithmName, key: KeyObject, bytes: Buffer, form?: Form): Buffer {
  if (name === "hmac-sha256") return createHmac("sha256", key).update(bytes).digest();
  const { hash, ...options } = optionsOf(name, form);
  return sign(hash, bytes, { key, ...options });
}

export function verifyWith(
  name: AlgorithmName,
  key: KeyObject,
  bytes: Buffer,
  signature: Buffer,
  form?: Form,
): boolean {
  if (name === "hmac-sha256") {
    const due = signWith(name, key, bytes);
    return due.length === signature.length && timingSafeEqual(due, signature);
  }
  const { hash, ...options } = optionsOf(name, form);
  try {
    return verify(hash, bytes, { key, ...options }, signature);
  } catch {
    // Node throws at an ECDSA signature of the wrong length.
    return false;
  }
}
