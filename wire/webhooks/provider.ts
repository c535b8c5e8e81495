// What there is to say about a provider. The suite and the reference receiver are both made from this.
import type { Outgoing, Reply, Requirement } from "../../harness/index.ts";
import type { Scheme } from "./scheme.ts";

type Level = Requirement["level"];

/** One sort of request that the provider sends. */
export interface Kind {
  /** Permanent, as check ids are made from it. */
  id: string;
  /** Opens a sentence: "a slash command". */
  name: string;
  /** A harmless event. */
  payload: object;
  /** The path of a member that may hold any text. */
  freeText: string;
  /** The path of the event's id, which is made anew for each request. */
  idAt?: string;
  /** It is sent as a form: of its members, or with all of its JSON in one field. */
  form?: true | { field: string };
  /** For a request with which the provider tries an endpoint out. Its payload's `type` tells it from the others. */
  handshake?: {
    expected: string;
    answer(event: unknown): Outgoing;
    isAnswered(reply: Reply, event: unknown): boolean;
  };
}

export interface Provider {
  /** The protocol's name, in lower case. */
  name: string;
  title: string;
  scheme: Scheme;
  /** The second part of its check ids. Default: `event`. */
  version?: string;
  /** A scheme with a key pair that a receiver may use instead. Its key is the setting `signingKey`. */
  alternative?: { version: string; scheme: Scheme };
  /** An endpoint is tested in full with the first of these that it takes, and for forgeries with the others. */
  kinds: readonly [Kind, ...Kind[]];
  /** Unsigned headers of every request, given its id. */
  headers?(id: string): Record<string, string>;
  /** The rules that differ between providers. One that is left out does not apply. */
  levels?: { stale?: Level; future?: Level; rotation?: Level; handshake?: Level; status401?: Level; large?: Level };
  /** The tolerance of its libraries, where that is under five minutes. */
  windowSeconds?: number;
  /** The prefix of entries that stand beside the signatures, and that a receiver must pass over. */
  otherPrefix?: string;
  /** The same headers under the names that a related provider gives them. */
  otherNames?: Pick<Scheme, "header" | "idHeader" | "timestampHeader">;
  /** Its JSON has a backslash before each slash. */
  escapesSlashes?: boolean;
  /** The user describes the scheme in settings, and `scheme` is only the reference receiver's. */
  isDescribedInSettings?: boolean;
}

/** A scheme of a provider, with the setting that holds its key. */
export interface Version {
  version: string;
  scheme: Scheme;
  keySetting: "secret" | "privateKey" | "signingKey";
}

export function versionsOf({ version = "event", scheme, alternative }: Provider): [Version, ...Version[]] {
  const keySetting = scheme.algorithm.startsWith("sha") ? "secret" : "privateKey";
  const others: Version[] = alternative ? [{ ...alternative, keySetting: "signingKey" }] : [];
  return [{ version, scheme, keySetting }, ...others];
}
