import type { Check, Context, Impact } from "../../../harness/index.ts";
import { newKey } from "../../../wire/webhooks/keys.ts";
import type { Scheme } from "../../../wire/webhooks/scheme.ts";
import type { Endpoint } from "../endpoint.ts";
import type { Delivery, Sender } from "../sender.ts";
import type { Settings } from "../settings.ts";

/** A check, before it has a provider's name. One with the id of a check from the catalogue runs before that one. */
export interface Rule {
  /** Below the scheme's version, unless it begins with a kind's id. */
  id: string;
  /** Falsy for a provider that it does not apply to. */
  applies?: unknown;
  requirement: string;
  title: string;
  kind?: Check["kind"];
  impact: Impact;
  /** Rules whose bug trips this one too. */
  explainedBy?: string[];
  last?: boolean;
  /** It runs even if the receiver takes no valid event. */
  needsNothing?: boolean;
  /** The part of the message that the scheme must sign. */
  needsSigned?: string;
  /** It signs as specified, even where the receiver is known to want something else. */
  asSpecified?: boolean;
  run(sender: Sender, t: Context<Settings>, endpoint: Endpoint): Promise<unknown>;
}

export const byStranger = ({ scheme }: { scheme: Scheme }): Delivery => ({ key: newKey(scheme) });

export const unsigned: Delivery = { entries: () => undefined };

/** For an invalid event that only the key's holder could make, or that tells the receiver nothing new. */
export const harmless = (delivery: Delivery): Delivery => ({ ...delivery, impact: "leniency" });

export const withValue = ({ scheme: { prefix = "" } }: Sender, change: (value: string) => string): Delivery => ({
  entries: (valid) => [prefix + change(valid.slice(prefix.length))],
});

/** A well-formed entry under a prefix that is not the scheme's own. */
export function ofOtherVersion({ provider, scheme }: Sender): string {
  const prefix = scheme.prefix === provider.otherPrefix ? provider.scheme.prefix : provider.otherPrefix;
  const length = prefix === "v1a," ? 64 : 32;
  return prefix + Buffer.alloc(length).toString(scheme.encoding);
}

/** Sends an invalid event for what its answer tells, without judging it. */
export const tries = (sender: Sender, what: string, delivery: Delivery) =>
  sender.t.provoke(() => sender.send({ ...delivery, isInvalid: true }), `${sender.kind.name} ${what}`);
