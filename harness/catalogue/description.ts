// How a suite describes its signed operations.
import type { Context } from "../model/context.ts";
import type { Case, ForgeryKind } from "../model/forgery.ts";
import type { Check } from "../model/suite.ts";
import type { Signer } from "./signers.ts";

/**
 * A request as named texts, such as `path`, `timestamp` and `body`. Undefined leaves one out. A path such as
 * `body.items.0` reaches into a part that holds JSON.
 */
export type Parts = Record<string, string | undefined>;

export interface Signed {
  parts: Parts;
  /** Encoded, under the names of their signers. Undefined leaves one out. */
  signatures: Record<string, string | undefined>;
  /** The bytes that were signed, for the report. */
  signed?: Uint8Array | string;
}

/** A value that the server must parse. A bare path stands for one that is required and has a syntax. */
export interface Value {
  path: string;
  /** Any text will do, so none is unparsable. */
  free?: boolean;
  optional?: boolean;
  /** A part that holds JSON, where no other path shows that. */
  json?: true;
  /** Further values that cannot be parsed, each under a name that follows "whose format is". */
  wrong?: Record<string, (right: string) => string>;
}

/** How requests are signed and sent. It is given once for all operations, and any of them may have its own. */
export interface Scheme<Subject> {
  /** The keys that must sign, by the name of their signature. */
  signers(subject: Subject): Record<string, Signer>;
  /** Adds the parts that follow from the others, such as a digest or a ciphertext. It runs before signing. */
  seal?(parts: Parts, subject: Subject): Parts;
  /** The bytes that a signature covers. */
  signed(parts: Parts, subject: Subject): Uint8Array | string;
  encoding: BufferEncoding | ((signature: Buffer) => string);
  /** What the report calls it, where it is no signature: "cookie". */
  noun?: string;
  /** The paths that the signature covers. A function gives another valid value, where changing a character would not. */
  covers?: readonly (string | { path: string; change(value: unknown, subject: Subject): unknown })[];
  values?: readonly (string | Value)[];
  /** Why a kind is left out, under `kind`, `kind/path`, or `replayed/<the other operation>`. */
  except?: Record<string, string>;
}

export interface Operation<Subject> extends Partial<Scheme<Subject>> {
  /** Permanent, as check ids are made from it. */
  id: string;
  /** Opens a sentence: "a rotation". */
  name: string;
  /** A request that is valid now. It is called for each one that is sent, so ids and times are fresh. */
  valid(subject: Subject): Parts;
  /** The operation that stores what this one acts on. */
  after?: string;
  /** It can be repeated, and each one replaces what the last one stored. */
  supersedes?: boolean;
  /** Nothing more can be done with the record afterwards. */
  ends?: boolean;
  /** Anyone may make it, as most reads. Only its values are tried. */
  unsigned?: boolean;
  /** For each of its checks. */
  needs?: readonly string[];
}

export interface Catalogue<Client, Settings, Subject, Answer> extends Scheme<Subject> {
  /** The suite's name. */
  suite: string;
  /** The rule that a forged signature breaks, and others for the cases that have their own. */
  requirements: { signature: string; value?: string } & Partial<Record<ForgeryKind, string>>;
  /** Whoever makes the requests: a fresh identity, or the configured account. Each check makes its own. */
  subject(client: Client, t: Context<Settings>, operation: string): Subject | Promise<Subject>;
  /** Oldest first: one that stores a record, then those that change it. */
  operations: readonly Operation<Subject>[];
  /** The paths that choose the operation. A replay keeps all else. Default: `method` and `path`. */
  route?: readonly string[];
  /** Puts the signatures where they travel. Call `next` at sending time: `t.http(() => requestOf(next()))`. */
  send(next: () => Signed, subject: Subject, operation: string): Promise<Answer>;
  /** Default: a status of 2xx. */
  accepted?(answer: Answer, operation: string, client: Client): boolean;
  /** Fails unless this is a proper refusal. Default: a status of 4xx. */
  refused?(answer: Answer, what: string, hostile: Case, subject: Subject): unknown;
  /** Fails unless the server holds what the accepted requests left there. */
  unchanged?(subject: Subject, operation: string): Promise<unknown>;
  /** Whether a case's requests may overlap, as they do not bear on each other even if one is accepted. */
  independent?(hostile: Case): boolean;
  /** Declares a case's check otherwise than by default. Cases that are given one id become one check. */
  check?(hostile: Case): Declaration<Client, Settings> | undefined;
}

export interface Declaration<Client = unknown, Settings = unknown>
  extends Partial<Omit<Check, "run" | "kind" | "cases">> {
  /** Takes the place of `explainedBy`, and of what the catalogue presumes about one kind following from another. */
  explainedOnlyBy?: readonly string[];
  /** Runs before the check's cases, and may skip or block it. */
  before?(client: Client, t: Context<Settings>, cases: readonly Case[]): unknown;
}
