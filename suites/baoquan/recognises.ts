// The specification defines no answers, so all is the application's but what gateways are known to say.
import { dig, isObject, type Reply } from "../../harness/index.ts";

const OWN_WORDS = /signature|tonce|access.?key|签名/i;
const PAGE = /^\s*<(!doctype html|html|head|body|h1|title)\b/i;
const GATEWAY_WORDS =
  /forbidden|denied|blocked|unauthori[sz]ed|not (allowed|authorized)|authentication|too many|rate limit|error code:|certificate|https|upstream|gateway/i;
const MAX_TEXT = 4096;

export function recognises(reply: Reply): boolean {
  const { json } = reply;
  const text = reply.body.toString("utf8", 0, MAX_TEXT);
  // Frameworks add this header to their own stock answers, and gateways do not.
  if (OWN_WORDS.test(text) || reply.header("x-powered-by")) return true;
  if (!isObject(json)) return !PAGE.test(text) && !GATEWAY_WORDS.test(text);
  const isBare = Object.keys(json).every((name) => /^(message|request_id)$/i.test(name));
  const message = dig(json, "message") ?? dig(json, "Message");
  return !(isBare && typeof message === "string" && GATEWAY_WORDS.test(message));
}
