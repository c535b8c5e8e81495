import { groupBy } from "../base/group-by.ts";
import type { Exchange } from "../model/exchange.ts";
import type { HeaderLine, Request } from "../model/request.ts";
import { ACCEPT_ENCODING } from "./content-coding.ts";

type Headers = Pick<Exchange, "headers" | "headerLines">;

/** Firewalls turn away a client that lacks these, and a server may compress in any way for one that names none. */
const DEFAULT_HEADERS = { "User-Agent": "sigconform", Accept: "*/*", "Accept-Encoding": ACCEPT_ENCODING };

export function headersOf(user: Record<string, string>, { headers: own = {}, headerLines = [] }: Request): Headers {
  const headers = [DEFAULT_HEADERS, user, own].reduce(mergeHeaders);
  if (headerLines.length === 0) return { headers };
  const isKept = (name: string) =>
    name in own || !headerLines.some(([other]) => other.toLowerCase() === name.toLowerCase());
  const lines = [...Object.entries(headers).filter(([name]) => isKept(name)), ...headerLines];
  const joined = [...groupBy(lines, ([name]) => name.toLowerCase()).values()].map((all) => [
    all[0][0],
    all.map(([, value]) => value).join(", "),
  ]);
  return { headers: Object.fromEntries(joined), headerLines: joined.length < lines.length ? lines : undefined };
}

export function linesOf({ headers, headerLines }: Headers): readonly HeaderLine[] {
  return headerLines ?? Object.entries(headers);
}

/** A header replaces an earlier one of the same name, except that cookies add up. */
function mergeHeaders(earlier: Record<string, string>, own: Record<string, string>): Record<string, string> {
  const merged = { ...own };
  for (const [name, value] of Object.entries(earlier)) {
    const namesake = Object.keys(own).find((candidate) => candidate.toLowerCase() === name.toLowerCase());
    if (namesake === undefined) merged[name] = value;
    else if (name.toLowerCase() === "cookie") merged[namesake] = `${own[namesake]}; ${value}`;
  }
  return merged;
}
