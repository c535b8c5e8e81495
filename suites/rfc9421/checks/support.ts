// A verifier may decline any component. So a refusal is a finding only if the settings claim the feature, or if the
// server accepts the same request signed over a wrong value.
import { skip } from "../../../harness/index.ts";
import { SPECIFIED } from "../../../wire/rfc9421/dialect.ts";
import type { Feature } from "../../../wire/rfc9421/features.ts";
import { fixedOrder, mistakes } from "../../../wire/rfc9421/misreadings.ts";
import type { Client } from "../client.ts";
import type { Policy } from "../discovery.ts";
import { type Draft, withDialect } from "../draft.ts";

export interface Trial {
  /** Names the request: "a request that covers @query". */
  what: string;
  requirement: string;
  /** The setting `supports` can claim it. Left out where the application may dislike the request itself. */
  feature?: Feature;
  change(draft: Draft): Draft;
}

/** Gives the draft that the server accepted, or nothing if it declines the feature. */
export async function supported(
  client: Client,
  policy: Policy,
  { what, requirement, feature, change }: Trial,
): Promise<Draft | undefined> {
  const isKnownWrong = policy.mistake?.breaks === requirement;
  // The fewest components first, so that a mistake in another one cannot hide this one.
  const drafts = [policy.least, policy.draft].map((draft) =>
    change(isKnownWrong ? { ...draft, dialect: SPECIFIED } : draft),
  );
  // If the server has a fixed order, it may well be the one that it accepted.
  const plausible = [fixedOrder(policy.draft.parameters), ...mistakes].filter(
    ({ breaks }) => breaks === requirement || breaks.startsWith("H-VAL"),
  );
  const ownFirst = plausible.sort((a, b) => Number(b.breaks === requirement) - Number(a.breaks === requirement));
  for (const draft of drafts) {
    if (await client.takes(draft)) return draft;
    for (const mistake of client.mistakesFor(draft, ownFirst)) {
      if (!(await client.t.provoke(() => client.takes(withDialect(draft, mistake.change)), mistake.id))) continue;
      if (feature) client.found(feature, "computed wrongly");
      await client.accepts(what, draft, [mistake]);
      return draft;
    }
  }
  if (!feature || !client.t.settings.supports?.includes(feature)) return undefined;
  await client.accepts(what, drafts[1] as Draft, []);
  return drafts[1];
}

/** Tries each request in turn. The check is skipped if the server declines them all. */
export async function supportedOrSkip(
  client: Client,
  policy: Policy,
  topic: string,
  trials: Trial[],
): Promise<Draft[]> {
  const accepted: Draft[] = [];
  for (const trial of trials) accepted.push(...[(await supported(client, policy, trial)) ?? []].flat());
  client.found(
    topic,
    accepted.length === trials.length ? "supported" : accepted.length > 0 ? "supported in part" : "not supported",
  );
  return accepted.length > 0 ? accepted : skip(`the server declines ${trials[0]?.what}, which the RFC allows`);
}
