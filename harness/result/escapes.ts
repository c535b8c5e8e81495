// Every language escapes other characters, in either case of hex, so escapes are undone instead of being listed.

const LINE_BREAK = String.raw`(?:\r?\n|(?:\\r)?\\n)`;
const ESCAPE = new RegExp(
  [
    String.raw`(?:%(?:25)?|\\{1,4}x)([0-9a-f]{2})`,
    String.raw`\\{1,4}u([0-9a-f]{4})`,
    "&#x([0-9a-f]{1,4});",
    String.raw`&#(\d{1,5});`,
    "&(amp|lt|gt|quot|apos);",
    String.raw`\\{1,4}(["'/])`,
    // MIME and PEM break base64 into lines.
    `${LINE_BREAK}(?<=[a-z0-9+/]{60}${LINE_BREAK})`,
  ].join("|"),
  "gi",
);
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

export function unescaped(text: string): string {
  return text.replace(ESCAPE, (...match) => meaningOf(match));
}

/** How a text spells the strings that `find` sees in it once URL, JSON and HTML escapes are undone. */
export function escapedSpellings(text: string, find: (plain: string) => string[]): string[] {
  const plain = unescaped(text);
  const found = plain === text ? [] : find(plain);
  if (found.length === 0) return [];
  const starts = startsOfCharacters(text);
  const spellings = new Set<string>();
  for (const each of found) {
    for (let at = plain.indexOf(each); at >= 0; at = plain.indexOf(each, at + each.length))
      spellings.add(text.slice(starts[at], starts[at + each.length]).trimEnd());
  }
  return [...spellings];
}

/** One character, or none for a line break. */
function meaningOf([, byte, unit, hexEntity, decimal, entity, quoted]: readonly (string | undefined)[]): string {
  const hex = byte ?? unit ?? hexEntity;
  if (hex ?? decimal) return String.fromCharCode(hex ? Number.parseInt(hex, 16) : Number(decimal));
  return quoted ?? ENTITIES[entity?.toLowerCase() ?? ""] ?? "";
}

/** Where each character of the unescaped text begins in the text itself. */
function startsOfCharacters(text: string): number[] {
  const starts: number[] = [];
  let at = 0;
  for (const match of text.matchAll(ESCAPE)) {
    while (at < match.index) starts.push(at++);
    if (meaningOf(match) !== "") starts.push(at);
    at += match[0].length;
  }
  while (at < text.length) starts.push(at++);
  return starts;
}
