import { skip, type Vector } from "../../harness/index.ts";
import { supported } from "./checks/support.ts";
import type { Client } from "./client.ts";
import { policyOf } from "./discovery.ts";
import { covering, type Draft } from "./draft.ts";

/** Sends a recorded request's query and fields to the target, covered as they were and signed afresh. */
export async function replay({ steps, requirement }: Vector, client: Client): Promise<void> {
  const trials = steps.map(({ request: { path, headers = {} }, data = {} }) => ({
    what: "a request in the shape of a recorded one",
    requirement,
    change: (draft: Draft) =>
      covering(
        { ...draft, suffix: /\?.*/s.exec(path)?.[0], fields: Object.entries(headers) },
        ...[data.components ?? []].flat().map(String),
      ),
  }));
  const policy = await policyOf(client);
  for (const trial of trials)
    if (!(await supported(client, policy, trial))) skip("the server declines these components, which the RFC allows");
}
