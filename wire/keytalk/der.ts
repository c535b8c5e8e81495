// Short names for node-forge's ASN.1, over Buffers. Every reader throws `Unreadable` on what it does not expect.
import forge from "node-forge";

const { asn1 } = forge;
const { UNIVERSAL, CONTEXT_SPECIFIC } = asn1.Class;

export type Node = forge.asn1.Asn1;
export const { Type } = asn1;

/** The bytes are not what they claim to be. The message continues a sentence about them: "is not ASN.1". */
export class Unreadable extends Error {}

/** The bytes may be lawful, but use an algorithm or an amount of work that we do not take on. */
export class Unsupported extends Unreadable {}

export const primitive = (type: forge.asn1.Type, bytes: Buffer): Node =>
  asn1.create(UNIVERSAL, type, false, bytes.toString("latin1"));
export const sequence = (...items: Node[]): Node => asn1.create(UNIVERSAL, Type.SEQUENCE, true, items);
export const set = (...items: Node[]): Node => asn1.create(UNIVERSAL, Type.SET, true, items);
export const octets = (bytes: Buffer): Node => primitive(Type.OCTETSTRING, bytes);
export const bits = (bytes: Buffer, unused = 0): Node =>
  primitive(Type.BITSTRING, Buffer.concat([Buffer.of(unused), bytes]));
export const nothing = (): Node => primitive(Type.NULL, Buffer.alloc(0));
export const oid = (id: string): Node => asn1.create(UNIVERSAL, Type.OID, false, asn1.oidToDer(id).getBytes());
export const integer = (value: number): Node =>
  asn1.create(UNIVERSAL, Type.INTEGER, false, asn1.integerToDer(value).getBytes());
export const tagged = (tag: number, content: Node[] | Buffer): Node =>
  Array.isArray(content)
    ? asn1.create(CONTEXT_SPECIFIC, tag, true, content)
    : asn1.create(CONTEXT_SPECIFIC, tag, false, content.toString("latin1"));

export const encode = (node: Node): Buffer => Buffer.from(asn1.toDer(node).getBytes(), "latin1");

export function decode(bytes: Buffer): Node {
  // The typings know only the old boolean form. A bit string stays bytes, so that it encodes as it came.
  const options = { strict: true, parseAllBytes: true, decodeBitStrings: false } as unknown as boolean;
  try {
    return asn1.fromDer(bytes.toString("latin1"), options);
  } catch {
    throw new Unreadable("is not ASN.1");
  }
}

function malformed(): never {
  throw new Unreadable("has a malformed ASN.1 structure");
}

export function itemsOf(node: Node | undefined): Node[] {
  return Array.isArray(node?.value) ? node.value : malformed();
}

/** BER lets a string come in pieces, and Java writes PKCS#12 that way. */
export function contentOf(node: Node | undefined): Buffer {
  if (!node) return malformed();
  return Array.isArray(node.value) ? Buffer.concat(node.value.map(contentOf)) : Buffer.from(node.value, "latin1");
}

export function oidOf(node: Node | undefined): string {
  return node?.type === Type.OID && typeof node.value === "string"
    ? asn1.derToOid(forge.util.createBuffer(node.value))
    : malformed();
}

export function integerOf(node: Node | undefined): number {
  return node?.type === Type.INTEGER ? contentOf(node).reduce((sum, byte) => sum * 256 + byte, 0) : malformed();
}

export function armour(label: string, der: Buffer): string {
  const lines = der.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}

export interface PemBlock {
  label: string;
  /** The whole block, armour included. */
  text: string;
  der: Buffer;
}

export function pemBlocks(text: string): PemBlock[] {
  return text.split(/(?=-----BEGIN )/).flatMap((part) => {
    const [head, label] = /^-----BEGIN ([A-Z\d ]{1,40})-----/.exec(part) ?? [];
    const foot = `-----END ${label}-----`;
    const end = part.indexOf(foot);
    if (!head || !label || end < 0) return [];
    return [{ label, text: part.slice(0, end) + foot, der: Buffer.from(part.slice(head.length, end), "base64") }];
  });
}
