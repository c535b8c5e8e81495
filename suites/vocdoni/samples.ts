// One answer from each path through a server, so that a rule kept on one and forgotten on another is seen.
import type { Context } from "../../harness/index.ts";
import { Account } from "../../wire/vocdoni/keys.ts";
import type { Answer } from "./answer.ts";
import type { VocdoniClient } from "./client.ts";
import type { Settings } from "./settings.ts";

export type Sample = [what: string, answer: Answer];
export type Sampler = (client: VocdoniClient, t: Context<Settings>) => Promise<Sample[]>;

/** The protected method counts where it works. Where it does not, that is another check's finding. */
export const successes: Sampler = async (client, t) => {
  const open = await t.given("a public call", () => client.succeeds());
  const signed = t.settings.privateKey && (await client.call());
  return [["a public call", open], ...(signed?.succeeded ? [["a signed call", signed] as Sample] : [])];
};

/** A call that goes unanswered blocks the check, unless `areJudged` makes that its finding. */
export async function failures(client: VocdoniClient, t: Context<Settings>, areJudged = false): Promise<Sample[]> {
  const { privateKey, windowSeconds } = t.settings;
  const calls = {
    "an unknown method": () => client.callUnknown(),
    "an unsigned call": () => client.forge(),
    "a stranger's call": () => client.call({ account: new Account() }),
    ...(privateKey && { "a stale call": () => client.call({ seconds: -windowSeconds - 3600 }) }),
  };
  const samples: Sample[] = [];
  for (const [what, send] of Object.entries(calls)) {
    samples.push([what, await (areJudged ? t.provoke(send, what) : t.given(what, send))]);
  }
  return samples.filter(([what, answer]) => what === "an unknown method" || !answer.succeeded);
}

export const allAnswers: Sampler = async (client, t) => [
  ...(await successes(client, t)),
  ...(await failures(client, t)),
];
