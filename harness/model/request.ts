export type HeaderLine = readonly [name: string, value: string];

export interface Request {
  method: string;
  /** Appended to the target's URL as it stands, query included. Empty or absent for the URL itself. */
  path?: string;
  /** Replaces the target's URL. It must be on the target's host, or on one that a setting names. */
  url?: string;
  headers?: Record<string, string>;
  /** Header lines that follow `headers` as they are, so that a name can be repeated. They replace the user's of that name. */
  headerLines?: readonly HeaderLine[];
  body?: Uint8Array | string;
  /** Sends the body in pieces that begin at these bytes, with a pause before each, as a network may deliver it. */
  splitAt?: readonly number[];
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

/** A request as the server will see it, with the user's headers and query. */
export interface Sent {
  method: string;
  url: string;
  /** In order, `Host` included. The transport adds only `Content-Length` and `Connection`. */
  headerLines: HeaderLine[];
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
