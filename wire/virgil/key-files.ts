// Keys as users and messages give them. node:crypto reads all but the vendor's own forms, which are read here.
import { createPrivateKey } from "node:crypto";
import { bytesOf, loadPrivateKey, loadPublicKey, UsageError } from "../../harness/index.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { CURVE25519_OID, keyOfScalar } from "./curve25519.ts";
import * as der from "./der.ts";
import { guarded, tried, VirgilError } from "./error.ts";
import { type PrivateKey, type PublicKey, privateKeyOf, publicKeyOf, publicKeyOfSpki, publicPem } from "./keys.ts";
import { decryptWithPassword, readPasswordScheme } from "./password.ts";
import { sign, verifies } from "./signature.ts";

/** In JSON a key is the base64 of its whole PEM text. */
export const publicKeyForJson = (key: PublicKey) => toBase64(publicPem(key));

/** Reads a public key from a message. Throws `VirgilError`. */
export function publicKeyFromJson(value: string): PublicKey {
  return publicKeyOfSpki(derIn(unwrapped(value)));
}

/** Reads a user's public key, certificate or private key. `name` is the setting. Throws `UsageError`. */
export function readPublicKey(material: string, name: string): PublicKey {
  const text = unwrapped(material);
  const own = [() => publicKeyOfSpki(derIn(text)), () => vendorPrivateKey(derIn(text)).publicKey]
    .map((read) => tried(read))
    .find((key): key is PublicKey => !(key instanceof VirgilError));
  return own ?? named(name, () => publicKeyOf(loadPublicKey(text, name)));
}

/** Reads a user's private key. `name` is the setting. Throws `UsageError`. */
export function readPrivateKey(material: string, name: string, password?: string): PrivateKey {
  const text = unwrapped(material);
  const own = tried(() => vendorPrivateKey(derIn(text), password));
  return named(name, () =>
    own instanceof VirgilError ? privateKeyOf(loadPrivateKey(text, name, password)) : whole(own),
  );
}

/** No form of key has room for the id of its card, so a line before the key gives it. */
export const withCardId = (id: string, key: string) => `Card id: ${id}\n${key}`;

export function splitCardId(material: string): { id?: string; key: string } {
  const [line = "", id] = /^[ \t]*card id:[ \t]*(\S+)\s*/im.exec(material) ?? [];
  return { id, key: material.replace(line, "") };
}

/** OpenSSL loads a key whose halves do not belong together, and every signature made with it would be refused. */
function whole(key: PrivateKey): PrivateKey {
  const sample = Buffer.from("sample");
  const signature = guarded("malformed", "it is damaged", () => sign(key, sample));
  if (!verifies(key.publicKey, sample, signature)) throw new VirgilError("malformed", "it is damaged");
  return key;
}

function named<Key>(name: string, load: () => Key): Key {
  const key = tried(load);
  if (key instanceof VirgilError) throw new UsageError(`${name} cannot be used: ${key.message}`);
  return key;
}

function unwrapped(material: string): string {
  const inside = fromBase64(material.replace(/\s/g, ""))?.toString();
  return inside?.includes("-----BEGIN") ? inside : material;
}

function derIn(material: string): Buffer {
  const bytes = bytesOf(material);
  // A file may have remarks, or a block of curve parameters, around its key.
  const block = /-----BEGIN [A-Z ]{0,20}KEY-----([^-]*)/.exec(material)?.[1];
  return block === undefined && bytes[0] === 0x30 ? bytes : Buffer.from(block ?? material, "base64");
}

/** A legacy Curve25519 key, or any key under the vendor's password schemes, whose PKCS#12 differs outside ASCII. */
function vendorPrivateKey(bytes: Buffer, password?: string): PrivateKey {
  const itemsIn = (source: Buffer) => der.itemsOf(der.decode(source, "the key").element, "the key");
  const [first, second] = itemsIn(bytes);
  const plain = der.isInteger(first)
    ? bytes
    : decryptWithPassword(readPasswordScheme(first), password ?? "", der.octetsOf(second, "the encrypted key"));
  const [version, ...rest] = itemsIn(plain);
  const isSec1 = der.integerOf(version, "the key's version") === 1n;
  const curve = isSec1 ? der.insideTag(rest[1], 0, "the curve") : der.itemsOf(rest[0], "the algorithm")[1];
  return guarded("malformed", "the private key is not valid", () => {
    if (tried(() => der.oidOf(curve, "the curve")) !== CURVE25519_OID) {
      if (plain === bytes) throw new VirgilError("unsupported", "the key is in none of the vendor's own forms");
      return privateKeyOf(createPrivateKey({ key: plain, format: "der", type: isSec1 ? "sec1" : "pkcs8" }));
    }
    const scalar = isSec1 ? rest[0] : itemsIn(der.octetsOf(rest[1], "the key"))[1];
    return privateKeyOf(keyOfScalar(der.toNumber(der.octetsOf(scalar, "the scalar"))));
  });
}
