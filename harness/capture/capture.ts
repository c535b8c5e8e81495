// Tells which kind of file a user has brought, and reads its messages.
import { parseJson } from "../base/json.ts";
import { UsageError } from "../base/usage-error.ts";
import { decodeText } from "../settings/text-file.ts";
import { isCurlScript, parseCurlScript } from "./curl/script.ts";
import { isHar, parseHar } from "./har.ts";
import { isRawHttp, parseRawHttp } from "./raw-http.ts";
import type { Reading } from "./reading.ts";

/** Files that are none of our formats, and would be taken for a bare body. */
const LOOKALIKES: [sign: RegExp, advice: string][] = [
  [
    /^\s*\{\s*"log"\s*:/,
    "this HAR file is not valid JSON in UTF-8; it may have been cut short, or saved in a legacy code page",
  ],
  [/^\s*(await )?fetch\(/m, 'this is JavaScript; use "Copy as cURL (bash)", or save a HAR file'],
  [/^\s*Invoke-(WebRequest|RestMethod) /m, 'this is PowerShell; use "Copy as cURL (bash)", or save a HAR file'],
  [/^> [A-Z]+ \S+ HTTP\//m, "this is the output of curl -v, which leaves out the body; give the curl command itself"],
  [/^\s*```/, "this begins with a Markdown fence; remove it"],
];

/**
 * The messages in a raw HTTP dump, a HAR file, a script with curl commands or a bare body, each with its possible
 * readings. `directory` is where the file lies.
 */
export function parseCapture(file: Buffer, directory = process.cwd()): Reading[][] {
  const text = decodeText(file);
  // Bytes that are not text, as in a multipart upload, are kept as they are.
  const content = text === undefined ? file : Buffer.from(text);
  const asSaved = content.toString("latin1");
  const bytes = asSaved.includes("\n") ? asSaved : asSaved.replaceAll("\r", "\n");
  if (bytes.trim() === "") throw new UsageError("the file is empty");
  if (isRawHttp(bytes)) return parseRawHttp(bytes, [directory, process.cwd()]);
  const json = parseJson(content);
  if (isHar(json)) return parseHar(json);
  const [, advice] = LOOKALIKES.find(([sign]) => json === undefined && sign.test(bytes)) ?? [];
  if (advice) throw new UsageError(advice);
  if (!/^\s*(\{\s*"|\[\s*[{"])/.test(bytes) && isCurlScript(bytes))
    return parseCurlScript(bytes, [process.cwd(), directory]);
  return [[{ captured: { method: "", path: "", headers: {}, body: content } }]];
}
