// Picks from a finding's exchanges those that a reader needs.
import { NOT_SENT, type Observation, type RecordedExchange } from "../harness/model/result.ts";

/** The altered request that a finding is about, and its control request: the nearest one with the same method. */
export function twinsOf(observation: Observation): { altered: RecordedExchange; twin: RecordedExchange } | undefined {
  const { exchanges } = observation;
  const altered = stepsOf(observation).at(-1);
  if (altered?.role !== "altered") return undefined;
  const at = exchanges.indexOf(altered);
  const nearestFirst = [...exchanges.slice(at), ...exchanges.slice(0, at).reverse()].filter(
    ({ role }) => role === "twin",
  );
  const pathOf = ({ request }: RecordedExchange) => `${request.method} ${request.url.split("?")[0]}`;
  const twin =
    nearestFirst.find((each) => pathOf(each) === pathOf(altered)) ??
    nearestFirst.find((each) => each.request.method === altered.request.method) ??
    nearestFirst[0];
  return twin && { altered, twin };
}

/** The exchanges that bring a finding about: its set-up, and last the request that shows it. */
export function stepsOf({ exchanges, finding }: Observation): RecordedExchange[] {
  const sent = exchanges.filter(({ role, problem }) => role !== "probe" && problem !== NOT_SENT);
  const named = sent.findIndex((each) => each === exchanges[finding.exchange ?? -1]);
  const unanswered = sent.findIndex(({ response }) => !response);
  const altered = sent.findLastIndex(({ role }) => role === "altered");
  const judged = sent.findLastIndex(({ role }) => role !== "cleanup");
  const last = [named, unanswered, altered, judged].find((at) => at >= 0) ?? sent.length - 1;
  return sent.slice(0, last + 1);
}
