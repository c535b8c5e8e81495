import fc from "fast-check";

/**
 * Quick and seeded in CI. `npm run fuzz` sets FUZZ_RUNS, for a long run with a new seed. That run does not shrink, which
 * can take very long against a server and prints nothing meanwhile.
 */
export const fuzzing = process.env.FUZZ_RUNS
  ? { numRuns: Number(process.env.FUZZ_RUNS), endOnFailure: true }
  : { numRuns: 300, seed: 1 };

/** Valid samples with a few bytes changed, dropped or repeated: these get deeper into a parser than random bytes do. */
export function damaged(...samples) {
  const edit = fc.record({
    at: fc.nat(),
    drop: fc.nat(8),
    insert: fc.uint8Array({ maxLength: 4 }),
    copyFrom: fc.option(fc.nat()),
  });
  return fc.tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 })).map(([sample, edits]) =>
    edits.reduce((bytes, { at, drop, insert, copyFrom }) => {
      const [to, from] = [at % (bytes.length + 1), copyFrom % (bytes.length + 1)];
      const added = copyFrom === null ? insert : bytes.subarray(from, from + insert.length * 4);
      return Buffer.concat([bytes.subarray(0, to), added, bytes.subarray(to + drop)]);
    }, Buffer.from(sample)),
  );
}
