// Virgil's readers of ASN.1, which throw a typed error where an element is not what it should be.
import { dottedOid, type Element, hasTag, isUniversal, parse, Type, toNumber } from "../asn1.ts";
import { guarded, VirgilError } from "./error.ts";

export * from "../asn1.ts";

/** The longest element that is read: an envelope's header, a signature or a key. */
const MAX_DER_BYTES = 32 * 1024;
const MAX_DEPTH = 16;

/** Reads the element at the start of the bytes, and gives what follows it. */
export function decode(bytes: Buffer, what: string): { element: Element; rest: Buffer } {
  const length = lengthOfFirst(bytes, what);
  const element = guarded("malformed", `${what} is not DER`, () =>
    parse(bytes.subarray(0, length), { maxDepth: MAX_DEPTH }),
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

export const isInteger = (element: Element | undefined): boolean => isUniversal(element, Type.INTEGER);
export const isNull = (element: Element | undefined): boolean => isUniversal(element, Type.NULL);

function wrongType(what: string, expected: string): never {
  throw new VirgilError("malformed", `${what} is not ${expected}`);
}

function contentOf(element: Element | undefined, type: Element["type"], what: string, name: string): Buffer {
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
  return guarded("malformed", `${what} is not an OID`, () => dottedOid(content));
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
