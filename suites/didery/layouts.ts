import { fc } from "../../harness/index.ts";
import { unicodeEscape } from "../../wire/json-text.ts";

/** One of the many ways to write the same JSON object. */
export interface Layout {
  /** Moves this many members from the front to the back. */
  shift: number;
  reversed: boolean;
  /** White space, used in turn around each token. */
  gaps: string[];
  /** Writes the first character of each string as a `\u` escape. */
  escaped: boolean;
}

export const layouts: fc.Arbitrary<Layout> = fc.record({
  shift: fc.nat(3),
  reversed: fc.boolean(),
  gaps: fc.array(fc.constantFrom("", " ", "\n", "\t", "\r\n", "    "), { minLength: 1, maxLength: 5 }),
  escaped: fc.boolean(),
});

/** Unlike any library's output, so that no server can arrive at it by writing the JSON again. */
export const UNUSUAL: Layout = { shift: 0, reversed: true, gaps: ["\n", " ", "\t"], escaped: false };

export function inLayout({ shift, reversed, gaps, escaped }: Layout): (fields: Record<string, unknown>) => string {
  return (fields) => {
    const members = reversed ? Object.entries(fields).reverse() : Object.entries(fields);
    members.push(...members.splice(0, shift));
    const tokens = JSON.stringify(Object.fromEntries(members)).match(/"(?:[^"\\]|\\.)*"|[\w.+-]+|./g) ?? [];
    const written = tokens.map((token) => (escaped ? token.replace(/(?<=^")\w/, unicodeEscape) : token));
    return ["", ...written].map((token, at) => token + gaps[at % gaps.length]).join("");
  };
}
