// Exported as `sigconform/webhooks`.
import type { Reference, Suite } from "../harness/index.ts";
import { receiverFor } from "../reference-impl/webhooks/index.ts";
import { suiteFor } from "../suites/webhooks/index.ts";
import type { Provider } from "../wire/webhooks/provider.ts";

export type { Kind, Provider } from "../wire/webhooks/provider.ts";
export { PROVIDERS as providers } from "../wire/webhooks/providers/index.ts";
export type { Scheme } from "../wire/webhooks/scheme.ts";

/** Makes the suite for a provider's receivers, and a reference receiver with its faults and variants. */
export function defineWebhooks(provider: Provider): { suite: Suite; reference: Reference } {
  return { suite: suiteFor(provider), reference: receiverFor(provider) };
}
