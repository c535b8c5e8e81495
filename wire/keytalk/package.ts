// The package that a `cert` call delivers: certificates and a key, as PEM or PKCS#12.
import { createPrivateKey, getCiphers, type X509Certificate } from "node:crypto";
import * as der from "./der.ts";
import { type Scheme, WrongPassword } from "./pbe.ts";
import { shroudKey, unshroudKey } from "./pkcs8.ts";
import { type Contents, openPkcs12 } from "./pkcs12.ts";
import { certificatesIn, certifies, isIssuedBy } from "./x509.ts";

export type Format = "PEM" | "P12";

export const PASSWORD_LENGTH = 30;
const MAX_PACKAGE_BYTES = 256 * 1024;

export function packagePassword(sessionId: string): string {
  return sessionId.slice(0, PASSWORD_LENGTH);
}

export function writePem(
  { certificates, key }: Contents,
  password: string,
  scheme: Scheme = "pbes2-3des",
  iterations?: number,
): string {
  const shrouded = key
    ? der.armour("ENCRYPTED PRIVATE KEY", der.encode(shroudKey(key, password, scheme, iterations)))
    : "";
  return certificates.join("") + shrouded;
}

/** The bytes of the `cert` member of an answer. */
export function packageBytes(format: Format, text: string): Buffer {
  if (format === "PEM") return Buffer.from(text);
  const base64 = text.replace(/\s/g, "");
  if (!/^[A-Za-z\d+/]+={0,2}$/.test(base64) || base64.length % 4 !== 0) throw new der.Unreadable("is not base64");
  return Buffer.from(base64, "base64");
}

export function openPackage(format: Format, bytes: Buffer, password: string): Contents {
  if (bytes.length > MAX_PACKAGE_BYTES) throw new der.Unsupported(`is larger than ${MAX_PACKAGE_BYTES} bytes`);
  return format === "PEM" ? openPem(bytes.toString(), password) : openPkcs12(bytes, password);
}

export const keyBlocksIn = (pem: string): der.PemBlock[] =>
  der.pemBlocks(pem).filter(({ label }) => label.endsWith("PRIVATE KEY"));

function openPem(text: string, password: string): Contents {
  if (der.pemBlocks(text).length === 0) throw new der.Unreadable("is not PEM");
  const certificates = certificatesIn(text);
  const [block, another] = keyBlocksIn(text);
  if (another) throw new der.Unreadable("holds more than one private key");
  if (!block) return { certificates };
  if (block.label.startsWith("ENCRYPTED")) return { certificates, key: unshroudKey(der.decode(block.der), password) };

  // OpenSSL's traditional form names its cipher in a header.
  const cipher = /DEK-Info: *([\w-]{1,40})/.exec(block.text)?.[1]?.toLowerCase();
  if (cipher && !getCiphers().includes(cipher)) throw new der.Unsupported(`uses the cipher ${cipher}`);
  // OpenSSL goes by the content and not the label, and would derive a key for as long as the content says.
  if (!cipher && der.itemsOf(der.decode(block.der))[0]?.type !== der.Type.INTEGER) {
    throw new der.Unreadable(`has a ${block.label} block that holds something else`);
  }
  try {
    return { certificates, key: createPrivateKey({ key: block.text, passphrase: password }), isKeyExposed: !cipher };
  } catch {
    throw cipher ? new WrongPassword() : new der.Unreadable("holds a damaged private key");
  }
}

/** The certificate of the package's own key. */
export function leafOf({ certificates, key }: Contents): X509Certificate | undefined {
  return key && certificates.find((certificate) => certifies(certificate, key));
}

/** What keeps an opened package from being a certificate with its protected key. Continues "the package …". */
export function flawOf(contents: Contents): string | undefined {
  if (contents.certificates.length === 0) return "holds no certificate";
  if (!contents.key) return "holds no private key";
  if (contents.isKeyExposed) return "holds a private key that is not encrypted";
  return leafOf(contents) ? undefined : "holds a private key that belongs to none of its certificates";
}

/** From the leaf up, as far as the given certificates reach, in whatever order they came. */
export function chainOf(leaf: X509Certificate, certificates: readonly X509Certificate[]): X509Certificate[] {
  const rest = certificates.filter((other) => !other.raw.equals(leaf.raw));
  const issuer = rest.find((candidate) => isIssuedBy(leaf, candidate));
  return [leaf, ...(issuer ? chainOf(issuer, rest) : [])];
}
