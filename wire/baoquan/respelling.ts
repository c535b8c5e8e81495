// Changes to JSON text that leave the rest of it as it was, so that one difference can be named alone.
import { unicodeEscape } from "../json-text.ts";

/** Undoes the escapes of the characters that match. An escaped backslash is stepped over. */
export function unescaped(text: string, characters: RegExp): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|[/\\])/g, (whole, hex?: string) => {
    const character = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : whole.charAt(1);
    return characters.test(character) && !/["\\]/.test(character) ? character : whole;
  });
}

export const BEYOND_ASCII = /[\u0080-\uffff]/;

/** Everything beyond ASCII as an escape, with `digits` applied to its hex. */
export function escaped(text: string, digits = (hex: string) => hex): string {
  const write = (character: string) => `\\u${digits(unicodeEscape(character).slice(2))}`;
  return unescaped(text, BEYOND_ASCII).replace(new RegExp(BEYOND_ASCII, "g"), write);
}

export function withoutSpaces(text: string): string {
  let isInString = false;
  return text.replace(/\\.|"|\s+/g, (token) => {
    if (token === '"') isInString = !isInString;
    return isInString ? token : token.trim();
  });
}
