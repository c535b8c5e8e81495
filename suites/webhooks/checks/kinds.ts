// The other kinds of request that an endpoint may take, which often have a path of their own through its code.
import { fail, parseJson, type Reply, skip } from "../../../harness/index.ts";
import type { Kind, Provider } from "../../../wire/webhooks/provider.ts";
import { covers, digestOf } from "../../../wire/webhooks/scheme.ts";
import { type Endpoint, PATIENCE_MS } from "../endpoint.ts";
import { bodyOf } from "../events.ts";
import { Sender } from "../sender.ts";
import { inAnotherLayout } from "./acceptance.ts";
import { byStranger, type Rule, tries, unsigned } from "./rule.ts";

export function kindRules({ kinds, scheme, levels = {} }: Provider): Rule[] {
  const rulesOf = (kind: Kind): Rule[] => [
    {
      id: `${kind.id}/forged`,
      requirement: kind.handshake ? "W-HAND-2" : "W-SIG-4",
      title: `The signature of ${kind.name} is verified too`,
      impact: "forgery",
      explainedBy: ["forged"],
      async run(main, _, endpoint) {
        const sender = await taken(endpoint, kind);
        const isRequired = !main.isAccepted(await tries(main, "without a signature", unsigned));
        await sender.refuses({
          "signed by a stranger": byStranger(sender),
          ...(isRequired && { "without a signature": unsigned }),
        });
      },
    },
    {
      id: `${kind.id}/raw-body`,
      applies: kind.form && covers(scheme, "body"),
      requirement: "W-SIG-2",
      title: "A form is verified as it was sent",
      impact: "rejection",
      async run(_, __, endpoint) {
        const sender = await taken(endpoint, kind);
        await sender.accepts("with spaces and an asterisk", inAnotherLayout(sender));
      },
    },
    {
      id: `${kind.id}/digest`,
      applies: !kind.form && scheme.digestParameter,
      requirement: "W-URL-2",
      title: `A JSON body that does not match ${scheme.digestParameter} is refused`,
      impact: "forgery",
      explainedBy: ["forged", `${kind.id}/forged`],
      async run(main, _, endpoint) {
        const sender = main.kind.form ? await taken(endpoint, kind) : main;
        const altered = { afterSigning: () => ({ body: bodyOf(sender.kind, { note: "altered" }) }) };
        const isTaken = sender.isAccepted(await tries(sender, "with another body", altered));
        if (isTaken && main.kind.form && (await seemsToReadOnlyForms(main, sender)))
          skip("the endpoint treats JSON as an empty form; if it does read JSON, run again with --set kind=json");
        await sender.refuses({ "whose body was changed after signing": altered });
      },
    },
  ];
  const handshake: Rule = {
    id: "handshake",
    applies: levels.handshake,
    requirement: "W-HAND-1",
    title: "The provider's handshake is answered",
    impact: "rejection",
    run: expectHandshake,
  };
  return [handshake, ...kinds.slice(1).flatMap(rulesOf)];
}

async function taken(endpoint: Endpoint, kind: Kind): Promise<Sender> {
  return (await endpoint.takes(kind)) ? endpoint.senderOf(kind) : skip(`the endpoint does not take ${kind.name}`);
}

/** A receiver of forms finds no fields in JSON, and so verifies the URL alone without ever using the body. */
async function seemsToReadOnlyForms(forms: Sender, json: Sender): Promise<boolean> {
  const query = `${json.scheme.digestParameter}=${digestOf("")}`;
  const replies = [
    await tries(json, "that is broken", { draft: { body: '{"id":' } }),
    await tries(json, "without a digest", { draft: { query: undefined } }),
    await tries(forms, "with a digest in its URL", { draft: { query } }),
  ];
  return replies.every((reply) => json.isAccepted(reply));
}

async function expectHandshake(main: Sender): Promise<void> {
  const { provider, t } = main;
  if (main.kind.form) skip("an endpoint for forms has no handshake");
  const all = provider.kinds.filter((kind) => kind.handshake);
  const named = all.filter(({ id }) => id === t.settings.kind);
  const kinds = named.length > 0 ? named : all;
  const replies: Reply[] = [];
  for (const kind of kinds) {
    const body = bodyOf(kind);
    const reply = await new Sender({ ...main, kind }).send({ draft: { body }, patienceMs: PATIENCE_MS });
    if (kind.handshake?.isAnswered(reply, parseJson(body))) return t.reading("The handshake that it answers", kind.id);
    replies.push(reply);
    // A 200 with content is an attempt at this handshake, and not a sign of the other kind of endpoint.
    if (reply.status === 200 && reply.json !== undefined) break;
  }
  fail("the handshake was not answered as the provider requires", {
    expected: kinds.map(({ name, handshake }) => `to ${name}, ${handshake?.expected}`).join("; or "),
    actual: replies.join("; and "),
    hints: provider.kinds.some(({ form }) => form)
      ? ["For an endpoint that takes only forms, use --set kind=form."]
      : [],
  });
}
