import type { Acceptance } from "../model/context.ts";
import type { Misreading } from "../model/misreading.ts";
import { block, type Evidence, Violation } from "../model/signals.ts";
import { statesItsReason } from "./stated-reason.ts";
import { describe } from "./twins.ts";
import type { Worksheet } from "./worksheet.ts";

const MAX_PROBES = 32;
const NOTABLE_SKEW_SECONDS = 5;
const NOW_AND_THEN =
  "The server refuses only now and then, as when it mishandles a leading zero or its replicas differ.";

/** Sends a valid request. If it is refused, finds out what the server wants in its place. */
export async function judgeAcceptance<Answer, Slip extends Misreading>(
  t: Worksheet,
  acceptance: Acceptance<Answer, Slip>,
): Promise<Answer> {
  const { what, send, accepted, misreadings = [], windowSeconds } = acceptance;
  const answer = await send();
  if (accepted(answer)) return answer;

  const refused = t.exchanges.at(-1);
  const fail = (message: string, evidence: Evidence): never => {
    throw Object.assign(new Violation(message, evidence), { exchange: refused });
  };
  const skew = t.clockSkew ?? 0;
  const clock = `the server's clock is ${Math.abs(skew)} s ${skew > 0 ? "ahead of" : "behind"} ours, by its Date header`;
  // The header has whole seconds, as has the timestamp that we sent.
  if (windowSeconds !== undefined && Math.abs(skew) >= windowSeconds - 1) {
    block(`${what} was refused, but clock skew explains that: ${clock}; set both clocks right`);
  }

  const evidence = { impact: "rejection", expected: "acceptance", actual: describe(answer) } as const;
  // Set-up and control requests are not judged, so probing them would only add traffic.
  const candidates = t.role !== "check" ? [] : typeof misreadings === "function" ? misreadings() : misreadings;
  const probes = candidates.slice(0, MAX_PROBES);
  for (const misreading of probes) {
    if (!accepted(await t.as("probe", misreading.id, () => send(misreading)))) continue;
    const probe = t.exchanges.findLast((exchange) => exchange.role === "probe" && exchange.signed);
    // A server that refuses only now and then would get the blame for whichever mistake came next.
    if (accepted(await t.as("probe", "as specified, again", () => send()))) {
      fail(`${what} was refused, and accepted when it was sent again`, { ...evidence, hints: [NOW_AND_THEN] });
    }
    fail(`${what} was refused: the server ${misreading.slip}`, {
      ...evidence,
      misreading,
      // Both from one message where the suite allows, so that they differ only in the mistake.
      specBytes: probe?.specified ?? refused?.signed,
      serverBytes: probe?.signed,
    });
  }

  const reply = refused?.reply;
  const needsGuessing = !reply || !statesItsReason(reply);
  const hints = needsGuessing ? [...(acceptance.hints ?? [])] : [];
  if (windowSeconds !== undefined && Math.abs(skew) >= NOTABLE_SKEW_SECONDS) hints.unshift(`Clock skew: ${clock}.`);
  // A page that says "too large" has found the route.
  const isPage = reply?.header("content-type")?.includes("html") && reply.status !== 413;
  if (reply && ([404, 405].includes(reply.status) || isPage)) {
    hints.unshift(`The base path may be wrong: the request went to ${refused.url}.`);
  }
  if (needsGuessing && probes.length > 0)
    hints.push(`${probes.length} known misreadings were tried, and none was accepted.`);
  return fail(`${what} was not accepted`, { ...evidence, hints });
}
