/** Deeper values overflow the stack of whatever compares or prints them. */
const MAX_DEPTH = 200;

const strictUtf8 = new TextDecoder("utf-8", { fatal: true });

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Follows a path into untrusted JSON. Gives undefined where the path ends early. */
export function dig(value: unknown, ...path: (string | number)[]): unknown {
  let here = value;
  for (const step of path) {
    if (typeof here !== "object" || here === null || !Object.hasOwn(here, step)) return undefined;
    here = (here as Record<string | number, unknown>)[step];
  }
  return here;
}

/** Parses untrusted JSON. Gives undefined for invalid UTF-8, invalid JSON, or more than 200 levels of nesting. */
export function parseJson(input: Uint8Array | string): unknown {
  try {
    const text = typeof input === "string" ? input : strictUtf8.decode(input);
    return nestsTooDeeply(text) ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

function nestsTooDeeply(text: string): boolean {
  let depth = 0;
  let inString = false;
  // The search skips what lies between far faster than a loop, and an answer may have megabytes.
  const marks = /["\\[\]{}]/g;
  while (marks.test(text)) {
    const character = text[marks.lastIndex - 1];
    if (inString) {
      if (character === "\\") marks.lastIndex++;
      else if (character === '"') inString = false;
    } else if (character === '"') inString = true;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_DEPTH) return true;
  }
  return false;
}
