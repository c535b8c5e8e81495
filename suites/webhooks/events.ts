// The bodies of events.
import { randomBytes, randomInt } from "node:crypto";
import { dig } from "../../harness/index.ts";
import type { Kind } from "../../wire/webhooks/provider.ts";

export interface Layout {
  /** Goes in the payload's place for free text. */
  note?: string;
  indent?: number;
  /** More fields, for a form. */
  fields?: Record<string, string>;
}

export function bodyOf({ payload, idAt, freeText, form }: Kind, { note, indent, fields }: Layout = {}): string {
  const id = idAt && dig(payload, ...idAt.split("."));
  const fresh = idAt && typeof id === "string" ? withMember(payload, idAt.split("."), newIdLike(id)) : payload;
  const event = (note === undefined ? fresh : withMember(fresh, freeText.split("."), note)) as object;
  if (!form) return JSON.stringify(event, null, indent);
  const members = Object.entries(form === true ? { ...fields, ...event } : { [form.field]: event });
  const asText = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));
  const pairs = members.map(([name, value]): [string, string] => [name, asText(value)]);
  // Providers escape the asterisk, and URLSearchParams does not.
  return new URLSearchParams(pairs).toString().replaceAll("*", "%2A");
}

/** Keeps a prefix such as `evt_` or `SM`, and digits as digits. */
function newIdLike(id: string): string {
  if (/^\d+$/.test(id)) return String(randomInt(2 ** 40, 2 ** 47));
  return (/^([a-z]+_|[A-Z][A-Za-z])/.exec(id)?.[0] ?? "") + randomBytes(16).toString("hex");
}

function withMember(parent: unknown, [name, ...rest]: string[], value: string): unknown {
  if (name === undefined) return value;
  const member = withMember(dig(parent, name), rest, value);
  return Object.assign(Array.isArray(parent) ? [...parent] : { ...(parent as object) }, { [name]: member });
}
