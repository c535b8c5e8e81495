import type { Observation } from "../model/result.ts";
import { crashSiteIn } from "./crash-site.ts";

const MAX_LENGTH = 100;
const KEPT_LAST_WORDS = 3;

/** A short sentence for a cause, which is the same from one run to the next. `lead` is its worst finding. */
export function titleOf(lead: Observation, all: readonly Observation[]): string {
  const text = withoutRandomIds(describe(lead, all).replace(/\s+/g, " ").trim());
  return shortened(text).replace(/^[a-z]+(?= )/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
}

function describe({ message, finding }: Observation, all: readonly Observation[]): string {
  const { misreading, wrongStatus, log = [] } = finding;
  if (misreading) return `the server ${misreading.slip}`;
  const site = crashSiteIn(log);
  if (site) {
    const text = `the server crashes${site.place ? ` at ${site.place}` : ""}${site.error ? `: ${site.error}` : ""}`;
    return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH - 1).replace(/ \S*$/, "")}…` : text;
  }
  const isWidespread = wrongStatus && all.filter((each) => each.finding.wrongStatus === wrongStatus).length > 1;
  return isWidespread ? `the server answers ${wrongStatus} where the specification calls for something else` : message;
}

function withoutRandomIds(text: string): string {
  return text
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)?/g, "…")
    .replace(/\b(0x)?(?=[a-f-]*\d)[0-9a-f][0-9a-f-]{7,}\b/gi, "…")
    .replace(/[\w+/%-]{12,}=*/g, (word) => (looksRandom(word) ? "…" : word));
}

/** Names and paths keep to one kind of character for a while. Random text does not. */
function looksRandom(word: string): boolean {
  const runs = word.match(/[A-Z]?[a-z]+|[A-Z]+|\d+/g) ?? [];
  return runs.length * 3.5 > word.length && /[A-Z]/.test(word) && /[a-z]/.test(word);
}

/** Drops the last clauses, or else the middle, since the end of a long clause is its verb. */
function shortened(text: string): string {
  if (text.length <= MAX_LENGTH) return text;
  const [statement = text] = text.replace(/ \([^()]*\)/g, "").split(/[:;] |, where /);
  if (statement.length <= MAX_LENGTH && statement.length > MAX_LENGTH / 4) return statement;
  const words = (statement.length > MAX_LENGTH ? statement : text).split(" ");
  const end = words
    .splice(-KEPT_LAST_WORDS)
    .join(" ")
    .slice(-MAX_LENGTH / 2);
  const start = words.join(" ").slice(0, MAX_LENGTH - end.length - 2);
  return `${start.replace(/,? \S*$/, "")} … ${end}`;
}
