// Values on whose JSON text Go and JavaScript agree, so that every conforming server accepts them.
import type { Arbitrary } from "fast-check";
import { fc, isObject } from "../../harness/index.ts";

const DISPUTED = /[<>&\b\f\u2028\u2029]/;

const anyCharacter = fc.oneof(
  fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 1 }),
  fc.string({ unit: "binary", minLength: 1, maxLength: 1 }),
  fc.constantFrom(...'"\\/{}[]:, \n\t\r\u0001\u001f\u007féñ€中🙂𝒜', "e\u0301", "\u00a0", "\ufeff", "\\u0041"),
);

// `fc.string` with these units would spend many seconds taking a long example apart in order to shrink it.
const textOf = (unit: Arbitrary<string>) =>
  fc.array(unit, { maxLength: 24, size: "max" }).map((units) => units.join(""));

/** Any well-formed text. */
export const anyText = textOf(anyCharacter);

export const agreedText = textOf(anyCharacter.filter((each) => !DISPUTED.test(each)));

/** Never like an integer, and never beyond the characters that both languages order alike. */
const key = fc
  .tuple(fc.constantFrom(..."abzABZ_é中"), fc.string({ unit: fc.constantFrom(..."abAB_- 019é"), maxLength: 3 }))
  .map((parts) => parts.join(""));

const scalar = fc.oneof(
  agreedText,
  fc.boolean(),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.integer({ min: -999, max: 999 }).map((halves) => halves + 0.5),
);

export const nestedJson = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, fc.array(tie("value"), { maxLength: 3 }), tie("object")),
  object: fc.dictionary(key, tie("value"), { maxKeys: 4, noNullPrototype: true }),
})).object;

/** Decides an order of keys at every depth. */
export const shuffles = fc.array(fc.nat(9), { minLength: 8, maxLength: 8 });

export function shuffled(value: unknown, choices: readonly number[]): unknown {
  let at = 0;
  const mix = (here: unknown): unknown => {
    if (Array.isArray(here)) return here.map(mix);
    if (!isObject(here)) return here;
    const left = Object.keys(here).sort();
    const keys = [...left].flatMap(() => left.splice((choices[at++ % choices.length] ?? 0) % left.length, 1));
    return Object.fromEntries(keys.map((name) => [name, mix(here[name])]));
  };
  return mix(value);
}

export const encodings = fc.record(
  { withoutPrefix: fc.boolean(), zeroBasedV: fc.boolean(), upperCase: fc.boolean(), highS: fc.boolean() },
  { noNullPrototype: true },
);
