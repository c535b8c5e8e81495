// The Signature-Input and Signature fields: section 4.
import type { KeyObject } from "node:crypto";
import { type Dictionary, type InnerList, type Item, isInnerList, type Parameters } from "structured-headers";
import { type AlgorithmName, verifyWith } from "./algorithms.ts";
import { dictionaryOf } from "./components.ts";
import { SPECIFIED, signatureBase } from "./dialect.ts";
import { fieldOf, invalid, type Message } from "./message.ts";

export interface Signature {
  label: string;
  input: InnerList;
  bytes: Buffer;
}

export const PARAMETERS = ["created", "expires", "nonce", "alg", "keyid", "tag"];

export function checkTypes(parameters: Parameters): void {
  for (const [name, value] of parameters) {
    const isTime = name === "created" || name === "expires";
    if (PARAMETERS.includes(name) && !(isTime ? Number.isInteger(value) : typeof value === "string"))
      invalid("H-PAR-1", `${name} is not ${isTime ? "an Integer" : "a String"}`);
  }
}

export function bytesIn([value]: Item | InnerList): Buffer {
  return value instanceof ArrayBuffer ? Buffer.from(value) : invalid("H-FLD-2", "a signature is not a Byte Sequence");
}

/** The signatures whose label is in both fields. */
export function paired(inputs: Dictionary, signatures: Dictionary, read = bytesIn): Signature[] {
  const pairs = [...inputs].flatMap(([label, input]) => {
    const signature = signatures.get(label);
    if (!isInnerList(input)) return invalid("H-FLD-2", `the input of ${label} is not an Inner List`);
    return signature ? { label, input, bytes: read(signature) } : [];
  });
  return pairs.length > 0 ? pairs : invalid("H-FLD-1", "no label is in both Signature-Input and Signature");
}

/** Rewrites the Byte Sequences of a field from Base64url to Base64. */
export function fromBase64url(field: string): string {
  return field.replace(/=:([\w-]*):/g, (_, text) => `=:${Buffer.from(text, "base64url").toString("base64")}:`);
}

export function signaturesOf(message: Message, { base64 } = SPECIFIED): Signature[] {
  const signatures = fieldOf(message, "signature") ?? "";
  return paired(
    dictionaryOf(fieldOf(message, "signature-input") ?? "", "Signature-Input"),
    dictionaryOf(base64 === "base64url" ? fromBase64url(signatures) : signatures, "Signature"),
  );
}

/** The RFC's verdict on one signature, with no policy of an application. Throws `Invalid` where there is no base. */
export function isValid(
  { input, bytes }: Signature,
  message: Message,
  key: KeyObject,
  algorithms: readonly AlgorithmName[],
  dialect = SPECIFIED,
): boolean {
  checkTypes(input[1]);
  const signed = dialect.bytes(signatureBase(input, message, dialect));
  const alg = input[1].get("alg");
  return algorithms.some((name) => (alg ?? name) === name && verifyWith(name, key, signed, bytes, dialect));
}
