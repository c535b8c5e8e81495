import type { Context } from "./context.ts";
import type { Case, Forgeries } from "./forgery.ts";
import type { Impact } from "./impact.ts";
import type { Misreading } from "./misreading.ts";
import type { Reply } from "./reply.ts";
import type { HeaderLine } from "./request.ts";
import type { Vector, VectorFile } from "./vector.ts";

export type Level = "MUST" | "SHOULD" | "MAY";
export type Kind = "schema" | "behaviour" | "property" | "vector";
export type JsonSchema = Record<string, unknown>;

export interface Requirement {
  /** Permanent. */
  id: string;
  level: Level;
  /** The section of the specification that states it. */
  section: string;
  /** The rule in one sentence. */
  rule: string;
  /** Why no client can test it. A requirement has either this or a check. */
  untestable?: string;
  /** For a rule from outside the specification: the setting that claims it. Unclaimed, it counts as MAY. */
  claimedBy?: string;
}

export interface Check<Client = unknown, Settings = unknown> {
  /** Permanent, and begins with the suite's name: `shop/order/stale-stamp`. */
  id: string;
  requirement: string;
  kind: Kind;
  /** What the server owes, in one sentence. */
  title: string;
  /**
   * The harm when the rule is broken. A crash, a refusal in `t.accepts` and a wrong status or shape have their own.
   * Checks for a `forgery` run first. Default: an accepted altered request is a `forgery` under a MUST, else a `leniency`.
   */
  impact?: Impact;
  /**
   * Names the one mistake that trips this check and its siblings on other routes: "stale-stamp". Their findings are one
   * cause, and so are their crashes. Default: the check stands alone if it declares an impact, else with its requirement.
   */
  flaw?: string;
  /** Checks, as globs, requirements or flaws, whose bug trips this one too. If both have a finding, it joins theirs. */
  explainedBy?: readonly string[];
  /** Ids of earlier checks without which this one cannot be judged. It is blocked unless they hold. */
  needs?: readonly string[];
  /** Overlaps with no other check, because it reads or changes state that checks share. */
  alone?: boolean;
  /** Sends malformed input, so it runs at the end, where a crash costs few verdicts. */
  last?: boolean;
  /** Orders those that run last by how likely they are to end a careless server, lowest first. Default: 0. */
  risk?: number;
  /** Can lock an account or change a password: blocked without `--allow-disruptive`. */
  disruptive?: boolean;
  /** The cases of the catalogue that it tries. `catalogue` fills this in. */
  cases?: readonly Case[];
  /** Returning is a pass. It may be run a second time after a lost connection, so it makes its own identities. */
  run(client: Client, t: Context<Settings>): Promise<unknown>;
}

/** A message that a user captured. A response or a bare body has an empty method and path. */
export interface Captured {
  method: string;
  /** With its query. */
  path: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  /** The header lines in their order, with their names as written. */
  rawHeaders?: readonly HeaderLine[];
  /** The whole URL, where the capture has it. */
  url?: string;
  body: Buffer;
  /** The body of the response, where the capture holds both, as a HAR file does. */
  responseBody?: Buffer;
}

/** The keys arrive as `file: true` settings do. */
export interface ExplainKeys {
  key?: string;
  serviceKey?: string;
  /** The id to which an encrypted request must be addressed. */
  serviceId?: string;
}

export interface Explanation {
  valid: boolean;
  /** It is not shown to be valid, nor to be invalid, as when a key is missing. The summary says what would decide it. */
  undecided?: boolean;
  /** The outcome in one sentence. */
  summary: string;
  /** The bytes that the specification says to sign. */
  signed?: Uint8Array;
  /** The hash's name and the digest in hex. */
  digest?: string;
  signer?: string;
  /** Who made the message. Default: the client. */
  author?: "client" | "server";
  /** The mistake under which the signature would be valid, or one that a valid signature has and some servers refuse. */
  misreading?: Misreading;
  /** The bytes that were signed in their place. */
  signedInstead?: Uint8Array;
  /** Anything else worth knowing, such as the age of a timestamp. */
  notes?: string[];
}

export interface Endpoint {
  /** Used where the user gave no URL. */
  url?: string;
  /** Trust anchors in PEM. */
  ca?: string[];
}

export interface Suite<Client = unknown, Settings = unknown> {
  /** Lower case. It is the first segment of every check id. */
  name: string;
  /** The specification's title. */
  title: string;
  requirements: readonly Requirement[];
  checks: readonly Check<Client, Settings>[];
  /** What `catalogue` gives. Its checks follow the others, unless they are already among them. */
  forgeries?: Forgeries<Check<Client, Settings>>;
  /**
   * A JSON Schema for the target's settings. `description`, `default` and `examples` feed `init`. `secret: true`
   * keeps a value out of reports. `file: true` takes a file's path or its content, and delivers the content.
   */
  settings?: JsonSchema;
  /** Turns validated settings into what checks use, such as loaded keys. Offline; throws `UsageError`. */
  prepare?(settings: Record<string, unknown>): Settings | Promise<Settings>;
  /** Claims for `claimedBy` that follow from the settings without being one, as from a named profile. */
  claims?(settings: Settings): Record<string, boolean>;
  /** Settings that `init` makes afresh, such as a test key, with what the user must do about them. */
  starter?(): { settings: Record<string, string>; instructions: string[] };
  /** For settings that themselves say where the server is. */
  endpoint?(settings: Settings): Endpoint;
  /** Accepted URL schemes. Default: http and https. */
  schemes?: readonly string[];
  /** Makes the client that one check talks through. */
  client(t: Context<Settings>): Client;
  /** A harmless request that any living server answers somehow. Default: GET of the target's URL. */
  ping?(client: Client, t: Context<Settings>): Promise<unknown>;
  /** Whether an answer is in the protocol's own format. It tells the application's refusals from a gateway's. */
  recognises?(reply: Reply): boolean;
  /** Each vector becomes the check `<name>/vector/<id>`. */
  vectors?: readonly VectorFile[];
  /** Sends a recorded vector again with fresh keys, ids and times, and judges the answers. */
  replay?(vector: Vector, client: Client, t: Context<Settings>): Promise<unknown>;
  misreadings?: readonly Misreading[];
  /** Whether a captured message is one that must be signed, though its body may be missing. Others are passed over. */
  signs?(captured: Captured): boolean;
  /** Judges a captured message offline. Throws `UsageError`. */
  explain?(captured: Captured, keys: ExplainKeys): Explanation | Promise<Explanation>;
}

/** Returns its argument: it is there so that TypeScript infers the client's type for the checks. */
export function defineSuite<Client, Settings = Record<string, unknown>>(
  suite: Suite<Client, Settings>,
): Suite<Client, Settings> {
  return suite;
}
