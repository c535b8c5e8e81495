import { type Key, verifies } from "./keys.ts";
import { type Mistake, mistakesOf } from "./misreadings.ts";
import type { Provider } from "./provider.ts";
import { FORM, type Message, type Scheme, signedBytes, unpack } from "./scheme.ts";

export interface Received extends Pick<Message, "url" | "localUrl" | "body"> {
  headers: Record<string, string | undefined>;
}

export function messageOf(scheme: Scheme, { headers, ...rest }: Received): Message {
  const { id, timestamp } = unpack(scheme, headers);
  return { ...rest, id, timestamp, isForm: headers["content-type"]?.startsWith(FORM) ?? false };
}

export function isSigned(scheme: Scheme, key: Key, request: Received): boolean {
  const bytes = signedBytes(scheme, messageOf(scheme, request));
  return unpack(scheme, request.headers).entries?.some((entry) => verifies(scheme, key, bytes, entry)) ?? false;
}

/** The mistake under which a request's signature would be valid. */
export function diagnose(provider: Provider, scheme: Scheme, key: Key, request: Received): Mistake | undefined {
  return mistakesOf(provider, scheme).find(({ change }) => isSigned({ ...scheme, ...change }, key, request));
}
