// What a user gives beside the settings is secret unless it is known to be harmless.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { unescape as unescapePercent } from "node:querystring";
import type { Secrets } from "../result/secrets.ts";

const HARMLESS_HEADERS =
  /^(accept(-(charset|encoding|language))?|content-type|user-agent|host|origin|x-forwarded-(for|host|port|proto))$/i;
const TELLING_NAME = /auth|token|key|secret|pass|cookie|session|credential|^(code|sig|pin)$/i;
/** A shorter text turns up by chance, and hiding each 1 or each "test" would make a report unreadable. */
const DISTINCTIVE_LENGTH = 8;

export function isHarmlessHeader(name: string): boolean {
  return HARMLESS_HEADERS.test(name);
}

export function hideHeader(secrets: Secrets, name: string, value: string): void {
  if (isHarmlessHeader(name)) return;
  secrets.addHeader(name, value);
  const isTelling = TELLING_NAME.test(name) || (value.length > 3 && !/^(true|false)$/i.test(value));
  // A server may echo one cookie, or a token without its scheme.
  const parts = value.split(/[\s;,]+/).map((part) => part.replace(/^[\w.-]+=(?=[^=])|"/g, ""));
  for (const secret of [...(isTelling ? [value] : []), ...parts.filter(isDistinctive), ...secretOfBasic(value)])
    secrets.add(secret);
}

/** The password, or the user name where that is an API key, with no password or a stand-in such as X. */
function secretOfBasic(header: string): string[] {
  const pair = Buffer.from(/^Basic +(\S+)/i.exec(header)?.[1] ?? "", "base64").toString();
  const [, user, password = ""] = /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return user === undefined ? [] : [password.length > 1 ? password : user];
}

/** Its credentials, and the values of its query, such as a function key, but for short ones and plain words. */
export function secretsInUrl({ username, password, searchParams }: URL): string[] {
  const values = [...searchParams]
    .filter(([name, value]) =>
      TELLING_NAME.test(name) ? value.length > 3 : isDistinctive(value) && !/^[a-z]{1,11}$/.test(value),
    )
    .map(([, value]) => value);
  // A + that was not escaped reads as a space.
  return [unescapePercent(password || username), ...values.flatMap((value) => [value, value.replaceAll(" ", "+")])];
}

/**
 * Hides what is handed to a server that we start, since it may print any of it. A text that `isPublic` gives nothing away.
 * Short ones are hidden in the server's output only.
 */
export function hideFromServer(secrets: Secrets, values: readonly string[], isPublic: (text: string) => boolean): void {
  for (const text of values.flatMap(piecesOf)) {
    if (text.length < 3 || isPublic(text) || existsSync(text)) continue;
    if (isDistinctive(text)) secrets.add(text);
    else secrets.addToServerOutput(text);
  }
}

/** The values in a shell command: all but the names of programs, flags and variables. */
export function valuesInCommand(command: string): string[] {
  // What the command itself prints is meant to be read.
  const unprinted = command.replace(/(?<=^|[;&]\s*)echo [^;|&>`(\n]*(?=;|&&|>&2|$)/g, "");
  const words = unprinted.match(/(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s;&|<>()])+/gs) ?? [];
  const inherited = [...command.matchAll(/\$\{?(\w+)/g)].flatMap(([, name = ""]) => process.env[name] ?? []);
  const values = words.flatMap((word) => {
    const plain = word.replace(/"((?:\\.|[^"\\])*)"|'([^']*)'|\\(.)/gs, "$1$2$3").replace(/\\(["$`\\])/g, "$1");
    const value = plain.replace(/^(-*[\w.-]+=|--[a-z-]+$|-\w)/i, "");
    if (/^-\w{3}/.test(plain)) return [plain, value];
    // A quoted word may be a command in its turn.
    return /\s/.test(value) && value !== command ? [value, ...valuesInCommand(value)] : value;
  });
  return [...values.filter((value) => !isProgram(value)), ...inherited];
}

/** A server that logs its settings may have taken a URL or a list apart. */
function piecesOf(text: string): string[] {
  const [, password] = /:\/\/[^/@:]*:(.+)@/.exec(text) ?? [];
  const parts = password
    ? [password, unescapePercent(password)]
    : text.split(/[;,&:]/).map((part) => part.replace(/^[\w ]+=/, ""));
  return [text, ...parts, ...(text.includes("://") && URL.canParse(text) ? secretsInUrl(new URL(text)) : [])];
}

function isProgram(name: string): boolean {
  return (
    /^[\w.-]+$/.test(name) && (process.env.PATH ?? "").split(delimiter).some((folder) => existsSync(join(folder, name)))
  );
}

function isDistinctive(text: string): boolean {
  return text.length >= DISTINCTIVE_LENGTH;
}
