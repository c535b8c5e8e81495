// A signature covers files only through the checksums that the payload lists for them.
import { createHash } from "node:crypto";
import { dig, isObject } from "../../harness/index.ts";
import type { Upload } from "./form.ts";

export function checksumOf(content: Buffer): string {
  return createHash("sha256").update(content).digest("hex");
}

export function attachmentField(factoid: number | string): string {
  return `attachments[${factoid}][]`;
}

/** Checksums by the name of the field that carries their files, in file order. */
export type Checksums = Map<string, unknown[]>;

/** PHP writes a map whose keys count from 0 as a list, so a list is read too. */
export function signedChecksums(payload: unknown): Checksums {
  const attachments = dig(payload, "attachments");
  const lists = isObject(attachments) || Array.isArray(attachments) ? Object.entries(attachments) : [];
  return new Map(lists.map(([factoid, list]) => [attachmentField(factoid), bareChecksums(list)]));
}

/** A file that is to be sealed is listed as an object, with its checksum beside `sign`. */
export function bareChecksums(list: unknown): unknown[] {
  return [list].flat().map((each) => dig(each, "checksum") ?? each);
}

export function uploadedChecksums(uploads: readonly Upload[]): Checksums {
  const checksums: Checksums = new Map();
  for (const { name, value } of uploads) checksums.set(name, [...(checksums.get(name) ?? []), checksumOf(value)]);
  return checksums;
}

/** The first difference between the files and what was signed, as a sentence. */
export function attachmentMismatch(signed: Checksums, uploaded: Checksums): string | undefined {
  for (const name of new Set([...signed.keys(), ...uploaded.keys()])) {
    const [owed, sent] = [signed.get(name) ?? [], uploaded.get(name) ?? []];
    if (owed.length !== sent.length) return `${name} has ${sent.length} files for ${owed.length} signed checksums.`;
    const at = sent.findIndex((checksum, index) => checksum !== owed[index]);
    if (at >= 0) return `File ${at + 1} of ${name} does not match its signed checksum.`;
  }
  return undefined;
}
