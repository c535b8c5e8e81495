// Keys, each with the forgeries that are special to its algorithm.
import {
  constants,
  createHash,
  createHmac,
  createPrivateKey,
  generateKeyPair,
  type KeyObject,
  privateEncrypt,
  publicDecrypt,
  randomBytes,
  randomInt,
  type SignKeyObjectInput,
  sign,
} from "node:crypto";
import { promisify } from "node:util";
import type { Impact } from "../model/impact.ts";

export interface Forged {
  /** Follows "whose signature is". */
  how: string;
  signature: Buffer;
  impact?: Impact;
}

export interface Signer {
  sign(bytes: Buffer): Buffer;
  /** Another key of the same kind. */
  stranger(): Signer | Promise<Signer>;
  /** What a server may hold when its key was never set, by a name that follows "signed with". */
  emptyKeys?: Record<string, Signer["sign"]>;
  special?(bytes: Buffer): Forged[];
  /** How many bytes at a signature's end prove nothing, as a recovery id does. They are never altered alone. */
  slack?: number;
}

export function hmacSigner(hash: string, secret: Uint8Array | string): Signer {
  const signWith = (key: Uint8Array | string) => (bytes: Buffer) => createHmac(hash, key).update(bytes).digest();
  return {
    sign: signWith(secret),
    stranger: () => hmacSigner(hash, randomBytes(32)),
    emptyKeys: { "an empty secret": signWith(""), 'the secret "undefined"': signWith("undefined") },
    special: (bytes) => [
      { how: "a plain hash without the secret", signature: createHash(hash).update(bytes).digest() },
    ],
  };
}

/** A cookie or a bearer token, which is the same whatever the request. Encode it with `tokenText`. */
export function tokenSigner(token: () => string): Signer {
  return {
    sign: () => Buffer.from(token(), "latin1"),
    // Digits fit whichever alphabet the token has.
    stranger: () => tokenSigner(() => token().replace(/[a-z\d]/gi, () => String(randomInt(10)))),
    // In base64 the last character has bits that mean nothing, and padding may follow it.
    get slack() {
      return /.?=*$/.exec(token())?.[0].length;
    },
  };
}

/** What a header cannot carry, or what would end a cookie, becomes a zero. */
export const tokenText = (token: Buffer): string => token.toString("latin1").replace(/[^!-:<-~]/g, "0");

/** What stands before the 32 bytes of an Ed25519 seed in PKCS#8. */
const ED25519_PKCS8 = Buffer.from("302e020100300506032b657004220420", "hex");

/** `signWith` signs with the real key. */
export function ed25519Signer(signWith: Signer["sign"]): Signer {
  const ofSeed = (seed: Buffer) => (bytes: Buffer) =>
    sign(null, bytes, createPrivateKey({ key: Buffer.concat([ED25519_PKCS8, seed]), format: "der", type: "pkcs8" }));
  // NaCl verifies a signature and a message joined together, so a 65th byte would pass for the message's first.
  const spill = Buffer.from(" ");
  return {
    sign: signWith,
    stranger: () => ed25519Signer(ofSeed(randomBytes(32))),
    emptyKeys: { "a key of zeros": ofSeed(Buffer.alloc(32)) },
    special: (bytes) => [
      {
        how: "65 bytes long and over other bytes",
        signature: Buffer.concat([signWith(Buffer.concat([spill, bytes])), spill]),
      },
    ],
  };
}

export type KeyOptions = Pick<SignKeyObjectInput, "dsaEncoding" | "padding" | "saltLength"> & { hash?: string };

/** For an Ed25519, ECDSA or RSA private key. The default hash is SHA-256. */
export function keySigner(key: KeyObject, options: KeyOptions = {}): Signer {
  const { hash = "sha256", ...format } = options;
  if (key.asymmetricKeyType === "ed25519") return ed25519Signer((bytes) => sign(null, bytes, key));
  const signBytes = (bytes: Buffer) => sign(hash, bytes, { key, ...format });
  return {
    sign: signBytes,
    stranger: async () => keySigner(await strangerLike(key), options),
    special: (bytes) =>
      key.asymmetricKeyType === "ec"
        ? ecdsaForgeries(format.dsaEncoding === "ieee-p1363" ? signBytes(bytes).length : "der")
        : rsaForgeries(key, signBytes(bytes), format.padding),
  };
}

/** A verifier that lets zero through finds that its equation holds for any message. `width` is that of r and s together. */
export function ecdsaForgeries(width: number | "der", suffix: Uint8Array = Buffer.alloc(0)): Forged[] {
  const pair = (r: number, s: number) => {
    if (width === "der") return Buffer.of(0x30, 6, 2, 1, r, 2, 1, s);
    return Buffer.concat([r, s].flatMap((value) => [Buffer.alloc(width / 2 - 1), Buffer.of(value)]));
  };
  return [
    { how: "the numbers r = 0 and s = 0", signature: Buffer.concat([pair(0, 0), suffix]) },
    { how: "the numbers r = 1 and s = 0", signature: Buffer.concat([pair(1, 0), suffix]) },
  ];
}

function rsaForgeries(key: KeyObject, valid: Buffer, padding: number | undefined): Forged[] {
  const one = { how: "the number 1", signature: Buffer.concat([Buffer.alloc(valid.length - 1), Buffer.of(1)]) };
  if (key.asymmetricKeyType !== "rsa") return [one];
  const padded = publicDecrypt({ key, padding: constants.RSA_NO_PADDING }, valid);
  const unsigned = { how: "only the padded digest", signature: padded };
  if (padding === constants.RSA_PKCS1_PSS_PADDING) return [one, unsigned];
  // A verifier that stops reading at the digest can be forged for, though only if a key's exponent is small.
  const loose = privateEncrypt(key, Buffer.concat([publicDecrypt(key, valid), Buffer.from("more")]));
  return [one, unsigned, { how: "over the digest and more bytes after it", signature: loose, impact: "leniency" }];
}

/** An RSA key is slow to make, so one of each kind serves the whole process. */
const strangers = new Map<string, Promise<KeyObject>>();

function strangerLike({ asymmetricKeyType, asymmetricKeyDetails }: KeyObject): Promise<KeyObject> {
  const { namedCurve = "", modulusLength = 2048 } = asymmetricKeyDetails ?? {};
  const kind = `${namedCurve} ${modulusLength}`;
  const generate = promisify(generateKeyPair);
  const make = () => (asymmetricKeyType === "ec" ? generate("ec", { namedCurve }) : generate("rsa", { modulusLength }));
  const key = strangers.get(kind) ?? make().then(({ privateKey }) => privateKey);
  strangers.set(kind, key);
  return key;
}
