import { parseJson } from "../base/json.ts";
import { UsageError } from "../base/usage-error.ts";
import type { Captured, Explanation, Suite } from "../model/suite.ts";
import { decodeText } from "../settings/text-file.ts";
import { isCurlCommand, parseCurlCommands } from "./curl-command.ts";
import { isHar, parseHar } from "./har.ts";
import { isRawHttp, parseRawHttp, type Reading } from "./raw-http.ts";

/** Files that are none of our formats, and would be taken for a bare body. */
const LOOKALIKES: [sign: RegExp, advice: string][] = [
  [/^\s*\{\s*"log"\s*:/, "this HAR file is not valid JSON; it may have been cut short"],
  [
    /^\s*(await )?fetch\(|^Invoke-(WebRequest|RestMethod) /m,
    'this is a script; use "Copy as cURL (bash)", or save a HAR file',
  ],
  [/^> [A-Z]+ \S+ HTTP\//m, "this is the output of curl -v, which leaves out the body; give the curl command itself"],
];

/** The messages in a raw HTTP dump, a HAR file, a curl command or a bare body, each with its possible readings. */
export function parseCapture(file: Buffer): Reading[][] {
  const text = decodeText(file);
  // Bytes that are not text, as in a multipart upload, are kept as they are.
  const content = text === undefined ? file : Buffer.from(text);
  const asSaved = content.toString("latin1");
  const bytes = asSaved.includes("\n") ? asSaved : asSaved.replaceAll("\r", "\n");
  const only = (captured: Captured): Reading[] => [{ captured }];
  if (bytes.trim() === "") throw new UsageError("the file is empty");
  if (isCurlCommand(bytes)) return parseCurlCommands(bytes).map((reading) => [reading]);
  if (isRawHttp(bytes)) return parseRawHttp(bytes);
  const json = parseJson(content);
  if (isHar(json)) return parseHar(json).map(only);
  const [, advice] = LOOKALIKES.find(([sign]) => json === undefined && sign.test(bytes)) ?? [];
  if (advice) throw new UsageError(advice);
  return [only({ method: "", path: "", headers: {}, body: content })];
}

export interface Explained extends Explanation {
  captured: Captured;
}

/** Explains each message that the suite can. A HAR file also holds traffic that is none of its business. */
export async function explainCapture(
  suite: Suite,
  file: Buffer,
  keys: { key?: string; serviceKey?: string },
  onPassedOver: (captured: Captured, reason: string) => void = () => {},
): Promise<Explained[]> {
  if (!suite.explain) throw new UsageError(`the suite "${suite.name}" has no explain function`);
  const messages = parseCapture(file);
  const withBodies = messages.filter(([first]) => first?.captured.body.length || first?.captured.responseBody?.length);
  const explained: Explained[] = [];
  let obstacle = new UsageError("the file holds no request");
  for (const readings of messages.length > 1 ? withBodies : messages) {
    const candidates: Explained[] = [];
    for (const { captured, assumption } of readings) {
      try {
        const explanation = await suite.explain(captured, keys);
        const notes = [...(explanation.notes ?? []), ...(assumption ? [`Assumed: ${assumption}.`] : [])];
        candidates.push({ ...explanation, notes, captured });
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        obstacle = error;
      }
    }
    const best =
      candidates.find(({ valid }) => valid) ?? candidates.find(({ misreading }) => misreading) ?? candidates[0];
    if (best) explained.push(best);
    else if (readings[0]) onPassedOver(readings[0].captured, obstacle.message);
  }
  if (explained.length === 0) throw obstacle;
  return explained;
}
