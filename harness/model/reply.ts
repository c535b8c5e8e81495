import { brand } from "../base/brand.ts";
import { parseJson } from "../base/json.ts";

export type Headers = Record<string, string | string[] | undefined>;

const EXCERPT_LENGTH = 2000;

/** What a target answered. All of it is untrusted. */
export class Reply {
  /** 101 for a WebSocket message, and 0 for silence that the request allowed. */
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Headers;
  readonly body: Buffer;
  /** The body as it arrived, before any `Content-Encoding` was undone. */
  readonly rawBody: Buffer;
  /** Set this to what an encrypted body holds, for the report. */
  plain?: string;
  #parsed?: { value: unknown };

  constructor(status: number, headers: Headers, body: Buffer, rawBody = body) {
    this.status = status;
    this.headers = headers;
    this.body = body;
    this.rawBody = rawBody;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get text(): string {
    return this.body.toString();
  }

  /** Undefined unless the body is JSON in valid UTF-8. */
  get json(): unknown {
    this.#parsed ??= { value: parseJson(this.body) };
    return this.#parsed.value;
  }

  /** A header's value. Repeated headers are joined with a comma. */
  header(name: string): string | undefined {
    const value = this.headers[name.toLowerCase()];
    return Array.isArray(value) ? value.join(", ") : value;
  }

  /** The status and the body, for a finding's `actual`. A long body is only measured: a cut could split a secret. */
  toString(): string {
    if (this.status === 0) return "no answer";
    const length = lengthOf(this);
    const content = length > EXCERPT_LENGTH ? `with a body of ${length} bytes` : this.text.trim();
    return this.status === 101 ? content : `HTTP ${this.status} ${content}`.trim();
  }
}

brand(Reply, "Reply");

const wholeLengths = new WeakMap<Reply, number>();

/** How long the body was when it arrived. */
export function lengthOf(reply: Reply): number {
  return wholeLengths.get(reply) ?? reply.body.length;
}

/** The reply with only the start of its body, copied so that the rest can be freed. */
export function shortened(reply: Reply, maxBytes: number): Reply {
  if (Math.max(reply.body.length, reply.rawBody.length) <= maxBytes) return reply;
  const copy = new Reply(reply.status, reply.headers, Buffer.from(reply.body.subarray(0, maxBytes)));
  copy.plain = reply.plain;
  wholeLengths.set(copy, lengthOf(reply));
  return copy;
}
