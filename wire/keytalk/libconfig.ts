// The libconfig syntax, which an RCCD's index.conf and user.ini have in spite of their names.
import { Unreadable } from "./der.ts";

export type Value = string | number | boolean | Value[] | { [name: string]: Value };

const MAX_DEPTH = 32;
const TOKEN = /\s+|(?:#|\/\/).*|\/\*[\s\S]*?\*\/|("(?:[^"\\]|\\[\s\S])*"|[\w*.+-]+|[=:;,(){}[\]])/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", f: "\f", '"': '"', "\\": "\\" };
const CLOSERS: Record<string, string> = { "(": ")", "[": "]" };

export function parseLibconfig(text: string): Record<string, Value> {
  let [at, start] = [0, 0];
  let token: string | undefined;

  const refuse = (wanted: string): never => {
    throw new Unreadable(`is not libconfig: line ${text.slice(0, start).split("\n").length} lacks ${wanted}`);
  };
  const advance = (): string | undefined => {
    const current = token;
    for (token = undefined; token === undefined && at < text.length; at = TOKEN.lastIndex) {
      TOKEN.lastIndex = start = at;
      token = (TOKEN.exec(text) ?? refuse("a name, a value or punctuation"))[1];
    }
    return current;
  };
  const take = (...wanted: string[]) => wanted.includes(token ?? "") && advance() !== undefined;

  const group = (closer: string | undefined, depth: number): Record<string, Value> => {
    const members: [string, Value][] = [];
    while (token !== closer) {
      const name = /^[a-z*]/i.test(token ?? "") ? String(advance()) : refuse("a name");
      if (!take("=", ":")) refuse("an equals sign");
      members.push([name, value(depth)]);
      take(";", ",");
    }
    advance();
    return Object.fromEntries(members);
  };
  const list = (closer: string, depth: number): Value[] => {
    const items: Value[] = [];
    while (!take(closer)) {
      items.push(value(depth));
      if (!take(",") && token !== closer) refuse("a comma");
    }
    return items;
  };
  const value = (depth: number): Value => {
    if (depth > MAX_DEPTH) throw new Unreadable(`nests more than ${MAX_DEPTH} levels deep`);
    const first = token ?? "";
    if (take("{")) return group("}", depth + 1);
    if (take("(", "[")) return list(CLOSERS[first] ?? "", depth + 1);
    if (/^(true|false)$/i.test(first)) return advance()?.toLowerCase() === "true";
    if (/^[\d.+-]/.test(first)) {
      const number = Number(first.replace(/LL?$/, ""));
      return Number.isFinite(number) && advance() ? number : refuse("a number");
    }
    if (!first.startsWith('"')) refuse("a value");
    // Strings that follow each other are one string.
    let joined = "";
    while (token?.startsWith('"')) joined += unquote(String(advance()));
    return joined;
  };

  advance();
  return group(undefined, 0);
}

function unquote(literal: string): string {
  return literal
    .slice(1, -1)
    .replace(/\\(?:x([\da-f]{2})|([\s\S]))/gi, (whole, hex?: string, letter = "") =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? whole),
    );
}

export function formatLibconfig(members: Record<string, Value>, indent = ""): string {
  const format = (value: Value, outer: string): string => {
    if (typeof value === "string") return `"${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
    if (typeof value !== "object") return String(value);
    const inner = `${outer}  `;
    if (!Array.isArray(value)) return `{\n${formatLibconfig(value, inner)}${outer}}`;
    const items = value.map((item) => format(item, inner));
    const isArray = value.every((item) => typeof item === "string");
    return isArray ? `[ ${items.join(", ")} ]` : `(\n${inner}${items.join(`,\n${inner}`)} )`;
  };
  return Object.entries(members)
    .map(([name, value]) => `${indent}${name} = ${format(value, indent)};\n`)
    .join("");
}
