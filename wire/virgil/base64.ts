/** Reads base64 in the standard alphabet with its padding. Node's own decoder would skip over anything else. */
export function fromBase64(text: string): Buffer | undefined {
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text) ? Buffer.from(text, "base64") : undefined;
}

export function toBase64(bytes: Buffer | string): string {
  return Buffer.from(bytes).toString("base64");
}

export function toUrlSafe(bytes: Buffer): string {
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_");
}

export function fromUrlSafe(text: string): Buffer | undefined {
  return /^[\w-]*={0,2}$/.test(text) ? Buffer.from(text, "base64url") : undefined;
}
