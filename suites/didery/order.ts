/**
 * Unusual input, from what nearly any server handles in good order to what most likely raises an exception in a
 * careless one. An exception may end the server's process, and then every later verdict is lost.
 * The checks for a forgery go through this list first, and then the others do.
 */
const INPUTS = [
  "null-key", // a revocation, whose list ends in null
  "foreseen", // a missing field or an unknown DID: mistakes that a server's author expects
  "foreign-list", // a list without the first key, by which a server may look the history up
  "undecodable", // text that a decoder may reject, in a signature or in a record that is only to be stored
  "after-null", // null where the server looks up a stored key
  "out-of-range", // an index outside the list
  "short-key", // a key that will not load
  "rewritten", // a list in which the holder of a key has changed the stored ones
  "unusable", // an ill-formed value that the server must compare, or use as an index
  "mistyped", // a field of another JSON type
  "shapeless", // a body that is no JSON object
] as const;

export type Input = (typeof INPUTS)[number];

/** A check that names its `input` runs last, the mildest first. */
export const ranked = <Written extends { input?: Input }>({ input, ...check }: Written) =>
  input ? { ...check, last: true, risk: INPUTS.indexOf(input) } : check;
