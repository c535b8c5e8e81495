export type Tag = readonly [name: string, value: string];

export function formatSignatureHeader(tags: readonly Tag[], separator = "; "): string {
  return tags.map(([name, value]) => `${name}="${value}"`).join(separator);
}

/** Every `tag="value"` in order, repeats included. Anything else between semicolons is passed over. */
export function splitSignatureHeader(header: string): Tag[] {
  return header.split(";").flatMap((clause) => {
    const [, name, value] = /^([\w-]+) ?= ?"([^"]*)"$/.exec(clause.trim()) ?? [];
    return name === undefined || value === undefined ? [] : [[name, value] as const];
  });
}

/** Of a repeated tag only the last value counts. */
export function parseSignatureHeader(header: string): Map<string, string> {
  return new Map(splitSignatureHeader(header));
}
