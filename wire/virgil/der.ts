// node-forge's ASN.1, over buffers, with readers that throw a typed error where an element is not what it should be.
import forge from "node-forge";
import { guarded, VirgilError } from "./error.ts";

const { asn1 } = forge;
const { Class, Type } = asn1;

export type Element = forge.asn1.Asn1;

/** The longest element that is read: an envelope's header, a signature or a key. */
const MAX_DER_BYTES = 32 * 1024;
const MAX_DEPTH = 16;

const primitive = (type: forge.asn1.Type, bytes: Buffer) =>
  asn1.create(Class.UNIVERSAL, type, false, bytes.toString("latin1"));

export const sequence = (...items: Element[]) => asn1.create(Class.UNIVERSAL, Type.SEQUENCE, true, items);
export const set = (...items: Element[]) => asn1.create(Class.UNIVERSAL, Type.SET, true, items);
export const tagged = (tag: number, item: Element) => asn1.create(Class.CONTEXT_SPECIFIC, tag, true, [item]);
export const octets = (bytes: Buffer) => primitive(Type.OCTETSTRING, bytes);
export const bits = (bytes: Buffer) => primitive(Type.BITSTRING, Buffer.concat([Buffer.of(0), bytes]));
export const oid = (dotted: string) => asn1.create(Class.UNIVERSAL, Type.OID, false, asn1.oidToDer(dotted).getBytes());
export const nothing = () => primitive(Type.NULL, Buffer.alloc(0));

export function integer(value: bigint | number): Element {
  // One bit more than the value needs, for the sign.
  return primitive(Type.INTEGER, toBytes(BigInt(value), Math.floor(value.toString(2).length / 8) + 1));
}

/** Big-endian. */
export function toBytes(value: bigint, length: number): Buffer {
  return Buffer.from(value.toString(16).padStart(length * 2, "0"), "hex");
}

export function toNumber(bigEndian: Buffer): bigint {
  return BigInt(`0x0${bigEndian.toString("hex")}`);
}

export function encode(element: Element): Buffer {
  return Buffer.from(asn1.toDer(element).getBytes(), "latin1");
}

/** Reads the element at the start of the bytes, and gives what follows it. */
export function decode(bytes: Buffer, what: string): { element: Element; rest: Buffer } {
  const length = lengthOfFirst(bytes, what);
  const options = { strict: true, decodeBitStrings: false, maxDepth: MAX_DEPTH };
  const element = guarded("malformed", `${what} is not DER`, () =>
    // The published types know only the older, boolean form of the options.
    asn1.fromDer(bytes.toString("latin1", 0, length), options as unknown as boolean),
  );
  return { element, rest: bytes.subarray(length) };
}

function lengthOfFirst(bytes: Buffer, what: string): number {
  const [tag, first = 0] = bytes;
  const digits = first > 0x80 ? first - 0x80 : 0;
  if (tag !== 0x30 || first === 0x80 || digits > 4) throw new VirgilError("malformed", `${what} is not DER`);
  const length = 2 + digits + (digits > 0 ? Number(toNumber(bytes.subarray(2, 2 + digits))) : first);
  if (length > bytes.length) throw new VirgilError("malformed", `${what} is cut short`);
  if (length > MAX_DER_BYTES) throw new VirgilError("limit", `${what} is longer than ${MAX_DER_BYTES} bytes`);
  return length;
}

const isUniversal = (element: Element | undefined, type: forge.asn1.Type): element is Element =>
  element?.tagClass === Class.UNIVERSAL && element.type === type;

export const isInteger = (element: Element | undefined): boolean => isUniversal(element, Type.INTEGER);
export const isNull = (element: Element | undefined): boolean => isUniversal(element, Type.NULL);
export const hasTag = (element: Element | undefined, tag: number): boolean =>
  element?.tagClass === Class.CONTEXT_SPECIFIC && element.type === tag;

function wrongType(what: string, expected: string): never {
  throw new VirgilError("malformed", `${what} is not ${expected}`);
}

function contentOf(element: Element | undefined, type: forge.asn1.Type, what: string, name: string): Buffer {
  if (!isUniversal(element, type) || typeof element.value !== "string") wrongType(what, name);
  return Buffer.from(element.value, "latin1");
}

export function itemsOf(element: Element | undefined, what: string): Element[] {
  return isUniversal(element, Type.SEQUENCE) && Array.isArray(element.value)
    ? element.value
    : wrongType(what, "a SEQUENCE");
}

export function membersOf(element: Element | undefined, what: string): Element[] {
  return isUniversal(element, Type.SET) && Array.isArray(element.value) ? element.value : wrongType(what, "a SET");
}

export function insideTag(element: Element | undefined, tag: number, what: string): Element {
  const [only, ...more] = hasTag(element, tag) && Array.isArray(element?.value) ? element.value : [];
  return only && more.length === 0 ? only : wrongType(what, `inside an explicit [${tag}]`);
}

export function octetsOf(element: Element | undefined, what: string): Buffer {
  return contentOf(element, Type.OCTETSTRING, what, "an OCTET STRING");
}

export function bitsOf(element: Element | undefined, what: string): Buffer {
  return contentOf(element, Type.BITSTRING, what, "a BIT STRING").subarray(1);
}

/** No number in these formats is negative, so the bytes are read without a sign, as the vendor's library does. */
export function integerOf(element: Element | undefined, what: string): bigint {
  return toNumber(contentOf(element, Type.INTEGER, what, "an INTEGER"));
}

export function oidOf(element: Element | undefined, what: string): string {
  const content = contentOf(element, Type.OID, what, "an OID");
  if (content.length > 32) wrongType(what, "an OID");
  return guarded("malformed", `${what} is not an OID`, () =>
    asn1.derToOid(forge.util.createBuffer(content.toString("latin1"))),
  );
}

/** Looks an OID up in a table from names to OIDs. */
export function nameOf<Name extends string>(
  table: Record<Name, string>,
  element: Element | undefined,
  what: string,
): Name {
  const found = oidOf(element, what);
  const name = (Object.keys(table) as Name[]).find((each) => table[each] === found);
  if (name === undefined) throw new VirgilError("unsupported", `${what} has the unknown OID ${found}`);
  return name;
}
