import { isObject, parseJson } from "../../harness/index.ts";
import { add, type Entry, MalformedBody } from "./form.ts";

/** The members of a JSON object. A string gives its content, null nothing, and any other value its text as sent. */
export function readJsonMembers(body: Buffer): Entry[] {
  if (!isObject(parseJson(body))) throw new MalformedBody("is not a JSON object in UTF-8, nested 200 deep at most");
  const text = body.toString("latin1");
  const entries: Entry[] = [];
  const stringIn = (start: number, end: number): string => JSON.parse(body.toString("utf8", start, end));
  // The text is known to be valid, so the next quote outside a value opens a name.
  for (let at = text.indexOf('"'); at >= 0; ) {
    const nameEnd = endOfString(text, at);
    let start = nameEnd;
    while (/[\s:]/.test(text.charAt(start))) start++;
    const end = endOfValue(text, start);
    const isString = text[start] === '"';
    const value = isString ? Buffer.from(stringIn(start, end)) : body.subarray(start, end);
    const rewrite = (other: string) => Buffer.from(isString ? JSON.stringify(other) : other);
    if (text.slice(start, end) !== "null") add(entries, { name: stringIn(at, nameEnd), value, start, end, rewrite });
    at = text.indexOf('"', end);
  }
  return entries;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

function endOfValue(text: string, start: number): number {
  let depth = 0;
  let at = start;
  while (depth > 0 || !",} \t\r\n".includes(text.charAt(at))) {
    const character = text.charAt(at);
    if ("{[".includes(character)) depth++;
    if ("}]".includes(character)) depth--;
    at = character === '"' ? endOfString(text, at) : at + 1;
  }
  return at;
}
