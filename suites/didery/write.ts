import type { Evidence, Request } from "../../harness/index.ts";
import type { KeyPair } from "../../wire/didery/keys.ts";
import type { Collection } from "../../wire/didery/messages.ts";
import { AS_SPECIFIED, type Signing, signBody } from "../../wire/didery/misreadings.ts";
import { formatSignatureHeader, type Tag } from "../../wire/didery/signature-header.ts";
import type { Refusal } from "./refusals.ts";

export interface WriteParts {
  /** "a rotation" */
  name: string;
  method: "POST" | "PUT" | "DELETE";
  collection: Collection;
  /** The record that it addresses. */
  did: string;
  fields: Record<string, unknown>;
  /** The key that signs under each tag. */
  keys: Record<string, KeyPair>;
  /** Turns the fields into the body. Default: compact JSON, as real clients send. */
  layout?(fields: Record<string, unknown>): Buffer | string;
  /** Signed in place of the body. */
  signedInstead?: Buffer;
  /** Turns the signed tags into the header, or into none. */
  header?(tags: Tag[]): string | undefined;
  /** What it means if this altered write is accepted, where that is not what its check declares. */
  ifAccepted?: Pick<Evidence, "impact" | "flaw">;
  /** How this altered write must be refused, where that is not as its siblings are. */
  refusal?: Refusal;
}

/** A signed request as a value. Each method gives a copy with one thing changed, and signs that copy properly. */
export class Write {
  readonly parts: WriteParts;

  constructor(parts: WriteParts) {
    this.parts = parts;
  }

  but(changes: Partial<WriteParts>): Write {
    return new Write({ ...this.parts, ...changes });
  }

  with(fields: Record<string, unknown>): Write {
    return this.but({ fields: { ...this.parts.fields, ...fields } });
  }

  without(field: string): Write {
    return this.but({
      fields: Object.fromEntries(Object.entries(this.parts.fields).filter(([name]) => name !== field)),
    });
  }

  signedBy(keys: { signer?: KeyPair; rotation?: KeyPair }): Write {
    return this.but({ keys: { ...this.parts.keys, ...keys } });
  }

  ifAccepted(ifAccepted: WriteParts["ifAccepted"]): Write {
    return this.but({ ifAccepted });
  }

  /** Keeps the signatures that were made over this request, and sends the other's body with them. */
  sentAs(other: Write): Write {
    return other.but({ signedInstead: this.body });
  }

  /** Changes the value of one tag after signing. */
  withSignature(tag: string, change: (value: string) => string): Write {
    return this.but({
      header: (tags) =>
        formatSignatureHeader(tags.map(([name, value]) => [name, name === tag ? change(value) : value])),
    });
  }

  get body(): Buffer {
    return Buffer.from((this.parts.layout ?? JSON.stringify)(this.parts.fields));
  }

  get tags(): Tag[] {
    return signBody(this.parts.signedInstead ?? this.body, this.parts.keys);
  }

  request(signing: Signing = AS_SPECIFIED): Request {
    const { method, collection, did, keys, header = formatSignatureHeader } = this.parts;
    const { body } = this;
    const covered = this.parts.signedInstead ?? body;
    const signature = header(signBody(covered, keys, signing));
    const request = requestOf({ method, collection, did: method === "POST" ? undefined : did, body }, signature);
    return { ...request, signed: signing.signedBytes(covered), specified: covered };
  }
}

type Sent = { method?: string; collection?: string; did?: string; body?: Buffer | string };

export function requestOf({ method = "GET", collection, did, body }: Sent, Signature?: string): Request {
  const headers = { Accept: "application/json", ...(method !== "GET" && { "Content-Type": "application/json" }) };
  const path = did === undefined ? `/${collection}` : `/${collection}/${did}`;
  return { method, path, headers: Signature === undefined ? headers : { ...headers, Signature }, body };
}
