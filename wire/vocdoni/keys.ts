import type { KeyObject } from "node:crypto";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { loadPrivateKey, loadPublicKey, UsageError } from "../../harness/index.ts";

/** Ethereum writes the recovery bit as 27 or 28. */
export const V_BASE = 27;
export const CURVE_ORDER = secp256k1.Point.Fn.ORDER;

// A run signs about a thousand times. The wider table is built on first use, and pays for itself after a hundred.
secp256k1.Point.BASE.precompute(8);

export const keccak256 = (bytes: Uint8Array): Buffer => Buffer.from(keccak_256(bytes));

export class Account {
  readonly #secret: Uint8Array;
  #address: string | undefined;

  constructor(secret: Uint8Array = secp256k1.utils.randomSecretKey()) {
    this.#secret = secret;
  }

  /** Worked out on demand, since most strangers only ever sign. */
  get address(): string {
    this.#address ??= addressOf(secp256k1.getPublicKey(this.#secret, false));
    return this.#address;
  }

  get privateKey(): string {
    return `0x${Buffer.from(this.#secret).toString("hex")}`;
  }

  /** Gives r, a low s, and v as 27 or 28. The nonce is that of RFC 6979, unless a random one is asked for. */
  sign(digest: Uint8Array, randomNonce = false): Buffer {
    const options = { prehash: false, format: "recovered", extraEntropy: randomNonce } as const;
    const signature = Buffer.from(secp256k1.sign(digest, this.#secret, options));
    return Buffer.concat([signature.subarray(1), Buffer.of(V_BASE + signature.readUInt8(0))]);
  }
}

/** What the key zero would sign, with the nonce 1. It recovers to the point at infinity, which is nobody's key. */
export function signWithZeroKey(digest: Buffer): Buffer {
  const z = BigInt(`0x${digest.toString("hex")}`) % CURVE_ORDER;
  const isHigh = z > CURVE_ORDER / 2n;
  const rs = new secp256k1.Signature(secp256k1.Point.BASE.x, isHigh ? CURVE_ORDER - z : z).toBytes("compact");
  return Buffer.concat([rs, Buffer.of(V_BASE + Number(isHigh))]);
}

/** The address that made a signature. Almost any 65 bytes give some address, so it must be compared with a known one. */
export function recover(digest: Uint8Array, signature: Buffer | undefined): string | undefined {
  return addressAt(signature && pointOf(digest, signature));
}

/**
 * `recover` for many digests under one signature, at a fifth of the cost. Another digest only moves the key along the
 * generator, whose multiples come from a table.
 */
export function recoverer(signature: Buffer | undefined): (digest: Uint8Array) => string | undefined {
  const { BASE, Fn } = secp256k1.Point;
  const anchor = keccak256(Buffer.from("any digest"));
  const anchored = signature && pointOf(anchor, signature);
  if (!anchored) return (digest) => recover(digest, signature);
  const rInverse = Fn.inv(bytesToNumberBE(signature.subarray(0, 32)));
  const shiftTo = (digest: Uint8Array) => Fn.create((bytesToNumberBE(anchor) - bytesToNumberBE(digest)) * rInverse);
  return (digest) =>
    digest.length === anchor.length
      ? addressAt(anchored.add(BASE.multiplyUnsafe(shiftTo(digest))))
      : recover(digest, signature);
}

function pointOf(digest: Uint8Array, signature: Buffer) {
  try {
    const parsed = secp256k1.Signature.fromBytes(signature.subarray(0, 64), "compact");
    return parsed.addRecoveryBit(signature.readUInt8(64) - V_BASE).recoverPublicKey(digest);
  } catch {
    return undefined;
  }
}

function addressAt(point: ReturnType<typeof pointOf>): string | undefined {
  return point && !point.is0() ? addressOf(point.toBytes(false)) : undefined;
}

/** The same r and s, under which another address is recovered. */
export function withOtherV(signature: Buffer): Buffer {
  return Buffer.concat([signature.subarray(0, 64), Buffer.of(2 * V_BASE + 1 - signature.readUInt8(64))]);
}

/** The ways of writing one signature that real software reads. Wallets use none of them. */
export interface Encoding {
  withoutPrefix?: boolean;
  zeroBasedV?: boolean;
  upperCase?: boolean;
  highS?: boolean;
}

export function encodeSignature(signature: Buffer, encoding: Encoding = {}): string {
  const bytes = Buffer.from(signature);
  let bit = bytes.readUInt8(64) - V_BASE;
  if (encoding.highS) {
    const s = BigInt(`0x${bytes.toString("hex", 32, 64)}`);
    bytes.write((CURVE_ORDER - s).toString(16).padStart(64, "0"), 32, "hex");
    bit ^= 1;
  }
  bytes.writeUInt8(encoding.zeroBasedV ? bit : V_BASE + bit, 64);
  const hex = bytes.toString("hex");
  return (encoding.withoutPrefix ? "" : "0x") + (encoding.upperCase ? hex.toUpperCase() : hex);
}

/** Reads every `Encoding`, and gives 65 bytes with v as 27 or 28. */
export function decodeSignature(text: unknown): Buffer | undefined {
  const [, rs, v] = (typeof text === "string" && /^(?:0x)?([0-9a-f]{128})(00|01|1b|1c)$/i.exec(text)) || [];
  if (rs === undefined || v === undefined) return undefined;
  return Buffer.concat([Buffer.from(rs, "hex"), Buffer.of(V_BASE + (Number.parseInt(v, 16) % V_BASE))]);
}

/** Loads 32 bytes in hex, or a secp256k1 key in any form that `loadPrivateKey` reads. `name` is the setting. */
export function loadAccount(material: string, name: string, passphrase?: string): Account {
  const hex = hexIn(material);
  if (hex !== undefined && hex.length < 90 && hex.length !== 64) {
    const kind = hex.length === 40 ? ", which is an address" : "";
    throw new UsageError(`${name} must have 64 hex digits, and has ${hex.length}${kind}`);
  }
  const secret =
    hex?.length === 64
      ? Buffer.from(hex, "hex")
      : Buffer.from(onCurve(loadKeyFile(material, name, passphrase), name).d ?? "", "base64url");
  if (!secp256k1.utils.isValidSecretKey(secret)) throw new UsageError(`${name} is outside the range of secp256k1`);
  return new Account(secret);
}

function loadKeyFile(material: string, name: string, passphrase?: string): KeyObject {
  if (/^0x/i.test(material)) throw new UsageError(`${name} must be 0x and 64 hex digits`);
  if (/^\{.*"crypto"\s*:/is.test(material)) {
    throw new UsageError(`${name} looks like a wallet's keystore, which is not read; export the key as hex`);
  }
  return loadPrivateKey(material, name, passphrase);
}

/** Loads an address, a public key in hex, or a public key or certificate that OpenSSL reads. Gives the address. */
export function loadAddress(material: string, name: string): string {
  const hex = hexIn(material);
  if (hex === undefined && !/^0x/i.test(material)) {
    const { x = "", y = "" } = onCurve(loadPublicKey(material, name), name);
    return addressOf(Buffer.concat([Buffer.of(4), Buffer.from(x, "base64url"), Buffer.from(y, "base64url")]));
  }
  if (hex?.length === 40) {
    const address = withChecksum(hex.toLowerCase());
    const hasChecksum = /[a-f]/.test(hex) && /[A-F]/.test(hex);
    if (!hasChecksum || address === `0x${hex}`) return address;
    throw new UsageError(`${name} has a wrong checksum in its capital letters, so it is probably mistyped`);
  }
  try {
    return addressOf(secp256k1.Point.fromHex(hex?.length === 128 ? `04${hex}` : (hex ?? "")).toBytes(false));
  } catch {
    throw new UsageError(`${name} must be an address (0x and 40 hex digits) or a secp256k1 public key`);
  }
}

function hexIn(material: string): string | undefined {
  return /^(?:0x)?([0-9a-f]*)$/i.exec(material.trim())?.[1];
}

function onCurve(key: KeyObject, name: string) {
  if (key.asymmetricKeyDetails?.namedCurve !== "secp256k1") throw new UsageError(`${name} must be a secp256k1 key`);
  return key.export({ format: "jwk" });
}

function addressOf(uncompressedKey: Uint8Array): string {
  return withChecksum(keccak256(uncompressedKey.subarray(1)).toString("hex", 12));
}

/** EIP-55. Every address here is in this form, so two compare as strings. */
function withChecksum(hex: string): string {
  const hash = keccak256(Buffer.from(hex)).toString("hex");
  return `0x${hex.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at) >= "8" ? letter.toUpperCase() : letter))}`;
}
