import { block, expectStatus, fail } from "../../../harness/index.ts";
import { ACCESS_TOKEN, CODES, OPERATIONS, type Operation, REQUEST_ID } from "../../../wire/virgil/messages.ts";
import { Answer } from "../answer.ts";
import { type Call, requestFor, withFields, withIdentity } from "../call.ts";
import type { VirgilCheck, VirgilClient } from "../client.ts";
import { basePathOf, grabOfNothing, refusesAccess } from "../discovery.ts";
import { FLAW } from "../kin.ts";
import { schema } from "../messages.ts";
import { altered, type Change, checkOf, refuses, type Way } from "../refusals.ts";
import { hideMembers } from "../secrets.ts";
import { cardIdFlaws } from "./card-id.ts";
import { encryptionFlaws } from "./encryption.ts";
import { claimedBy, identityFlaws } from "./identity.ts";
import { absentPassword } from "./password.ts";
import { requestIdFlaws } from "./request-id.ts";
import { strangersSignature } from "./signature.ts";
import { storeFlaws } from "./store.ts";

const FLAWS = [
  ...encryptionFlaws,
  absentPassword,
  ...storeFlaws,
  ...cardIdFlaws,
  ...requestIdFlaws,
  strangersSignature,
  ...identityFlaws,
];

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
  for (const operation of OPERATIONS) {
    for (const { ways } of FLAWS.filter(({ operations }) => operations[0] === operation)) {
      await client.readyFor(operation, card);
      for (const [how, change] of ways.slice(0, 1)) await provoke(operation, how, change);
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
  kind: "behaviour",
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

/** A number or true is left out, since a server may fairly read either as text. */
function wrongTypes(name: string, read: (call: Call) => unknown, write: typeof withFields): Way[] {
  return [
    [`whose ${name} is in an array`, (call) => write(call, { [name]: [read(call)] })],
    [`whose ${name} is an object`, (call) => write(call, { [name]: { is: "an object" } })],
  ];
}
const inFields = (name: string) => wrongTypes(name, ({ fields }) => fields[name], withFields);
const inIdentity = (name: string) =>
  wrongTypes(name, ({ fields }) => (fields.identity as Record<string, unknown>)[name], withIdentity);
const contentThatIs = (text: string): Way => [`whose content is ${text}`, () => ({ text, fields: {} })];

const WRONG_TYPES: Record<Operation, Way[]> = {
  store: [...inFields("private_key"), ...inFields("virgil_card_id"), contentThatIs("null")],
  grab: [
    ...["response_password", "virgil_card_id", "identity"].flatMap(inFields),
    ["whose identity is text", (call) => withFields(call, { identity: "someone" })],
    ...["type", "value"].flatMap(inIdentity),
    ...["null", "[]", '"text"'].map(contentThatIs),
  ],
  delete: [...inFields("virgil_card_id"), contentThatIs("null")],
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

export const errorChecks: VirgilCheck[] = [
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
  checkOf({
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
  }),
  {
    id: "virgil/errors/wrong-types",
    requirement: "ERR-4",
    kind: "behaviour",
    title: "Content or a member of the wrong JSON type gets a 4xx.",
    impact: "leniency",
    flaw: "wrong-type",
    explainedBy: ["virgil/store/key-not-base64"],
    last: true,
    async run(client) {
      const card = await client.emptyCard();
      for (const operation of OPERATIONS) await refuses(client, operation, card, "any", WRONG_TYPES[operation]);
    },
  },
];
