import type { Exchange } from "../model/exchange.ts";
import { Violation } from "../model/signals.ts";
import type { Lost, Transport } from "../transport/transport.ts";
import { type Charge, charge, type Judgement, type Standard } from "./judge.ts";

/** The request that most likely stopped the traffic. */
export interface Suspect {
  exchange: Exchange;
  /** What became of it. Absent where it was answered, and the target then went away. */
  lost?: Lost;
}

/** The first request that reached the server and got no answer; failing that, the last one that got an answer. */
export function findSuspect({ lost, lastAnswered }: Transport): Suspect | undefined {
  const [first] = lost
    .filter(({ exchange }) => exchange.delivered)
    .sort((a, b) => a.exchange.startedAt - b.exchange.startedAt);
  // A server that dies just after it has answered an invalid request with a 5xx takes the next requests with it.
  const wasFatal = lastAnswered?.role === "altered" && (lastAnswered.reply?.status ?? 0) >= 500;
  if (first && !(wasFatal && first.exchange.role !== "altered")) return { exchange: first.exchange, lost: first };
  return lastAnswered && { exchange: lastAnswered };
}

export function describeRequest({ method, url, label, role }: Exchange): string {
  const request = method === "WS" ? "a WebSocket message" : `${method} ${new URL(url).pathname}`;
  return label && role === "altered" ? `${label} (${request})` : request;
}

/** A request that ends the server fails its check, whatever the level of the rule that the check is about. */
export function crashJudgement(suspect: Suspect, silence: string, log: string[] | undefined): Charge {
  const violation = new Violation(`the target stopped answering after ${describeRequest(suspect.exchange)}`, {
    expected: "an answer, and a server that keeps running",
    actual: `${suspect.lost?.cause.message ?? suspect.exchange.reply}; on the next request, ${silence}`,
    hints: suspect.exchange.overlapped
      ? ["Other requests were under way, so one of them may be the cause. Run with --concurrency 1 to be sure."]
      : undefined,
  });
  violation.exchange = suspect.exchange;
  return { outcome: "fail", message: violation.message, violation, impact: "outage", crash: { log } };
}

/** The target is gone for good, so there is no finding out which of several requests ended it. */
export function sharedCrashJudgement(
  own: Exchange,
  all: readonly Exchange[],
  silence: string,
  log: string[] | undefined,
): Charge {
  const message = `the target stopped answering while ${all.length} requests were under way, and any of them may be the cause`;
  const violation = new Violation(message, {
    flaw: "several-under-way",
    expected: "an answer, and a server that keeps running",
    actual: silence,
    hints: [
      ...all.map((each) => `Under way: ${describeRequest(each)}, of ${each.owner}.`),
      "Run with --start or --concurrency 1 to find out which.",
    ],
  });
  return {
    outcome: "fail",
    message,
    violation: Object.assign(violation, { exchange: own }),
    impact: "outage",
    crash: { log },
  };
}

/** The target lives, but left the same step of a check unanswered on two attempts. */
export function unansweredJudgement({ exchange, cause }: Lost, standard: Standard): Charge | Judgement {
  const message = `${describeRequest(exchange)} went unanswered twice: ${cause.message}`;
  // Slowness breaks no rule, unless it singles out an invalid request. Nor does a step that the check only depends on.
  const isJudged = exchange.role === "altered" || (exchange.role === "check" && cause.loss !== "timeout");
  if (isJudged && exchange.delivered) {
    const violation = new Violation(message, { expected: "an answer", actual: cause.message });
    return charge(Object.assign(violation, { exchange }), "outage", standard);
  }
  return {
    outcome: "blocked",
    message: cause.loss === "timeout" ? `${message}; a longer --timeout may help` : message,
  };
}
