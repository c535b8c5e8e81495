import type { Provider } from "../provider.ts";

const ping = { payload: { hook_id: 1, zen: "test" }, freeText: "zen" };

export const github: Provider = {
  name: "github-webhooks",
  title: "GitHub webhooks, for receivers",
  scheme: {
    signed: "{body}",
    algorithm: "sha256",
    encoding: "hex",
    header: "X-Hub-Signature-256",
    prefix: "sha256=",
    legacy: { algorithm: "sha1", header: "X-Hub-Signature", prefix: "sha1=" },
  },
  headers: (id) => ({ "X-GitHub-Event": "ping", "X-GitHub-Delivery": id }),
  levels: { large: "SHOULD" },
  kinds: [
    { ...ping, id: "event", name: "an event" },
    { ...ping, id: "form", name: "an event in a form", form: { field: "payload" } },
  ],
};
