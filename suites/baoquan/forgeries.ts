// Ways to make a signature wrong.
import { constants, createHash, generateKeyPair, type KeyObject, privateEncrypt } from "node:crypto";
import { promisify } from "node:util";
import { AS_SPECIFIED, keyBits, type Message, type Signing, sign, signedBytes } from "../../wire/baoquan/signature.ts";
import type { Call } from "./call.ts";

type Forged = Required<Pick<Call, "forge">>;

export const withSignature = (signature: string | undefined): Forged => ({ forge: () => ({ signature }) });

export const signedAs = (change: Partial<Message>): Forged => ({
  forge: (message, key) => ({ signature: sign({ ...message, ...change }, key) }),
});

export const signedWith = (change: Partial<Signing>): Forged => ({
  forge: (message, key) => ({ signature: sign(message, key, { ...AS_SPECIFIED, ...change }) }),
});

export const signedBy = (other: KeyObject): Forged => ({ forge: (message) => ({ signature: sign(message, other) }) });

export const withBytes = (change: (signature: Buffer) => Buffer) =>
  signedWith({ encode: (signature) => change(signature).toString("base64") });

export function flipped(bytes: Buffer, bit: number): Buffer {
  return Buffer.from(bytes.map((byte, at) => (at === (bit >> 3) % bytes.length ? byte ^ (1 << (bit % 8)) : byte)));
}

/** A bit in the middle, so that the signature stays a number below the modulus. */
export const CORRUPTED = withBytes((signature) => flipped(signature, 512));

/** A server that takes both verifies nothing. Either alone has lesser causes, such as a swallowed padding error. */
export const BOTH_WRONG = { ...signedAs({ payload: "{}" }), and: CORRUPTED };

/** What stands before a SHA-256 digest in a PKCS#1 v1.5 block (RFC 8017, section 9.2). */
export const DIGEST_INFO = Buffer.from("3031300d060960864801650304020105000420", "hex");

/** A signature by the right key over a block whose content, or filling, is not that of PKCS#1 v1.5. */
export function withBlock(content: (digest: Buffer) => Buffer[], filling = 0xff): Forged {
  return {
    forge(message, key) {
      const tail = Buffer.concat([
        Buffer.of(0),
        ...content(createHash("sha256").update(signedBytes(message)).digest()),
      ]);
      const fill = Buffer.alloc(Math.ceil(keyBits(key) / 8) - 2 - tail.length, filling);
      const block = Buffer.concat([Buffer.of(0, 1), fill, tail]);
      return { signature: privateEncrypt({ key, padding: constants.RSA_NO_PADDING }, block).toString("base64") };
    },
  };
}

const strangers = new Map<number, Promise<KeyObject>>();

/** A key that no server knows. RSA keys are costly, so one process makes one of each size. */
export function strangerKey(modulusLength: number): Promise<KeyObject> {
  const key =
    strangers.get(modulusLength) ??
    promisify(generateKeyPair)("rsa", { modulusLength }).then((pair) => pair.privateKey);
  strangers.set(modulusLength, key);
  return key;
}
