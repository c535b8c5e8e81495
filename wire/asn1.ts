// node-forge's ASN.1, over buffers. How strictly an element is read is each protocol's own business.
import forge from "node-forge";

const { asn1 } = forge;
const { UNIVERSAL, CONTEXT_SPECIFIC } = asn1.Class;

export type Element = forge.asn1.Asn1;
export const { Type } = asn1;

export const primitive = (type: forge.asn1.Type, bytes: Buffer): Element =>
  asn1.create(UNIVERSAL, type, false, bytes.toString("latin1"));
export const sequence = (...items: Element[]): Element => asn1.create(UNIVERSAL, Type.SEQUENCE, true, items);
export const set = (...items: Element[]): Element => asn1.create(UNIVERSAL, Type.SET, true, items);
export const octets = (bytes: Buffer): Element => primitive(Type.OCTETSTRING, bytes);
export const bits = (bytes: Buffer, unused = 0): Element =>
  primitive(Type.BITSTRING, Buffer.concat([Buffer.of(unused), bytes]));
export const nothing = (): Element => primitive(Type.NULL, Buffer.alloc(0));
export const oid = (dotted: string): Element =>
  asn1.create(UNIVERSAL, Type.OID, false, asn1.oidToDer(dotted).getBytes());

/** For a number that is not negative. It gets one bit more than it needs, for the sign. */
export function integer(value: bigint | number): Element {
  return primitive(Type.INTEGER, toBytes(BigInt(value), Math.floor(value.toString(2).length / 8) + 1));
}

export function tagged(tag: number, content: Element | Element[] | Buffer): Element {
  if (Buffer.isBuffer(content)) return asn1.create(CONTEXT_SPECIFIC, tag, false, content.toString("latin1"));
  return asn1.create(CONTEXT_SPECIFIC, tag, true, [content].flat());
}

export function encode(element: Element): Buffer {
  return Buffer.from(asn1.toDer(element).getBytes(), "latin1");
}

/** Reads exactly one element, or throws. A bit string stays bytes, so that it encodes as it came. */
export function parse(bytes: Buffer, limits: { maxDepth?: number } = {}): Element {
  const options = { strict: true, parseAllBytes: true, decodeBitStrings: false, ...limits };
  // The published types know only the older, boolean form of the options.
  return asn1.fromDer(bytes.toString("latin1"), options as unknown as boolean);
}

export const isUniversal = (element: Element | undefined, type: forge.asn1.Type): element is Element =>
  element?.tagClass === UNIVERSAL && element.type === type;

export const hasTag = (element: Element | undefined, tag: number): boolean =>
  element?.tagClass === CONTEXT_SPECIFIC && element.type === tag;

export function dottedOid(content: Buffer): string {
  return asn1.derToOid(forge.util.createBuffer(content.toString("latin1")));
}

/** Big-endian. */
export function toBytes(value: bigint, length: number): Buffer {
  return Buffer.from(value.toString(16).padStart(length * 2, "0"), "hex");
}

export function toNumber(bigEndian: Buffer): bigint {
  return BigInt(`0x0${bigEndian.toString("hex")}`);
}
