// Makes a provider's checks from the rules and the catalogue.
import { block, type Check, type Context, skip } from "../../../harness/index.ts";
import type { Provider, Version } from "../../../wire/webhooks/provider.ts";
import { covers } from "../../../wire/webhooks/scheme.ts";
import { forgeriesOf } from "../catalogue.ts";
import type { Endpoint, Endpoints } from "../endpoint.ts";
import type { Sender } from "../sender.ts";
import type { Settings } from "../settings.ts";
import { acceptanceRules } from "./acceptance.ts";
import { answerRules } from "./answers.ts";
import { forgeryRules } from "./forgeries.ts";
import { kindRules } from "./kinds.ts";
import type { Rule } from "./rule.ts";

type WebhookCheck = Check<Endpoints, Settings>;

export function checksOf(provider: Provider, version: Version) {
  const base = `${provider.name}/${version.version}`;
  const isMain = version.keySetting !== "signingKey";
  const rules = [
    ...acceptanceRules(provider),
    ...forgeryRules(provider, version),
    ...(isMain ? [...answerRules(provider), ...kindRules(provider)] : []),
  ].filter((rule) => !("applies" in rule) || rule.applies);
  const { checks: derived, leftOut } = forgeriesOf(provider, version);
  const endpointOf = (endpoints: Endpoints) => endpoints[version.version] as Endpoint;
  const idOf = (id: string) => {
    const isOfKind = provider.kinds.some((kind) => id.startsWith(`${kind.id}/`));
    return `${isOfKind ? provider.name : base}/${id}`;
  };
  const ids = new Set([...rules.map(({ id }) => idOf(id)), ...derived.map(({ id }) => id)]);

  const own = rules.map((rule): WebhookCheck => {
    const { requirement, title, impact, last, kind = "behaviour", explainedBy = [] } = rule;
    const id = idOf(rule.id);
    const shared = derived.find((check) => check.id === id);
    return {
      id,
      requirement,
      title,
      impact,
      last,
      kind,
      cases: shared?.cases,
      // A rule that is broken under two schemes is one cause.
      flaw: shared?.flaw ?? rule.id,
      explainedBy: [...(shared?.explainedBy ?? []), ...explainedBy.map(idOf).filter((other) => ids.has(other))],
      async run(endpoints, t) {
        const sender = await senderFor(rule, endpointOf(endpoints));
        await rule.run(sender, t, endpointOf(endpoints));
        await shared?.run(sender, t);
      },
    };
  });
  const rest = derived
    .filter(({ id }) => !own.some((check) => check.id === id))
    .map((check) => ({
      ...check,
      run: async (endpoints: Endpoints, t: Context<Settings>) =>
        check.run(await senderFor({ needsSigned: check.cases?.[0]?.path }, endpointOf(endpoints)), t),
    }));
  return { checks: [...own, ...rest], leftOut };
}

async function senderFor(
  { needsNothing, needsSigned, asSpecified }: Partial<Rule>,
  endpoint: Endpoint,
): Promise<Sender> {
  if (needsSigned && !covers(endpoint.scheme, needsSigned)) skip(`the scheme signs no ${needsSigned}`);
  const { sender, working } = await endpoint.find();
  if (!working && !needsNothing)
    block("the receiver accepted no valid event, so nothing else that it does proves anything");
  return asSpecified ? sender : (working ?? sender);
}
