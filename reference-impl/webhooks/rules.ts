// The decisions that a receiver makes.
import type { Incoming, Outgoing } from "../../harness/index.ts";
import { type Key, verifies } from "../../wire/webhooks/keys.ts";
import type { Kind } from "../../wire/webhooks/provider.ts";
import {
  covers,
  digestMatches,
  type Envelope,
  type Message,
  type Scheme,
  signedBytes,
} from "../../wire/webhooks/scheme.ts";

export const TOLERANCE_SECONDS = 300;
export const MAX_BODY_BYTES = 25_000_000;

/** One message under one scheme. */
export interface Claim {
  scheme: Scheme;
  key: Key;
  retiredSecret: string;
  message: Message;
}

export const rules = {
  scheme: (specified: Scheme): Scheme => specified,
  maxBodyBytes: MAX_BODY_BYTES,
  /** Middleware that answers before the verifier is reached. */
  intercept: (_request: Incoming): Outgoing | undefined => undefined,
  join: (chunks: Buffer[]): Buffer => Buffer.concat(chunks),
  takes: (_kind: Kind): boolean => true,
  mustVerify: (_kind: Kind, _envelope: Envelope): boolean => true,
  hasHeaders: (scheme: Scheme, envelope: Envelope): boolean =>
    envelope.entries !== undefined &&
    (["id", "timestamp"] as const).every((part) => !covers(scheme, part) || envelope[part]),
  /** The age is NaN for a timestamp that is not a number. */
  isFresh: (ageSeconds: number): boolean => Math.abs(ageSeconds) <= TOLERANCE_SECONDS,
  entries: (all: string[]): string[] => all,
  isValid: (entry: string, { scheme, key, message }: Claim): boolean =>
    verifies(scheme, key, signedBytes(scheme, message), entry),
  isEnough: (valid: boolean[]): boolean => valid.includes(true),
  digestMatches,
  refusal: (_claim: Claim, _envelope: Envelope): Outgoing | Promise<Outgoing> => ({ status: 401 }),
  answer: (kind: Kind, event: unknown): Outgoing => kind.handshake?.answer(event) ?? { status: 204 },
};

export type Rules = typeof rules;

export interface Config extends Record<string, unknown> {
  secret?: string;
  publicUrl?: string;
  /** Merged into the settings that a run needs. */
  refusedWhen?: string;
}
