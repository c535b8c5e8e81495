import { Ajv2020, type Options } from "ajv/dist/2020.js";

/** Compiling the meta-schema would cost every run some 40 ms. Strict mode still refuses unknown keywords. */
export function createAjv(options: Options = {}): Ajv2020 {
  return new Ajv2020({
    meta: false,
    validateSchema: false,
    strictTypes: false,
    strictTuples: false,
    code: { optimize: false },
    keywords: ["secret", "file"],
    ...options,
  });
}
