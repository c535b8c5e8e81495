import { Ajv2020, type Options } from "ajv/dist/2020.js";
import { fullFormats } from "ajv-formats/dist/formats.js";

/** Strict mode also objects to schemas that are valid. Only an unknown keyword is a mistake, as it is mostly a typo. */
const logger = {
  log() {},
  error() {},
  warn(message: unknown) {
    if (/unknown keyword: "(?!x-)/.test(String(message))) throw new Error(String(message));
  },
};

/** Compiling the meta-schema would cost every run some 40 ms. */
export function createAjv(options: Options = {}): Ajv2020 {
  const ajv = new Ajv2020({
    meta: false,
    validateSchema: false,
    strictSchema: "log",
    strictTypes: false,
    strictTuples: false,
    logger,
    code: { optimize: false },
    keywords: ["secret", "file", "$anchor"],
    ...options,
  });
  // A format that we do not know is only a note, as JSON Schema has it.
  const formats = new Proxy(fullFormats, { get: (known, name) => Reflect.get(known, name) ?? true });
  return Object.assign(ajv, { formats });
}
