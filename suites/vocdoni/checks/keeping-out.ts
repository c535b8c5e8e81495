import { section, skip } from "../../../harness/index.ts";
import { ENFORCED, ERROR_SHAPE, type VocdoniCheck, type VocdoniClient } from "../client.ts";

/** Checks of what the protected method refuses. They need no accepted call first: a forgery is a finding without a key. */
export function keepingOut(checks: VocdoniCheck[]): VocdoniCheck[] {
  return section({ impact: "forgery" }, checks).map((check) => ({
    ...check,
    // A wrong shape explains no acceptance, so ERROR_SHAPE only gathers the calls that go unanswered.
    explainedBy: [ENFORCED, ERROR_SHAPE, ...(check.explainedBy ?? [])],
    async run(client, t) {
      if (t.settings.open) skip(OPEN);
      return check.run(client, t);
    },
  }));
}

/** Tries a derived check on each of the other methods. Their control requests are alike, and may pass for replays. */
export const ON_OTHER_METHODS = {
  alone: true,
  run: (client: VocdoniClient, _: unknown, tryCases: () => Promise<unknown>) => client.forOtherMethods(tryCases),
};

export const OPEN = 'the setting "open" says that the server lets anyone in';
