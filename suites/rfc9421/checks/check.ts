import type { Check } from "../../../harness/index.ts";
import type { Client } from "../client.ts";
import { type Policy, policyOf } from "../discovery.ts";
import type { Settings } from "../settings.ts";

export type Rfc9421Check = Check<Client, Settings>;

/** A server that verifies nothing trips every check of a refusal. */
export const UNVERIFIED = "rfc9421/request/signature/stranger";

/** A field of our own, which no application has a use for. */
export const FIELD = "x-sigconform";

type Declared = Omit<Rfc9421Check, "id" | "kind" | "run"> & Partial<Pick<Rfc9421Check, "kind">>;

/** A check that starts from the request that discovery found. */
export function check(
  id: string,
  declared: Declared,
  run: (client: Client, policy: Policy) => Promise<unknown>,
): Rfc9421Check {
  return {
    id: `rfc9421/${id}`,
    kind: "behaviour",
    ...declared,
    explainedBy: [UNVERIFIED, ...(declared.explainedBy ?? [])],
    run: async (client) => run(client, await policyOf(client)),
  };
}
