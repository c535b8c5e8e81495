import { UsageError } from "../../base/usage-error.ts";
import type { Reading } from "../reading.ts";
import { invocationsIn } from "../shell/script.ts";
import { requestsOf } from "./request.ts";

const FOR_BASH = 'use "Copy as cURL (bash)", or write it for a POSIX shell';

/** Commands that bash would run, and read in a way that their author did not mean. */
const OTHER_SYNTAX: [sign: RegExp, advice: string][] = [
  [/[ \t]\^\r?$|\s\^"|\^\\\^"/m, `this curl command is for cmd.exe; ${FOR_BASH}`],
  [/[ \t]`\r?$|--% |\$env:/m, `this curl command is for PowerShell; ${FOR_BASH}`],
  [
    /\s-{1,2}[A-Za-z-]+ \xe2\x80[\x98\x99\x9c\x9d]/,
    "this command has curly quotes, as a word processor makes them; type them again as ' or \"",
  ],
  [
    /\s\xe2\x80[\x93\x94][A-Za-z]+ ['"]/,
    "this command has a long dash before an option, as a word processor makes it; type it again as - or --",
  ],
  [
    /(curl|\s-{1,2}[A-Za-z-]+)\xc2\xa0|\xc2\xa0-{1,2}[A-Za-z]/,
    "this command has a no-break space, as text copied from a web page may; type it again",
  ],
  [
    /\\[ \t]+\r?\n\s*-/,
    "a line of this command has a space after its final backslash, which ends the command there; remove it",
  ],
];

export function isCurlScript(bytes: string): boolean {
  return /(^|[\s|;&(`/])curl(\.exe)?[\s\xc2]/.test(bytes);
}

/** Each request's readings. Files are looked for in each of the folders. */
export function parseCurlScript(saved: string, directories: readonly string[]): Reading[][] {
  const [, advice] = OTHER_SYNTAX.find(([sign]) => sign.test(saved)) ?? [];
  if (advice) throw new UsageError(advice);
  const hasCrlf = saved.includes("\r\n") && !/(?<!\r)\n/.test(saved);
  const source = (hasCrlf ? saved.replaceAll("\r\n", "\n") : saved).replace(/^\s*\$ /, "");
  const assumptions = [
    hasCrlf && "the file's CRLF line ends stand for LF. A shell that ran it as saved would send other bytes",
    /\$'.*\\ud[89ab]/is.test(source) &&
      "two \\u escapes are one character, as the browser meant. bash would send other bytes",
  ].filter((each) => each !== false);
  const requests = invocationsIn(source, directories).flatMap(({ args, read }) => requestsOf(args(), read));
  if (requests.length === 0)
    throw new UsageError("the file mentions curl, but holds no curl command that a shell would run");
  return requests.map((reading) => [{ ...reading, assumption: assumptions.join("; ") || undefined }]);
}
