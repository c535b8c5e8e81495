import { randomBytes } from "node:crypto";
import { ACCESS_TOKEN, CODES, OPERATIONS } from "../../../wire/virgil/messages.ts";
import type { Declared } from "../flaws.ts";
import { inOtherCase } from "../fresh.ts";
import { type Change, refuses, type Way } from "../refusals.ts";

/** A near miss gives the real token away, so it is a secret too. */
const withToken =
  (make: (real: string) => string): Change =>
  (_, { t }) => {
    const token = make(t.need("accessToken"));
    if (token.length >= 8) t.secret(token);
    return { headers: { [ACCESS_TOKEN]: token } };
  };

const UNKNOWN_TOKENS: Way[] = [
  ["with a made-up access token", withToken(() => randomBytes(16).toString("hex"))],
  // Some tokens are base64, whose last characters can change without changing any bit.
  ["with the first half of the access token", withToken((real) => real.slice(0, real.length / 2)), "any"],
  ["with more after the access token", withToken((real) => `${real}-0000000`), "any"],
];

// These requests still have the card's signature or its owner's validation token, so no stranger could make them.
export const accessTokenChecks: Declared[] = [
  {
    id: "virgil/access-token/absent",
    requirement: "TOK-1",
    title: "A request without an access token is refused.",
    impact: "leniency",
    operations: OPERATIONS,
    due: "any",
    ways: [
      ["without an access token", () => ({ headers: { [ACCESS_TOKEN]: undefined } })],
      ["with an empty access token", withToken(() => "")],
    ],
  },
  {
    id: "virgil/access-token/unknown",
    requirement: "TOK-1",
    title: "A request with an unknown access token gets 90010.",
    impact: "leniency",
    explainedBy: ["virgil/access-token/absent"],
    async run(client, t) {
      const card = await client.emptyCard();
      const recased = inOtherCase(t.need("accessToken"));
      const ways = [...UNKNOWN_TOKENS];
      if (recased) ways.push(["with the access token in another case", withToken(() => recased), "any"]);
      for (const operation of OPERATIONS) {
        const refusals = await refuses(client, operation, card, [CODES.accessTokenRefused], ways);
        const status = refusals.find(({ code }) => code === CODES.accessTokenRefused)?.reply.status ?? 400;
        if (status === 400) continue;
        t.warn(`code 90010 came with status ${status}, where Appendix A lists it under 400`, { wrongStatus: status });
      }
    },
  },
];
