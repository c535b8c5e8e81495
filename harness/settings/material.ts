// Keys, certificates and other content that a user gives as a file's path or as the value itself.
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError } from "../base/usage-error.ts";
import { expandHome } from "./home.ts";
import { isOpenSshKey, isPkcs12, jwkIn, openOpenSshKey, openOpenSshPublicKey, openPkcs12 } from "./key-stores.ts";
import { decodeText, readBytes } from "./text-file.ts";

const BINARY = "data:;base64,";
const BITS_OF_INFINITY = "03020000";
/** How DER says PBES2, and how OpenSSH names its way to derive a key. */
const ENCRYPTION_NAMES = [Buffer.from("2a864886f70d01050d", "hex"), Buffer.from("bcrypt")];
const LOOKS_LIKE_A_PATH = /^(\.{1,2}[\\/]|~\/|[a-z]:\\)|\.[a-z][a-z0-9]{1,4}$/i;

/** Gives the content as text. Binary content becomes a `data:;base64,` URL, which `bytesOf` reads. */
export function resolveMaterial(value: string, directory: string): string {
  const trimmed = value.trim();
  if (trimmed.includes("-----BEGIN")) return `${trimmed.replace(/(\\r)?\\n|\r\n/g, "\n").trim()}\n`;
  const path = resolve(directory, expandHome(trimmed));
  const isPath = trimmed !== "" && (existsSync(path) || (LOOKS_LIKE_A_PATH.test(trimmed) && !trimmed.includes("\n")));
  if (!isPath) return trimmed;
  const bytes = readBytes(path);
  const text = decodeText(bytes)?.replace(/\r\n?/g, "\n").trim();
  if (text === undefined) return BINARY + bytes.toString("base64");
  return text.includes("-----BEGIN") ? `${text}\n` : text;
}

/** The bytes of a `file: true` setting. */
export function bytesOf(material: string): Buffer {
  return material.startsWith(BINARY) ? Buffer.from(material.slice(BINARY.length), "base64") : Buffer.from(material);
}

/** Loads PKCS#1, PKCS#8, SEC1 or PKCS#12 (PEM, DER or base64), a JWK or an OpenSSH key. `name` is for error messages. */
export function loadPrivateKey(material: string, name: string, passphrase?: string): KeyObject {
  const der = derOf(material);
  const jwk = jwkIn(material);
  // Without any passphrase OpenSSL would prompt for one.
  const options = { passphrase: passphrase ?? "" };
  const key = firstThatLoads([
    () => createPrivateKey({ key: material, ...options }),
    ...(["pkcs8", "pkcs1", "sec1"] as const).map(
      (type) => () => createPrivateKey({ key: der, format: "der", type, ...options }),
    ),
    () => jwk && createPrivateKey({ key: jwk, format: "jwk" }),
    () => (isOpenSshKey(material) ? openOpenSshKey(material, passphrase) : undefined),
    () => (isPkcs12(der) ? openPkcs12(der, options.passphrase).keys[0] : undefined),
  ]);
  if (key && !isWhole(key)) throw new UsageError(`${name} is damaged: its private and public parts do not match`);
  if (key) return key;
  const isLocked =
    material.includes("ENCRYPTED") || isPkcs12(der) || ENCRYPTION_NAMES.some((each) => der.includes(each));
  if (isLocked) throw locked(name, passphrase);
  const isPublic = /BEGIN (CERTIFICATE|(RSA )?PUBLIC KEY)|^(ssh|ecdsa)-/.test(material) || (jwk && !jwk.d);
  throw new UsageError(
    isPublic
      ? `${name} holds a certificate or a public key, where a private key is needed`
      : `${name} holds no private key that can be read; give a file or a value in PEM, DER, PKCS#12, JWK or OpenSSH form`,
  );
}

function locked(name: string, passphrase: string | undefined): UsageError {
  return new UsageError(`${name} is encrypted, and ${passphrase ? "the passphrase is wrong" : "no passphrase is set"}`);
}

/** Loads a public key, a certificate or the public half of a private key, in any of those forms. */
export function loadPublicKey(material: string, name: string): KeyObject {
  const key = firstThatLoads([
    () => createPublicKey(material.includes("ENCRYPTED") ? "" : material),
    () => new X509Certificate(derOf(material)).publicKey,
    () => createPublicKey({ key: derOf(material), format: "der", type: "spki" }),
    () => createPublicKey({ key: derOf(material), format: "der", type: "pkcs1" }),
    () => createPublicKey({ key: jwkIn(material) ?? {}, format: "jwk" }),
    () => openOpenSshPublicKey(material),
    () => createPublicKey(loadPrivateKey(material, name)),
  ]);
  if (key && !hasPoint(key)) throw new UsageError(`${name} is damaged: it has no point on its curve`);
  if (key) return key;
  throw new UsageError(
    `${name} holds no public key or certificate that can be read; give a file or a value in PEM, DER, JWK or OpenSSH form`,
  );
}

/** Loads one certificate in DER, or any number in PEM or PKCS#12, and gives them in PEM. */
export function loadCertificates(material: string, name: string, passphrase?: string): string[] {
  if (isPkcs12(derOf(material))) {
    const store = firstThatLoads([() => openPkcs12(derOf(material), passphrase ?? "")]);
    if (!store) throw locked(name, passphrase);
    return store.certificates.map(String);
  }
  const blocks = material.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [derOf(material)];
  const loaded = firstThatLoads([() => blocks.map((block) => new X509Certificate(block).toString())]);
  if (loaded) return loaded;
  throw new UsageError(
    `${name} holds no certificate that can be read; give a file or a value in PEM, DER or PKCS#12 form`,
  );
}

/** OpenSSL loads a key whose halves do not belong together, and a server would refuse whatever it signs. */
function isWhole(key: KeyObject): boolean {
  const type = key.asymmetricKeyType;
  if (type !== "rsa" && type !== "ec") return true;
  const sample = Buffer.from("sample");
  // SHA-1 fits the smallest RSA key, so that a short key gets its protocol's message and not this one.
  const signsForItself = () => verify("sha1", sample, createPublicKey(key), sign("sha1", sample, key));
  return hasPoint(createPublicKey(key)) && firstThatLoads([signsForItself]) === true;
}

/** OpenSSL loads the point at infinity too, and Node ends the process when it is asked for such a key's details. */
function hasPoint(key: KeyObject): boolean {
  if (key.asymmetricKeyType !== "ec") return true;
  const spki = firstThatLoads([() => key.export({ type: "spki", format: "der" }).toString("hex")]);
  return spki !== undefined && !spki.endsWith(BITS_OF_INFINITY);
}

function derOf(material: string): Buffer {
  const base64 = material.replace(BINARY, "").replace(/-----[^-]+-----/g, "");
  return Buffer.from(base64, "base64");
}

function firstThatLoads<Value>(loaders: (() => Value | undefined)[]): Value | undefined {
  for (const load of loaders) {
    try {
      const value = load();
      if (value !== undefined) return value;
    } catch {
      // The next form may fit.
    }
  }
  return undefined;
}
