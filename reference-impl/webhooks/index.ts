import { defineReference, type Reference } from "../../harness/index.ts";
import { SCHEME_SETTINGS } from "../../wire/webhooks/described.ts";
import { type Provider, versionsOf } from "../../wire/webhooks/provider.ts";
import { PROVIDERS } from "../../wire/webhooks/providers/index.ts";
import { covers, isHmac, unpack } from "../../wire/webhooks/scheme.ts";
import { faultsOf } from "./faults.ts";
import { start } from "./receiver.ts";
import { type Config, type Rules, rules } from "./rules.ts";
import { variantsOf } from "./variants.ts";

export const builtIn = (name: keyof typeof PROVIDERS): Reference => receiverFor(PROVIDERS[name]);

export function receiverFor(provider: Provider): Reference {
  const [main, ...others] = versionsOf(provider);
  const text = (description: string) => ({ type: "string", minLength: 1, description });
  const properties = {
    ...(isHmac(main.scheme) && { secret: { ...text("The secret. Default: a new one"), secret: true } }),
    ...(covers(main.scheme, "url") && { publicUrl: text("The URL that the provider calls") }),
    ...(provider.isDescribedInSettings && SCHEME_SETTINGS),
    refusedWhen: text("Passed on to the settings of a run"),
  };
  return defineReference<Rules, Config>({
    rules,
    faults: faultsOf(provider),
    variants: variantsOf(provider),
    config: { type: "object", additionalProperties: false, properties },
    operationOf: ({ headers }) =>
      (others.find(({ scheme }) => unpack(scheme, headers).entries?.[0]?.startsWith(scheme.prefix ?? "")) ?? main)
        .version,
    start: (host) => start(provider, host),
  }) as Reference;
}
