// Keys in the forms that Node does not read itself. The libraries load only when such a key is given.
import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject, X509Certificate } from "node:crypto";
import { createRequire } from "node:module";
import type Forge from "node-forge";
import type Sshpk from "sshpk";
import { dig, isObject, parseJson } from "../base/json.ts";

const load = createRequire(import.meta.url);

/** A sequence that begins with the version 3 and then a content of the type "data". */
const PKCS12_START = /^30(8\d(..){0,3}|..)02010330(8\d(..){0,3}|..)06092a864886f70d010701/;

export function isPkcs12(der: Buffer): boolean {
  return PKCS12_START.test(der.toString("hex", 0, 32));
}

export function openPkcs12(der: Buffer, passphrase: string): { keys: KeyObject[]; certificates: X509Certificate[] } {
  const { asn1, pkcs12, pki } = load("node-forge") as typeof Forge;
  const bytesOf = (value: Forge.asn1.Asn1) => Buffer.from(asn1.toDer(value).getBytes(), "binary");
  const tree = asn1.fromDer(der.toString("binary"));
  const open = (password: string) =>
    pkcs12.pkcs12FromAsn1(tree, password).safeContents.flatMap((each) => each.safeBags);
  let bags: Forge.pkcs12.Bag[];
  try {
    bags = open(passphrase);
  } catch {
    // Beyond ASCII, the checksum takes the passphrase as UTF-16 and AES takes it as UTF-8. forge has one form for both.
    (tree.value as Forge.asn1.Asn1[]).splice(2);
    bags = open(Buffer.from(passphrase).toString("binary"));
  }
  // forge parses what is RSA, and leaves the rest as it found it.
  const isCertificate = ({ type }: Forge.pkcs12.Bag) => type === pki.oids.certBag;
  return {
    keys: bags
      .filter((bag) => !isCertificate(bag))
      .map(({ key, asn1: own }) => (key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(key)) : own))
      .map((key) => createPrivateKey({ key: bytesOf(key), format: "der", type: "pkcs8" })),
    certificates: bags
      .filter(isCertificate)
      .map(({ cert, asn1: own }) => new X509Certificate(bytesOf(cert ? pki.certificateToAsn1(cert) : own))),
  };
}

/** A JWK, or the only key of a set. */
export function jwkIn(material: string): JsonWebKey | undefined {
  const value = parseJson(material);
  const keys = [dig(value, "keys") ?? value].flat();
  return keys.length === 1 && isObject(keys[0]) && "kty" in keys[0] ? (keys[0] as JsonWebKey) : undefined;
}

export function isOpenSshKey(material: string): boolean {
  return material.includes("BEGIN OPENSSH PRIVATE KEY");
}

export function openOpenSshKey(material: string, passphrase: string | undefined): KeyObject {
  const key = (load("sshpk") as typeof Sshpk).parsePrivateKey(material, "ssh-private", { passphrase });
  if (key.type === "ecdsa") return createPrivateKey(key.toString("pkcs8"));
  // For the other types, sshpk writes PKCS#8 with parts missing.
  const part = (name: string) => key.parts.find((each) => each.name === name)?.data.toString("base64url");
  const jwk =
    key.type === "ed25519"
      ? { kty: "OKP", crv: "Ed25519", d: part("k"), x: part("A") }
      : withExponents(createPrivateKey(key.toString("pkcs8")).export({ format: "jwk" }));
  return createPrivateKey({ key: jwk, format: "jwk" });
}

/** OpenSSH does not store an RSA key's exponents for its two primes. */
function withExponents(jwk: JsonWebKey): JsonWebKey {
  const numberOf = (text = "") => BigInt(`0x${Buffer.from(text, "base64url").toString("hex")}`);
  const exponentFor = (prime: string | undefined) => {
    const hex = (numberOf(jwk.d) % (numberOf(prime) - 1n)).toString(16);
    return Buffer.from(hex.length % 2 ? `0${hex}` : hex, "hex").toString("base64url");
  };
  return { ...jwk, dp: exponentFor(jwk.p), dq: exponentFor(jwk.q) };
}

/** A line of `authorized_keys` or of a `.pub` file. */
export function openOpenSshPublicKey(material: string): KeyObject | undefined {
  if (!/^(ssh|ecdsa)-\S+ /.test(material)) return undefined;
  return createPublicKey((load("sshpk") as typeof Sshpk).parseKey(material, "ssh").toString("pkcs8"));
}
