/**
 * - `malformed`: the bytes do not have the format.
 * - `unsupported`: they name an algorithm that the format does not have.
 * - `limit`: they ask for more work or room than we give.
 * - `no-recipient`: the envelope is addressed to someone else.
 * - `undecryptable`: the key or password is wrong, or the bytes were changed.
 */
export type Problem = "malformed" | "unsupported" | "limit" | "no-recipient" | "undecryptable";

/** The only error that reading an envelope, a signature or a key throws. */
export class VirgilError extends Error {
  readonly problem: Problem;

  constructor(problem: Problem, message: string) {
    super(message);
    this.problem = problem;
  }
}

/** Runs library code on untrusted bytes, and gives whatever it throws our type. */
export function guarded<Value>(problem: Problem, message: string, step: () => Value): Value {
  try {
    return step();
  } catch (error) {
    throw error instanceof VirgilError ? error : new VirgilError(problem, message);
  }
}

/** The step's value, or the `VirgilError` that it threw. */
export function tried<Value>(step: () => Value): Value | VirgilError {
  try {
    return step();
  } catch (error) {
    if (error instanceof VirgilError) return error;
    throw error;
  }
}
