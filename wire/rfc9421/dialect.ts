// The signature base (section 2.5), as steps that a misreading can replace one at a time.
import { type InnerList, serializeInnerList, serializeItem } from "structured-headers";
import type { HeaderLine } from "../../harness/index.ts";
import { type Component, componentValue } from "./components.ts";
import { contentDigest } from "./digest.ts";
import { invalid, type Message } from "./message.ts";

export interface Dialect {
  /** The components that get a line, in order. */
  components(listed: Component[]): Component[];
  value(component: Component, message: Message): string;
  /** The value of `@signature-params`. */
  parameters(input: InnerList): string;
  base(lines: string[], parameters: string): string;
  /** What the algorithm is given to sign. */
  bytes(base: string): Buffer;
  dsaEncoding: "ieee-p1363" | "der";
  base64: "base64" | "base64url";
  digest(hash: string, content: Uint8Array): HeaderLine;
}

export const SPECIFIED: Dialect = {
  components(listed) {
    const isDistinct = new Set(listed.map((component) => serializeItem(component))).size === listed.length;
    return isDistinct ? listed : invalid("H-BASE-1", "a component is listed twice");
  },
  value: componentValue,
  parameters: serializeInnerList,
  base: (lines, parameters) => [...lines, `"@signature-params": ${parameters}`].join("\n"),
  bytes: (base) => (/\P{ASCII}/u.test(base) ? invalid("H-BASE-8", "the base is not ASCII") : Buffer.from(base)),
  dsaEncoding: "ieee-p1363",
  base64: "base64",
  digest: (hash, content) => ["Content-Digest", contentDigest(hash, content)],
};

export function componentLines(listed: Component[], message: Message, dialect = SPECIFIED): string[] {
  return dialect.components(listed).map((each) => `${serializeItem(each)}: ${dialect.value(each, message)}`);
}

export function signatureBase(input: InnerList, message: Message, dialect = SPECIFIED): string {
  return dialect.base(componentLines(input[0], message, dialect), dialect.parameters(input));
}
