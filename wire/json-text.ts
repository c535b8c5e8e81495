// The ways in which common libraries write the same JSON value. A signature over one does not verify over another.

export interface JsonStyle {
  sortKeys?: boolean;
  /** A space after each comma and colon, as Python's `json.dumps` writes. */
  spaced?: boolean;
  /** Everything beyond ASCII as `\u` escapes, as Python and PHP write. */
  asciiOnly?: boolean;
  /** `/` as `\/`, as PHP writes. */
  escapeSlashes?: boolean;
}

export function writeJson(value: unknown, style: JsonStyle = {}): string {
  const [comma, colon] = style.spaced ? [", ", ": "] : [",", ":"];
  if (Array.isArray(value)) return `[${value.map((item) => writeJson(item, style)).join(comma)}]`;
  if (typeof value === "object" && value !== null) {
    const members = Object.entries(value);
    if (style.sortKeys) members.sort(([a], [b]) => (a < b ? -1 : 1));
    return `{${members.map(([key, item]) => writeJson(key, style) + colon + writeJson(item, style)).join(comma)}}`;
  }
  const text = style.escapeSlashes ? JSON.stringify(value).replaceAll("/", "\\/") : JSON.stringify(value);
  return style.asciiOnly ? text.replace(/[\u0080-\uffff]/g, unicodeEscape) : text;
}

export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Parses a text and writes it again. Text that is not JSON, or nests too deeply to write, comes back as it is. */
export function rewriteJson(text: string, write: (value: unknown) => string): string {
  try {
    return write(JSON.parse(text));
  } catch {
    return text;
  }
}
