import { type Context, parseJson } from "../../harness/index.ts";
import { VirgilError } from "../../wire/virgil/error.ts";
import { mapMembers, masked, SECRET_MEMBERS } from "../../wire/virgil/messages.ts";
import type { Answer } from "./answer.ts";

/** A shorter value would hide ordinary words all over the report. It is still masked where it stands in a message. */
const MIN_LENGTH = 8;
/** These bound the work that a hostile answer can cause. A report shows less of a body than this. */
const MAX_SEARCHED = 32 * 1024;
const MAX_RUNS = 128;

/** Keeps the keys, passwords and tokens of a JSON text out of the report. */
export function hideMembers(t: Context, json: string): void {
  mapMembers(json, (name, escaped) => {
    const value = SECRET_MEMBERS.includes(name) ? parseJson(`"${escaped}"`) : undefined;
    if (typeof value === "string" && value.length >= MIN_LENGTH) t.secret(value);
    return escaped;
  });
}

/**
 * An answer may hold someone's real key, and a faulty server may send it in the clear, decoded, or under any name. So
 * every long run of base64 is hidden, in what an envelope holds and in any body that is not an envelope.
 */
export function hideReleased(t: Context, { opened, reply }: Answer): void {
  const isSealed = opened instanceof VirgilError && opened.problem !== "malformed";
  const text = isSealed ? "" : (opened instanceof Buffer ? opened : reply.body).toString("utf8", 0, MAX_SEARCHED);
  if (opened instanceof Buffer) reply.plain = masked(text);
  const runs = text.replaceAll("\\/", "/").match(/[A-Za-z0-9+/]{32,}={0,2}/g) ?? [];
  // Without a digit it is more likely a path in a stack trace.
  for (const run of runs.filter((each) => /\d/.test(each)).slice(0, MAX_RUNS)) t.secret(run);
}
