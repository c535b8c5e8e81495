/** The parts of the RFC that a verifier is free not to support. */
export const FEATURES = [
  "@method",
  "@target-uri",
  "@authority",
  "@scheme",
  "@request-target",
  "@path",
  "@query",
  "@query-param",
  "fields",
  "sf",
  "key",
  "bs",
  "content-digest",
  "any-order",
  "any-parameter",
  "any-label",
  "several-signatures",
] as const;

export type Feature = (typeof FEATURES)[number];
