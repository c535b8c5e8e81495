// KeyTalk's readers of ASN.1. Each throws `Unreadable` on what it does not expect.
import { dottedOid, type Element as Node, parse, Type } from "../asn1.ts";

export * from "../asn1.ts";
export type { Node };

/** The bytes are not what they claim to be. The message continues a sentence about them: "is not ASN.1". */
export class Unreadable extends Error {}

/** The bytes may conform, but use an algorithm or an amount of work that we do not take on. */
export class Unsupported extends Unreadable {}

export function decode(bytes: Buffer): Node {
  try {
    return parse(bytes);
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
  return node?.type === Type.OID && typeof node.value === "string" ? dottedOid(contentOf(node)) : malformed();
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
