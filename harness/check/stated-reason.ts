import { isObject } from "../base/json.ts";
import type { Reply } from "../model/reply.ts";

const EXPLAINING_MEMBER = /^(description|detail|message|msg|reason|error|error_description)$/i;
/** These say that the signature is refused, which is the question and not its answer. */
const ABOUT_THE_SIGNATURE = /sign|verif|authori[sz]|authentic|forbidden|denied/i;
const MIN_WORDS = 3;

/** Whether a refusal says what the server wants, as "must contain vk" does. Our guesses would then only mislead. */
export function statesItsReason(reply: Reply): boolean {
  // A wrong path and a crash come with a stock phrase.
  if (reply.status >= 500 || reply.status === 404 || reply.status === 405) return false;
  const isPlain = reply.json === undefined && reply.header("content-type")?.startsWith("text/plain");
  const texts = isPlain ? [reply.text] : explanationsIn(reply.json);
  return (
    texts.some((text) => text.trim().split(/\s+/).length >= MIN_WORDS) &&
    !texts.some((text) => ABOUT_THE_SIGNATURE.test(text))
  );
}

function explanationsIn(value: unknown): string[] {
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([name, member]) =>
    typeof member === "string" && EXPLAINING_MEMBER.test(name) ? member : explanationsIn(member),
  );
}
