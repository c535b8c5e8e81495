import type { Server } from "node:http";
import type { Impact } from "./impact.ts";
import type { Misreading } from "./misreading.ts";
import type { HeaderLine } from "./request.ts";
import type { ExplainKeys, JsonSchema } from "./suite.ts";
import type { TargetSettings } from "./target.ts";

export interface Incoming {
  method: string;
  /** As received, without the query. */
  path: string;
  /** As received, without the question mark. */
  query: string;
  /** Names are in lower case. */
  headers: Record<string, string | undefined>;
  /** The header lines in their order, with their names as written. */
  rawHeaders?: readonly HeaderLine[];
  body: Buffer;
}

export interface Outgoing {
  status: number;
  headers?: Record<string, string>;
  body?: Uint8Array | string;
}

export interface ListenOptions {
  /** One of the reference's `extraListeners`. Default: the main one. */
  name?: string;
  /** The port of an extra listener. Default: a free one. */
  port?: number;
  /** A certificate chain and its key, in PEM. */
  tls?: { cert: string; key: string };
  /** Default: 1 MiB. */
  maxBodyBytes?: number;
  /** The answer to a larger body. Default: an empty 413. */
  tooLarge?: Outgoing;
}

/** `url` and `port` are as clients must use them, which in a container is not where the server listens. */
export interface Listener {
  url: string;
  port: number;
  /** For WebSocket upgrades. */
  server: Server;
}

/** Why a request was refused, for the log of `serve`. */
export interface Refusal {
  /** The request in a few words: "PUT /history/…". */
  request: string;
  requirement: string;
  reason: string;
  /** Looks for the client's mistake. Called only where someone reads the log. */
  misreading?(): Misreading | undefined;
}

/** A request that a reference server has answered. */
export interface Handled {
  request: Incoming;
  response: Outgoing;
  refusal?: Refusal;
  keys: ExplainKeys;
}

/** What a reference server is started with. */
export interface Host<Rules, Config> {
  /** The sound rules, with those of a fault or a variant in their place. */
  rules: Rules;
  config: Config;
  /** The names under which clients reach the server, for its certificate. */
  hostnames: string[];
  listen(handle: (request: Incoming) => Outgoing | Promise<Outgoing>, options?: ListenOptions): Promise<Listener>;
  refused(refusal: Refusal): void;
  /** Handles a request that did not come through `listen`, such as a WebSocket message, so that it is logged too. */
  handle(request: Incoming, answer: () => Outgoing | Promise<Outgoing>): Promise<Outgoing>;
  /** The keys that `explain` needs for the request being handled, or outside one for all. `--record` saves them. */
  explainWith(keys: () => ExplainKeys): void;
}

/** The reference server with some of its rules or its configuration replaced. */
export interface Departure<Rules, Config> {
  /** Permanent, in lower case with hyphens. */
  id: string;
  summary: string;
  rules?(sound: Rules): Partial<Rules>;
  config?: Partial<Config>;
}

/** A realistic bug. */
export interface Fault<Rules = unknown, Config = unknown> extends Departure<Rules, Config> {
  /** The requirement that it breaks. A check of that requirement must catch it. */
  breaks: string;
  /** The misreading that a run must name as the cause. */
  misreading?: string;
  /** The impact of the one cause that a whole run must report. */
  impact?: Impact;
  /** For a fault in verifying: the self-test also plants it on each signed operation alone, or on each of these. */
  eachOperation?: boolean | readonly string[];
  /** Why a whole run gives it several `causes`, or why it `blocks` a tenth of the suite or more. */
  except?: { causes?: string; blocks?: string };
}

/** Another conforming reading of the specification. */
export interface Variant<Rules = unknown, Config = unknown> extends Departure<Rules, Config> {
  /** The requirements on which it may earn a warning. */
  warns?: readonly string[];
}

export interface Reference<Rules = unknown, Config = unknown> {
  /** The decisions that the server makes, by name. */
  rules: Rules;
  faults: readonly Fault<Rules, Config>[];
  variants?: readonly Variant<Rules, Config>[];
  /** A JSON Schema for `serve --config`, with the same keywords as a suite's settings. */
  config?: JsonSchema;
  /** Names of listeners besides the main one. A container maps a port for each. */
  extraListeners?: readonly string[];
  /** The catalogue's operation that a request is for. Read `rules` anew for each request, so that a fault can be on one. */
  operationOf?(request: Incoming): string | undefined;
  /** Starts listening, and gives everything that a run needs in order to test this server in full. */
  start(host: Host<Rules, Config>): Promise<TargetSettings & { url: string }>;
}

/** Returns its argument: it is there so that TypeScript infers the type of the rules for the faults. */
export function defineReference<Rules, Config = Record<string, never>>(
  reference: Reference<Rules, Config>,
): Reference<Rules, Config> {
  return reference;
}
