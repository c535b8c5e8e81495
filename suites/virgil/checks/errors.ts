import { randomUUID } from "node:crypto";
import { block, expectStatus, fail } from "../../../harness/index.ts";
import { ACCESS_TOKEN, CODES, OPERATIONS, type Operation, REQUEST_ID } from "../../../wire/virgil/messages.ts";
import { Answer } from "../answer.ts";
import { requestFor, withFields, withIdentity } from "../call.ts";
import type { VirgilCheck, VirgilClient } from "../client.ts";
import { basePathOf, grabOfNothing, refusesAccess } from "../discovery.ts";
import type { Declared } from "../flaws.ts";
import { stranger } from "../fresh.ts";
import { FLAW } from "../kin.ts";
import { schema } from "../messages.ts";
import { altered, type Change, type Way } from "../refusals.ts";
import { hideMembers } from "../secrets.ts";
import { claimedBy } from "./identity.ts";

const having = (name: string, value: unknown, write = withFields): Way => [
  value === undefined ? `without ${name}` : `whose ${name} is ${JSON.stringify(value)}`,
  (call) => write(call, { [name]: value }),
];

/** One way to each code that needs no earlier request. */
const ERRORS: Record<"store" | "grab", Way[]> = {
  store: [
    ["in plain JSON", () => ({ body: (plain) => plain })],
    ["with text after its JSON", ({ fields }) => ({ text: `${JSON.stringify(fields)} and more` })],
    ...["private_key", "virgil_card_id"].flatMap((name) => [having(name, undefined), having(name, "!?*#")]),
    ["for an unknown card", (call) => withFields(call, { virgil_card_id: randomUUID() })],
    ["without a request id", () => ({ requestId: "" })],
    ["whose request id is no UUID", () => ({ requestId: "no-uuid" })],
    ["signed by a stranger", () => ({ signer: stranger() })],
  ],
  grab: [
    ...["response_password", "identity"].map((name) => having(name, undefined)),
    ...["type", "value", "validation_token"].map((name) => having(name, undefined, withIdentity)),
    having("validation_token", "invalid", withIdentity),
  ],
};

function expectValidationError({ reply }: Answer, what: string): void {
  const actual = String(reply);
  // Not expectStatus, which would take an error under a 200 for an acceptance.
  if (reply.status !== 400) {
    fail(`${what} was answered with ${reply.status}, not 400`, {
      expected: "HTTP 400",
      actual,
      wrongStatus: reply.status,
    });
  }
  if (reply.json === undefined)
    fail(`the refusal of ${what} is not JSON`, { expected: "an object with a code", actual });
  schema.error.expect(reply);
}

/** Provokes each validation error once, and gives the answers by name. */
async function provokeEach(client: VirgilClient): Promise<Map<string, Answer>> {
  const answers = new Map<string, Answer>();
  const card = await client.emptyCard();
  const provoke = async (operation: Operation, how: string, change: Change = () => ({})) => {
    const call = await altered(client, operation, card, change);
    answers.set(`a ${operation} ${how}`, await client.t.provoke(() => client.send(call)));
  };
  await provoke("grab", "for a card without a key");
  for (const operation of ["store", "grab"] as const) {
    for (const [how, change] of ERRORS[operation]) {
      await client.readyFor(operation, card);
      await provoke(operation, how, change);
    }
  }
  await provoke("store", "for a card that has a key");
  if (client.t.settings.cards.length !== 1)
    await provoke("grab", "by another identity", claimedBy(await client.emptyCard({ empty: false })));
  const { request } = await client.given("delete", card);
  await client.given("store", card);
  await provoke("delete", "under a used id", () => ({ requestId: request.headers?.[REQUEST_ID] }));
  return answers;
}

const routeCheck = (slug: string, path: string, code: number): VirgilCheck => ({
  id: `virgil/errors/unknown-${slug}`,
  requirement: "ERR-2",
  title: `A request for an unknown ${slug} gets ${code}.`,
  impact: "form",
  async run(client, t) {
    const { accessToken, servicePublicKey, publicKeysUrl } = t.settings;
    const call = grabOfNothing(client);
    hideMembers(t, JSON.stringify(call.fields));
    // A server may look at the token and the envelope before the route, so both are valid where they can be.
    const canEncrypt = accessToken && (servicePublicKey || publicKeysUrl);
    const bare = { method: "POST", headers: accessToken ? { [ACCESS_TOKEN]: accessToken } : undefined };
    const request = { ...(canEncrypt ? requestFor(call, await client.discovery()) : bare), path: basePathOf(t) + path };
    const answer = new Answer(call, request, await t.provoke(() => t.http(request)));
    if (refusesAccess(answer)) t.need("accessToken");
    expectStatus(answer.reply, [400, 404, 405, 500, 501], `an unknown ${slug}`);
    if (answer.code !== code) fail(`an unknown ${slug} did not get ${code}`, { actual: String(answer) });
    t.reading("The status of a route error", String(answer.reply.status));
  },
});

const inList = (name: string): Way => [
  `whose ${name} is a list`,
  (call) => withFields(call, { [name]: [call.fields[name]] }),
];
const asObject = (name: string, write = withFields) => having(name, { is: "an object" }, write);

/** Those that the catalogue leaves out, or tries only in some runs. */
const WRONG_TYPES: Record<Operation, Way[]> = {
  store: [inList("private_key"), asObject("private_key")],
  grab: [
    inList("response_password"),
    ...["response_password", "identity"].map((name) => asObject(name)),
    ...["type", "value"].map((name) => asObject(name, withIdentity)),
    ...["[]", '"text"'].map((text): Way => [`whose content is ${text}`, () => ({ text, fields: {} })]),
  ],
  delete: [],
};

export const shapeCheck: VirgilCheck = {
  id: "virgil/errors/shape",
  requirement: "ERR-1",
  kind: "schema",
  title: "A validation error is status 400 with a JSON object that holds its code.",
  impact: "form",
  flaw: FLAW.errorShape,
  async run(client, t) {
    const grab = grabOfNothing(client);
    let answer = await t.provoke(() => client.send(grab));
    // A server that stumbles over an unknown card may still answer a plainer mistake as it should.
    if (answer.reply.status >= 500) answer = await t.provoke(() => client.send({ ...grab, fields: {} }));
    if (answer.accepted) block(`needs a refusal, but a grab for an unknown card was accepted (${answer})`);
    expectValidationError(answer, "an invalid grab");
    t.reading("The type of an error's code", typeof (answer.reply.json as { code: unknown }).code);
    // It could be the server's answer to everything.
    await client.cardWithKey();
  },
};

export const errorChecks: Declared[] = [
  {
    id: "virgil/errors/each-is-400",
    requirement: "ERR-1",
    kind: "schema",
    title: "Every validation error of Appendix A has that status and that shape.",
    impact: "form",
    flaw: FLAW.errorShape,
    async run(client) {
      // An acceptance, a crash or a key after the error is for the check of that error's own code to report.
      const isError = ({ code = 0, reply, enclosed }: Answer) =>
        enclosed.length === 0 && (code >= CODES.wronglyEncrypted || (reply.status >= 400 && reply.status < 500));
      const errors = [...(await provokeEach(client))].filter(([, answer]) => isError(answer));
      if (errors.length === 0) block("no invalid request was answered with a validation error");
      for (const [what, answer] of errors) expectValidationError(answer, what);
    },
  },
  routeCheck("controller", "/no-such-controller", CODES.noController),
  routeCheck("action", "/private-key/actions/no-such-action", CODES.noAction),
  {
    id: "virgil/errors/other-verb",
    requirement: "ERR-2",
    title: "A grab that is sent with PUT is no action.",
    impact: "leniency",
    operations: ["grab"],
    due: "unjudged",
    ways: [
      [
        "sent with PUT",
        async (call, client) => ({ verbatim: { ...requestFor(call, await client.service()), method: "PUT" } }),
      ],
    ],
  },
  {
    id: "virgil/errors/wrong-types",
    requirement: "ERR-4",
    title: "Content or a member of the wrong JSON type gets a 4xx.",
    impact: "leniency",
    flaw: "wrong-type",
    explainedBy: ["virgil/store/key-not-base64", "virgil/identity/unproven", "virgil/identity/token-not-text"],
    last: true,
    operations: OPERATIONS,
    due: "any",
    derived: ["mistyped", "absent/body"],
    ways: (operation) => [...WRONG_TYPES[operation], asObject("virgil_card_id")],
  },
];
