export interface Request {
  method: string;
  /** Appended to the target's URL as it stands, query included. Empty or absent for the URL itself. */
  path?: string;
  /** Replaces the target's URL. It must be on the target's host, or on one that a setting names. */
  url?: string;
  headers?: Record<string, string>;
  body?: Uint8Array | string;
  /** The bytes that the signature covers, for the report. */
  signed?: Uint8Array | string;
  /** Where `signed` follows a misreading: what the specification would sign for this same request. */
  specified?: Uint8Array | string;
  /** What an encrypted body holds, for the report. */
  plain?: string;
  /** Silence is a possible answer: after this long, or on a closed connection, the reply has status 0. */
  patienceMs?: number;
  /** A redirect, 502, 503 or 504 is a possible answer, and not a wrong URL or a gateway's word of an outage. */
  anyStatus?: boolean;
}

/** A value, or a function that makes it anew each time it is sent. */
export type Fresh<Value> = Value | (() => Value);

export function freshly<Value extends object>(value: Fresh<Value>): Value {
  return typeof value === "function" ? value() : value;
}

export function toBuffer(value: Uint8Array | string | undefined): Buffer {
  if (typeof value !== "object") return Buffer.from(value ?? "");
  return Buffer.isBuffer(value) ? value : Buffer.from(value.buffer, value.byteOffset, value.byteLength);
}
