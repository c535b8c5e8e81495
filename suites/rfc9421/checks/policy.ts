// What section 3.2.1 leaves to the application. It is observed on any server, and judged where the settings demand it.
import { block, fail, skip } from "../../../harness/index.ts";
import { demandedOf, nameOf } from "../../../wire/rfc9421/profiles.ts";
import type { Client } from "../client.ts";
import { blankDraft, policyOf } from "../discovery.ts";
import { type Draft, messageOf, requestOf, without, withParameters } from "../draft.ts";
import { check, type Rfc9421Check } from "./check.ts";

const DAY = 86_400;
const STEPS = {
  "30 seconds": 30,
  "2 minutes": 120,
  "10 minutes": 600,
  "2 hours": 7200,
  "2 days": 2 * DAY,
  "a year": 365 * DAY,
};

/** Created this many seconds from now. It has not expired, so only `created` can be the reason for a refusal. */
function createdIn(draft: Draft, seconds: number, keepsExpires: boolean): Draft {
  const dated = withParameters(draft, { created: ({ now }) => now + seconds });
  return keepsExpires
    ? withParameters(dated, { expires: ({ now }) => now + Math.max(seconds, 0) + 30 })
    : without(dated, "expires");
}

function windowCheck(id: string, direction: 1 | -1, side: string, impact: "forgery" | "leniency") {
  return check(
    `time/${id}`,
    { requirement: "H-APP-3", impact, title: `A signature created far in the ${side} is refused` },
    async (client, { draft, requiredParameters }) => {
      const at = (seconds: number) => createdIn(draft, direction * seconds, requiredParameters.includes("expires"));
      const words: string[] = [];
      for (const [name, seconds] of Object.entries(STEPS)) {
        const isTaken = await client.takes(at(seconds));
        words[isTaken ? 0 : words.length] = `${isTaken ? "accepted" : "refused"} at ${name}`;
        if (!isTaken) break;
      }
      client.found(`created in the ${side}`, words.join(", "));
      const window = client.t.settings.stated.window ?? skip("neither a profile nor the setting window gives a limit");
      // Far outside, since a server may add a tolerance of its own.
      const seconds = 2 * window + 120;
      await client.refuses(draft, {
        [`a signature created ${seconds} s in the ${side}, where the window is ${window} s,`]: at(seconds),
      });
    },
  );
}

async function unsignedIsRefused(client: Client): Promise<void> {
  const reply = await client.t.provoke(() => client.sendUnsigned(blankDraft(client)), "an unsigned request");
  if (client.accepted(reply))
    fail("a request without any signature was accepted", { expected: "a refusal", actual: String(reply) });
  const { draft } = await policyOf(client);
  if (!(await client.takes(draft))) block("the control request was not accepted, so a refusal proves nothing");
}

export const policyChecks: Rfc9421Check[] = [
  {
    id: "rfc9421/policy/unsigned",
    kind: "behaviour",
    requirement: "H-APP-1",
    impact: "forgery",
    title: "A request without a signature is refused",
    run: unsignedIsRefused,
  },
  check(
    "policy/covers-nothing",
    {
      requirement: "H-APP-1",
      impact: "forgery",
      flaw: "coverage",
      title: "A signature that covers nothing is refused",
    },
    (client, { draft }) =>
      client.refuses(draft, {
        "a signature that covers nothing, and so fits any request,": { ...draft, components: [], whenPresent: [] },
      }),
  ),
  check(
    "policy/components",
    {
      requirement: "H-APP-1",
      impact: "forgery",
      flaw: "coverage",
      title: "A signature that leaves out a required component is refused",
    },
    (client, { draft }) => {
      const { stated } = client.t.settings;
      const altered = demandedOf(stated, messageOf(client.t, draft, client.moment())).map((name) => [
        `a signature that does not cover ${name}`,
        without(without(draft, nameOf(name)), stated.alternatives?.[name] ?? name),
      ]);
      return altered.length > 0
        ? client.refuses(draft, Object.fromEntries(altered))
        : skip("neither a profile nor the setting components requires any");
    },
  ),
  check(
    "policy/parameters",
    { requirement: "H-APP-2", impact: "leniency", title: "A signature that lacks a required parameter is refused" },
    async (client, { draft }) => {
      const declined: string[] = [];
      for (const name of ["created", "expires", "nonce", "alg"].filter((each) => !draft.parameters.includes(each)))
        if (!(await client.takes({ ...draft, parameters: [...draft.parameters, name] }))) declined.push(name);
      client.found("Refused parameters", declined.join(" ") || "none");
      const altered = client.t.settings.stated.parameters.map((name) => [
        `a signature without ${name}`,
        without(draft, name),
      ]);
      if (altered.length === 0) skip("neither a profile nor the setting parameters requires any");
      await client.refuses(draft, Object.fromEntries(altered));
    },
  ),
  check(
    "policy/tag",
    {
      requirement: "H-APP-5",
      impact: "forgery",
      title: "A signature that is tagged for another application is refused",
    },
    async (client, { draft }) => {
      const other = withParameters(draft, { tag: "sigconform-other" });
      const own = draft.values?.tag;
      client.found(
        "tag",
        (await client.takes(other)) ? "ignored" : own ? `must be ${own}` : "an unknown one is refused",
      );
      if (!client.t.settings.stated.tag) skip("neither a profile nor the setting tag requires one");
      await client.refuses(draft, { "a signature with another application's tag": other });
    },
  ),
  windowCheck("old", -1, "past", "forgery"),
  windowCheck("future", 1, "future", "leniency"),
  check(
    "time/expired",
    { requirement: "H-APP-10", impact: "forgery", title: "An expired signature is refused" },
    async (client, { draft }) => {
      const expired = withParameters(draft, { expires: ({ now }) => now - DAY });
      client.found(
        "expires",
        (await client.t.provoke(() => client.takes(expired))) ? "ignored" : "a past one is refused",
      );
      await client.refuses(draft, {
        "a signature that expired a day ago": withParameters(expired, { created: ({ now }) => now - DAY - 60 }),
        // A limit on age refuses the first, and hides that expires is never read.
        "a new signature whose expires is a day in the past": expired,
      });
    },
  ),
  check(
    "policy/replay",
    { requirement: "H-APP-4", impact: "forgery", title: "A nonce is accepted only once" },
    async (client, { draft }) => {
      const { t, accepted } = client;
      if (!draft.parameters.includes("nonce")) skip("the server takes no nonce");
      const request = requestOf(t, draft, client.moment(await client.nonceFor(draft)));
      const send = () => client.http(() => request);
      if (!accepted(await t.given("a first request", send)))
        block("the first request was not accepted, so there is nothing to replay");
      const isReplayable = accepted(await t.provoke(send, "the same request again"));
      client.found("A repeated nonce", isReplayable ? "accepted" : "refused");
      if (isReplayable && !t.settings.stated.checksNonce)
        skip("the server allows replays, and neither a profile nor checksNonce forbids that");
      await t.refuses({
        altered: { "a request that was sent before, with the same nonce,": send },
        twin: () => client.send(draft),
        accepted,
      });
    },
  ),
];
