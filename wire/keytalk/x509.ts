// Certificates and signing requests. node-forge lays out the ASN.1; node:crypto signs, a hundred times faster.
import { createPublicKey, type KeyObject, randomBytes, sign, verify, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import forge from "node-forge";
import * as der from "./der.ts";

/** A distinguished name, under the field names of csr-requirements. */
export type Subject = Record<string, string>;

export const SUBJECT_FIELDS: Record<string, string> = {
  cn: "2.5.4.3",
  c: "2.5.4.6",
  st: "2.5.4.8",
  l: "2.5.4.7",
  o: "2.5.4.10",
  ou: "2.5.4.11",
  e: "1.2.840.113549.1.9.1",
};

export const RSA_SIGNATURES: Record<string, string> = {
  sha1: "1.2.840.113549.1.1.5",
  sha224: "1.2.840.113549.1.1.14",
  sha256: "1.2.840.113549.1.1.11",
  sha384: "1.2.840.113549.1.1.12",
  sha512: "1.2.840.113549.1.1.13",
};

const ECDSA_SIGNATURES: Record<string, string> = {
  sha1: "1.2.840.10045.4.1",
  sha224: "1.2.840.10045.4.3.1",
  sha256: "1.2.840.10045.4.3.2",
  sha384: "1.2.840.10045.4.3.3",
  sha512: "1.2.840.10045.4.3.4",
};

/** The typings lack it. */
const bytesFromIP = (ip: string) => (forge.util as unknown as { bytesFromIP(ip: string): string }).bytesFromIP(ip);

const nameIn = (table: Record<string, string>, id: string) => Object.keys(table).find((name) => table[name] === id);

function encodeName(subject: Subject): der.Node {
  const stringType = (field: string) =>
    field === "c" ? der.Type.PRINTABLESTRING : field === "e" ? der.Type.IA5STRING : der.Type.UTF8;
  return der.sequence(
    ...Object.entries(subject).map(([field, value]) =>
      der.set(
        der.sequence(der.oid(SUBJECT_FIELDS[field] ?? field), der.primitive(stringType(field), Buffer.from(value))),
      ),
    ),
  );
}

/** A field that occurs twice has its values joined, so that a second name cannot hide behind the first. */
function decodeName(name: der.Node | undefined): Subject {
  const subject: Subject = {};
  for (const attribute of der.itemsOf(name).flatMap(der.itemsOf)) {
    const [type, value] = der.itemsOf(attribute);
    const field = nameIn(SUBJECT_FIELDS, der.oidOf(type)) ?? der.oidOf(type);
    const isDecoded = value?.type === der.Type.BMPSTRING && typeof value.value === "string";
    const text = isDecoded ? String(value.value) : der.contentOf(value).toString();
    subject[field] = field in subject ? `${subject[field]} + ${text}` : text;
  }
  return subject;
}

const isElliptic = (key: KeyObject) => key.asymmetricKeyType === "ec";

function signatureAlgorithm(key: KeyObject, hash: string): der.Node {
  if (isElliptic(key)) return der.sequence(der.oid(ECDSA_SIGNATURES[hash] ?? ""));
  return der.sequence(der.oid(RSA_SIGNATURES[hash] ?? ""), der.nothing());
}

const publicHalf = (key: KeyObject) => (key.type === "private" ? createPublicKey(key) : key);

/** OpenSSL 3 takes longer to export a key than to sign with it. */
const exported = new WeakMap<KeyObject, der.Node>();

function publicKeyInfo(key: KeyObject): der.Node {
  const info = exported.get(key) ?? der.decode(publicHalf(key).export({ type: "spki", format: "der" }));
  exported.set(key, info);
  return info;
}

function signed(content: der.Node, key: KeyObject, hash: string): Buffer {
  return der.encode(
    der.sequence(content, signatureAlgorithm(key, hash), der.bits(sign(hash, der.encode(content), key))),
  );
}

export interface Issuer {
  subject: Subject;
  key: KeyObject;
}

export interface CertificateOrder {
  subject: Subject;
  /** Either half of the subject's key. */
  key: KeyObject;
  issuer: Issuer;
  use: "ca" | "server" | "client";
  hostnames?: readonly string[];
  notBefore: number;
  notAfter: number;
}

export function issueCertificate(order: CertificateOrder): X509Certificate {
  const time = (at: number) => der.primitive(der.Type.UTCTIME, Buffer.from(forge.asn1.dateToUtcTime(new Date(at))));
  const content = der.sequence(
    der.tagged(0, [der.integer(2)]),
    der.primitive(der.Type.INTEGER, Buffer.concat([Buffer.of(1), randomBytes(15)])),
    signatureAlgorithm(order.issuer.key, "sha256"),
    encodeName(order.issuer.subject),
    der.sequence(time(order.notBefore), time(order.notAfter)),
    encodeName(order.subject),
    publicKeyInfo(order.key),
    der.tagged(3, [der.sequence(...extensionsOf(order))]),
  );
  return new X509Certificate(signed(content, order.issuer.key, "sha256"));
}

/** Python verifies strictly from 3.13 on, and then wants the key identifiers and the critical flags. */
function extensionsOf({ use, key, issuer, hostnames = [] }: CertificateOrder): der.Node[] {
  const yes = der.primitive(der.Type.BOOLEAN, Buffer.of(0xff));
  const extension = (id: string, value: der.Node, ...critical: der.Node[]) =>
    der.sequence(der.oid(id), ...critical, der.octets(der.encode(value)));
  const keyId = (of: KeyObject) => der.encode(publicKeyInfo(of)).subarray(-25, -5);
  const names = hostnames.map((name) =>
    isIP(name) ? der.tagged(7, Buffer.from(bytesFromIP(name), "latin1")) : der.tagged(2, Buffer.from(name)),
  );
  const purpose = der.sequence(der.oid(use === "server" ? "1.3.6.1.5.5.7.3.1" : "1.3.6.1.5.5.7.3.2"));
  return [
    extension("2.5.29.19", use === "ca" ? der.sequence(yes) : der.sequence(), yes),
    extension("2.5.29.15", use === "ca" ? der.bits(Buffer.of(0x06), 1) : der.bits(Buffer.of(0xa0), 5), yes),
    extension("2.5.29.14", der.octets(keyId(key))),
    extension("2.5.29.35", der.sequence(der.tagged(0, keyId(issuer.key)))),
    ...(use === "ca" ? [] : [extension("2.5.29.37", purpose)]),
    ...(names.length > 0 ? [extension("2.5.29.17", der.sequence(...names))] : []),
  ];
}

export function readCertificate(bytes: Buffer): X509Certificate {
  try {
    const certificate = new X509Certificate(bytes);
    // Both throw on a damaged certificate, and had better do it here.
    void [certificate.publicKey, subjectOf(certificate)];
    return certificate;
  } catch {
    throw new der.Unreadable("holds a certificate that is not valid X.509");
  }
}

export function certificatesIn(pem: string): X509Certificate[] {
  return der.pemBlocks(pem).flatMap((block) => (block.label === "CERTIFICATE" ? readCertificate(block.der) : []));
}

export function subjectOf(certificate: X509Certificate): Subject {
  const fields = der.itemsOf(der.itemsOf(der.decode(certificate.raw))[0]);
  const hasVersion = fields[0]?.type !== der.Type.INTEGER;
  return decodeName(fields[hasVersion ? 5 : 4]);
}

export function nameOf(certificate: X509Certificate): string {
  return subjectOf(certificate).cn ?? JSON.stringify(subjectOf(certificate));
}

/** Dates play no part: an expired CA has still signed what it signed. */
export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

export function isSelfSigned(certificate: X509Certificate): boolean {
  return certificate.subject === certificate.issuer && certificate.verify(certificate.publicKey);
}

export function certifies(certificate: X509Certificate, key: KeyObject): boolean {
  const { publicKey } = certificate;
  return publicKey.asymmetricKeyType === key.asymmetricKeyType && publicKey.equals(publicHalf(key));
}

export function makeCsr(subject: Subject, key: KeyObject, hash: string): Buffer {
  return signed(der.sequence(der.integer(0), encodeName(subject), publicKeyInfo(key), der.tagged(0, [])), key, hash);
}

export const csrPem = (csr: Buffer): string => der.armour("CERTIFICATE REQUEST", csr);

export interface Csr {
  subject: Subject;
  key: KeyObject;
  /** Undefined for a signature other than ECDSA or RSA PKCS#1 v1.5. */
  hash: string | undefined;
  isSignedByItsKey: boolean;
}

/** Reads PKCS#10 as PEM, which clients send, or as the bare base64 of the specification's table. */
export function readCsr(text: string): Csr {
  const bytes = der.pemBlocks(text)[0]?.der ?? Buffer.from(text, "base64");
  const [content, algorithm, signature] = der.itemsOf(der.decode(bytes));
  const [, name, keyInfo] = der.itemsOf(content);
  const subject = decodeName(name);
  const algorithmId = der.oidOf(der.itemsOf(algorithm)[0]);
  try {
    const key = createPublicKey({ key: der.encode(keyInfo as der.Node), format: "der", type: "spki" });
    const hash = nameIn(isElliptic(key) ? ECDSA_SIGNATURES : RSA_SIGNATURES, algorithmId);
    const proof = der.contentOf(signature).subarray(1);
    const isSignedByItsKey = hash !== undefined && verify(hash, der.encode(content as der.Node), key, proof);
    return { subject, key, hash, isSignedByItsKey };
  } catch {
    throw new der.Unreadable("holds no usable key and signature");
  }
}
