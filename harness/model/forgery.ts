// The kinds of hostile request that the catalogue derives from an operation.

export const SIGNATURE_KINDS = [
  "missing",
  "empty",
  "stranger",
  "empty-key",
  "flipped",
  "zero",
  "algorithm",
  "truncated",
  "extended",
  "undecodable",
] as const;
export const VALUE_KINDS = ["absent", "unparsable", "mistyped"] as const;
export const FORGERY_KINDS = [...SIGNATURE_KINDS, "changed", "replayed", ...VALUE_KINDS] as const;

export type SignatureKind = (typeof SIGNATURE_KINDS)[number];
export type ValueKind = (typeof VALUE_KINDS)[number];
export type ForgeryKind = (typeof FORGERY_KINDS)[number];

/** One kind of forgery on one operation. */
export interface Case {
  operation: string;
  kind: ForgeryKind;
  /** For a changed part or a value. */
  path?: string;
}

export interface Forgeries<Checks = unknown> {
  checks: readonly Checks[];
  /** The kinds that a signed operation is not tried with, and why. One without a reason is a gap. */
  leftOut: readonly (Case & { reason: string | undefined })[];
}
