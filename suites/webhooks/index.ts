import { defineSuite, type Reply, type Suite } from "../../harness/index.ts";
import { mistakesOf } from "../../wire/webhooks/misreadings.ts";
import { type Kind, type Provider, versionsOf } from "../../wire/webhooks/provider.ts";
import { PROVIDERS } from "../../wire/webhooks/providers/index.ts";
import { isHmac } from "../../wire/webhooks/scheme.ts";
import { checksOf } from "./checks/index.ts";
import { type Endpoint, type Endpoints, endpointsOf } from "./endpoint.ts";
import { explain, signs } from "./explain.ts";
import { requirementsFor } from "./requirements.ts";
import { prepare, type Settings, settingsSchema, starter } from "./settings.ts";

export const builtIn = (name: keyof typeof PROVIDERS): Suite => suiteFor(PROVIDERS[name]);

export function suiteFor(provider: Provider): Suite {
  const versions = versionsOf(provider);
  const made = versions.map((version) => checksOf(provider, version));
  const checks = made.flatMap((each) => each.checks);
  return defineSuite<Endpoints, Settings>({
    name: provider.name,
    title: provider.title,
    requirements: requirementsFor(provider),
    checks,
    forgeries: { checks: checks.filter(({ cases }) => cases), leftOut: made.flatMap(({ leftOut }) => leftOut) },
    misreadings: mistakesOf(provider),
    settings: settingsSchema(provider),
    prepare: (given) => prepare(provider, given),
    ...(!isHmac(provider.scheme) && { starter: () => starter(provider) }),
    client: (t) => endpointsOf(provider, t),
    // A valid event, since an invalid one may be just what ends the receiver.
    ping(endpoints, t) {
      const keyed = versions.find(({ keySetting }) => t.settings[keySetting]);
      if (!keyed) return t.http({ method: "GET" });
      const endpoint = endpoints[keyed.version] as Endpoint;
      return endpoint.senderOf(endpoint.candidates[0] as Kind).send();
    },
    recognises: mayBeTheReceivers,
    signs: (captured) => signs(provider, captured),
    explain: (captured, keys) => explain(provider, captured, keys),
  }) as Suite;
}

/** A receiver may refuse in any format, a framework's error page included. Only what shows itself a gateway's is not its own. */
function mayBeTheReceivers(reply: Reply): boolean {
  if (reply.header("www-authenticate") || /HTTP request.*HTTPS/i.test(reply.text.slice(0, 500))) return false;
  if (!/^\s*<(!doctype|html)/i.test(reply.text)) return true;
  const names = ["server", "via"].flatMap((name) => /[a-z]{4,}/i.exec(reply.header(name) ?? "") ?? []);
  return reply.status >= 400 && !names.some((name) => reply.text.toLowerCase().includes(name.toLowerCase()));
}
