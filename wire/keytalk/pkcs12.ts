// PKCS#12 (RFC 7292). node-forge's own module writes only one profile, takes only RSA, and does not bound its work.
import { createHash, type KeyObject, randomBytes, type X509Certificate } from "node:crypto";
import * as der from "./der.ts";
import { decrypt, encrypt, ITERATIONS, MAC_HASHES, mac, type Scheme, WrongPassword } from "./pbe.ts";
import { readKey, shroudKey, unshroudKey } from "./pkcs8.ts";
import { readCertificate } from "./x509.ts";

const DATA = "1.2.840.113549.1.7.1";
const ENCRYPTED_DATA = "1.2.840.113549.1.7.6";
const KEY_BAG = "1.2.840.113549.1.12.10.1.1";
const SHROUDED_KEY_BAG = "1.2.840.113549.1.12.10.1.2";
const CERTIFICATE_BAG = "1.2.840.113549.1.12.10.1.3";
const X509 = "1.2.840.113549.1.9.22.1";
const LOCAL_KEY_ID = "1.2.840.113549.1.9.21";

const MAX_SAFES = 8;

/** What a package holds, in either format. */
export interface Contents {
  certificates: X509Certificate[];
  key?: KeyObject;
  /** The key could be read with no password at all. */
  isKeyExposed?: boolean;
}

export const PROFILES = {
  /** The only one that all of the vendor's clients read. */
  "3des": { certificates: "3des", key: "3des", mac: "sha1" },
  /** What real KeyTalk servers write. */
  legacy: { certificates: "rc2", key: "3des", mac: "sha1" },
  /** The defaults of OpenSSL 3. */
  modern: { certificates: "pbes2-aes", key: "pbes2-aes", mac: "sha256" },
} satisfies Record<string, Profile>;

export interface Profile {
  certificates: Scheme;
  key: Scheme | "none";
  mac: keyof typeof MAC_HASHES;
}

const typed = (type: string, value: der.Node, ...more: der.Node[]) =>
  der.sequence(der.oid(type), der.tagged(0, [value]), ...more);

function untyped(node: der.Node | undefined): [type: string, value: der.Node | undefined] {
  const [type, wrapper] = der.itemsOf(node);
  return [der.oidOf(type), der.itemsOf(wrapper)[0]];
}

/** The first certificate is the key's. */
export function writePkcs12(
  { certificates, key }: Contents,
  password: string,
  profile: Profile,
  iterations = ITERATIONS,
): Buffer {
  const keyId = createHash("sha1").update(certificates[0]?.raw ?? "");
  const pairing = der.set(der.sequence(der.oid(LOCAL_KEY_ID), der.set(der.octets(keyId.digest()))));
  const certificateBags = certificates.map((certificate, at) =>
    typed(CERTIFICATE_BAG, typed(X509, der.octets(certificate.raw)), ...(at === 0 ? [pairing] : [])),
  );
  const keyBag = (of: KeyObject) =>
    profile.key === "none"
      ? typed(KEY_BAG, der.decode(of.export({ type: "pkcs8", format: "der" })), pairing)
      : typed(SHROUDED_KEY_BAG, shroudKey(of, password, profile.key, iterations), pairing);
  const { algorithm, encrypted } = encrypt(
    der.encode(der.sequence(...certificateBags)),
    password,
    profile.certificates,
    iterations,
  );
  const safes = der.encode(
    der.sequence(
      typed(
        ENCRYPTED_DATA,
        der.sequence(der.integer(0), der.sequence(der.oid(DATA), algorithm, der.tagged(0, encrypted))),
      ),
      ...(key ? [typed(DATA, der.octets(der.encode(der.sequence(keyBag(key)))))] : []),
    ),
  );
  const [hash, salt] = [der.sequence(der.oid(MAC_HASHES[profile.mac]), der.nothing()), randomBytes(8)];
  const digest = der.sequence(hash, der.octets(mac(hash, salt, iterations, password, safes)));
  const macData = der.sequence(digest, der.octets(salt), der.integer(iterations));
  return der.encode(der.sequence(der.integer(3), typed(DATA, der.octets(safes)), macData));
}

export function openPkcs12(file: Buffer, password: string): Contents {
  const [version, wrapped, macData] = der.itemsOf(der.decode(file));
  if (version?.type !== der.Type.INTEGER || der.integerOf(version) !== 3) throw new der.Unreadable("is not PKCS#12");
  const safeBytes = der.contentOf(untyped(wrapped)[1]);
  if (macData) verifyMac(macData, password, safeBytes);
  const safes = der.itemsOf(der.decode(safeBytes)).map(untyped);
  if (safes.length > MAX_SAFES) throw new der.Unsupported(`has more than ${MAX_SAFES} safes`);

  const contents: Contents = { certificates: [] };
  for (const [safeType, safe] of safes) {
    for (const [type, bag] of bagsIn(safeType, safe, password).map(untyped)) {
      if (type === CERTIFICATE_BAG) contents.certificates.push(readCertificate(der.contentOf(untyped(bag)[1])));
      if (type !== KEY_BAG && type !== SHROUDED_KEY_BAG) continue;
      if (contents.key) throw new der.Unreadable("holds more than one private key");
      contents.key = type === KEY_BAG ? readKey(bag) : unshroudKey(bag, password);
      contents.isKeyExposed = type === KEY_BAG && safeType === DATA;
    }
  }
  return contents;
}

function verifyMac(macData: der.Node, password: string, safes: Buffer): void {
  const [digestInfo, salt, iterations] = der.itemsOf(macData);
  const [algorithm, digest] = der.itemsOf(digestInfo);
  const expected = mac(algorithm, der.contentOf(salt), iterations ? der.integerOf(iterations) : 1, password, safes);
  if (!expected.equals(der.contentOf(digest))) throw new WrongPassword();
}

function bagsIn(type: string, safe: der.Node | undefined, password: string): der.Node[] {
  if (type === DATA) return der.itemsOf(der.decode(der.contentOf(safe)));
  if (type !== ENCRYPTED_DATA) throw new der.Unreadable("has a safe that no password opens");
  const [, algorithm, encrypted] = der.itemsOf(der.itemsOf(safe)[1]);
  return der.itemsOf(decrypt(algorithm, der.contentOf(encrypted), password));
}
