import type { Variant } from "../../harness/index.ts";
import type { Provider } from "../../wire/webhooks/provider.ts";
import { covers } from "../../wire/webhooks/scheme.ts";
import { type Config, type Rules, TOLERANCE_SECONDS } from "./rules.ts";

const ERROR_PAGE = "<!doctype html>\n<html lang=en>\n<title>403 Forbidden</title>\n<h1>Forbidden</h1>";

export function variantsOf({ scheme, kinds, levels = {} }: Provider): Variant<Rules, Config>[] {
  const refusing = (status: number, body?: string) => () => ({ refusal: () => ({ status, body }) });
  const status401 = levels.status401 ? ["W-ERR-1"] : [];
  const warns = ["W-ERR-2", ...status401];
  const all: (Variant<Rules, Config> | false | undefined)[] = [
    { id: "refuses-with-500", summary: "Lets the library's exception become a 500", rules: refusing(500), warns },
    {
      id: "refuses-with-502",
      summary: "Runs on a platform that turns the library's exception into a 502",
      rules: refusing(502),
      warns,
    },
    {
      id: "refuses-with-a-page",
      summary: "Refuses with its framework's page for 403",
      rules: refusing(403, ERROR_PAGE),
      warns: status401,
    },
    {
      id: "refuses-with-200",
      summary: "Drops a forgery and answers 200, to stop retries",
      rules: refusing(200, "ignored"),
      config: { refusedWhen: "ignored" },
      warns: status401,
    },
    levels.stale && {
      id: "short-tolerance",
      summary: "Allows 30 seconds",
      rules: () => ({ isFresh: (age) => Math.abs(age) <= 30 }),
    },
    levels.future === "MAY" && {
      id: "any-future",
      summary: "Refuses only old timestamps, as the official libraries do",
      rules: () => ({ isFresh: (age) => age <= TOLERANCE_SECONDS }),
    },
    covers(scheme, "url") && {
      id: "behind-a-proxy",
      summary: "Knows its public URL",
      config: { publicUrl: "https://hooks.example.test/twilio" },
    },
    ...kinds
      .filter(({ handshake }) => kinds.length > 1 && Boolean(handshake) === Boolean(kinds[0].handshake))
      .map(
        (only): Variant<Rules, Config> => ({
          id: `${only.id}-only`,
          summary: `Of its kinds of event, takes only ${only.name}`,
          rules: () => ({ takes: (kind) => kind === only || Boolean(kind.handshake && !only.handshake && !only.form) }),
        }),
      ),
  ];
  return all.filter((variant) => typeof variant === "object");
}
