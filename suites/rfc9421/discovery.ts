// Finds a request that the server accepts, once for the whole run. Every check changes one thing in it.
import { block, type Reply } from "../../harness/index.ts";
import { SPECIFIED } from "../../wire/rfc9421/dialect.ts";
import { mistakes } from "../../wire/rfc9421/misreadings.ts";
import type { Mistake } from "../../wire/rfc9421/mistake.ts";
import { askedFor, guesses, statedDraft } from "./candidates.ts";
import { cavageRequest } from "./cavage.ts";
import type { Client } from "./client.ts";
import { type Draft, withDialect, without } from "./draft.ts";

export interface Policy {
  /** A request that the server accepts. */
  draft: Draft;
  /** The same, without every component that the server does not insist on. */
  least: Draft;
  /** The server accepts nothing that is signed without this mistake, so both drafts have it. */
  mistake?: Mistake;
  requiredParameters: string[];
}

type Finding = { draft: Draft; mistake?: Mistake };
type Outcome = Policy | { obstacle: string };

/** For each method. */
const MAX_TRIES = 400;
const WRONG_ROUTE = [404, 405];
/** Without spaces, so that a server which hashes its own serialisation still accepts something. */
const DEFAULT_BODY = '{"hello":"World"}';

export function blankDraft({ t }: Client, method = t.settings.method ?? "POST"): Draft {
  const {
    privateKey: key,
    algorithms: [algorithm],
    body,
    label = "sig1",
    stated,
  } = t.settings;
  if (!key || !algorithm) return block('needs the setting "privateKey" or "secret"');
  const content = body ?? (["POST", "PUT", "PATCH"].includes(method) ? DEFAULT_BODY : "");
  return {
    method,
    body: content,
    hash: stated.hash ?? "sha-256",
    label,
    components: [],
    parameters: [],
    algorithm,
    key,
    dialect: SPECIFIED,
  };
}

function* candidates(client: Client, blank: Draft, refusals: Reply[]): Generator<Finding> {
  const { t } = client;
  const withEachAlgorithm = (drafts: Draft[]) =>
    drafts.flatMap((draft) => t.settings.algorithms.map((algorithm) => ({ ...draft, algorithm })));
  const asSpecified = (drafts: Draft[]) => withEachAlgorithm(drafts).map((draft) => ({ draft }));
  const asked = () =>
    askedFor(refusals.find((reply) => reply.header("accept-signature")) ?? (refusals[0] as Reply), blank);
  const stated = [statedDraft(t, blank) ?? []].flat();
  const { likely, others } = guesses(t, blank);
  yield* asSpecified([...stated, ...asked(), ...likely]);
  // Some servers say what they want only to a request that has a signature.
  yield* asSpecified([...asked(), ...others]);
  for (const draft of withEachAlgorithm([...stated, ...asked().slice(0, 1), ...likely]))
    for (const mistake of client.mistakesFor(draft)) yield { draft: withDialect(draft, mistake.change), mistake };
}

/** Adds each refusal to `refusals`, which begins with the answer to an unsigned request. */
async function search(client: Client, blank: Draft, refusals: Reply[]): Promise<Finding | undefined> {
  const tried = new Set<string>();
  for (const finding of candidates(client, blank, refusals)) {
    const { draft, mistake } = finding;
    const print = JSON.stringify([draft, mistake && mistakes.indexOf(mistake)]);
    if (tried.has(print) || client.obstacleTo(draft)) continue;
    if (tried.add(print).size > MAX_TRIES) break;
    const reply = await client.send(draft);
    if (client.accepted(reply)) {
      // A server that refuses only now and then must not get the blame for whichever mistake came next.
      const plain = { ...draft, dialect: SPECIFIED };
      return mistake && (await client.takes(plain)) ? { draft: plain } : finding;
    }
    refusals.push(reply);
  }
  return undefined;
}

async function narrowed(client: Client, { draft: found, mistake }: Finding): Promise<Policy> {
  // Without a nonce, two requests within a second can be the same bytes, and the second a replay.
  const unique = { ...found, parameters: [...new Set([...found.parameters, "nonce"])] };
  const draft = found.parameters.includes("nonce") || !(await client.takes(unique)) ? found : unique;
  let least: Draft = { ...draft, components: client.covered(draft), whenPresent: [] };
  for (const component of least.components.toReversed())
    if (await client.takes(without(least, component))) least = without(least, component);
  const requiredParameters: string[] = [];
  for (const name of draft.parameters) if (!(await client.takes(without(draft, name)))) requiredParameters.push(name);
  return { draft, least, mistake, requiredParameters };
}

async function whyNot(client: Client, blank: Draft, refusals: Reply[]): Promise<string> {
  const { t } = client;
  if (client.accepted(await client.http(() => cavageRequest(t, blank, client.moment()))))
    return "the server speaks only the older draft-cavage form: it accepted such a signature, and none of RFC 9421";
  const [unsigned, ...signed] = refusals;
  // The odd one out is likeliest to have got past the verifier.
  const countOf = ({ status }: Reply) => refusals.filter((other) => other.status === status).length;
  const [telling = unsigned] = signed.sort((a, b) => countOf(a) - countOf(b));
  const advice =
    telling?.status === unsigned?.status
      ? "check the URL, that the server knows the key by this keyId, and the settings tag, components and publicUrl"
      : `an unsigned one got ${unsigned?.status}, so if the signature passed, set body, method or acceptedStatus`;
  return `none of ${signed.length} signed requests was accepted (${String(telling).slice(0, 200)}); ${advice}`;
}

async function discover(client: Client): Promise<Outcome> {
  const { method, body, acceptedText } = client.t.settings;
  let obstacle: string | undefined;
  for (const blank of [blankDraft(client), ...(method || body ? [] : [blankDraft(client, "GET")])]) {
    const lacking = client.obstacleTo({ ...blank, components: client.t.settings.stated.components });
    if (lacking)
      return {
        obstacle: obstacle ?? `the stated components cannot be signed: ${lacking}; add it with --header, or to the URL`,
      };
    const unsigned = await client.sendUnsigned(blank);
    if (client.accepted(unsigned)) {
      const advice = acceptedText ? "check acceptedText" : "if the answers differ in their content, set acceptedText";
      return {
        obstacle: `${obstacle ? `${obstacle}; with GET, ` : ""}an unsigned request is accepted just as a signed one is (HTTP ${unsigned.status}), so no answer says anything about a signature; ${advice}`,
      };
    }
    const refusals = [unsigned];
    const finding = await search(client, blank, refusals);
    if (finding) return narrowed(client, finding);
    obstacle ??= await whyNot(client, blank, refusals);
    if (!refusals.some(({ status }) => WRONG_ROUTE.includes(status))) break;
  }
  return { obstacle: obstacle ?? "" };
}

/** Blocks the check unless the server accepts some signed request, and refuses an unsigned one. */
export async function policyOf(client: Client): Promise<Policy> {
  const { t } = client;
  const outcome = await t.once("policy", () => t.given("a request that the server accepts", () => discover(client)));
  if ("obstacle" in outcome) return block(outcome.obstacle);
  const { draft, least, requiredParameters } = outcome;
  client.found(
    "Accepted request",
    `${draft.method} with ${draft.algorithm}, as ${draft.label}, covering ${client.covered(draft).join(" ") || "nothing"}`,
  );
  client.found("Required components", least.components.join(" ") || "none");
  client.found("Required parameters", requiredParameters.join(" ") || "none");
  if (draft.scheme) client.found("Scheme that it believes it has", draft.scheme);
  return outcome;
}
