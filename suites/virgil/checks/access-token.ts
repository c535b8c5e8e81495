import { randomBytes } from "node:crypto";
import { ACCESS_TOKEN, CODES, OPERATIONS } from "../../../wire/virgil/messages.ts";
import { type Change, checkOf } from "../refusals.ts";

/** A near miss gives the real token away, so it is a secret too. */
const withToken =
  (make: (real: string) => string): Change =>
  (_, { t }) => {
    const token = make(t.need("accessToken"));
    if (token.length >= 8) t.secret(token);
    return { headers: { [ACCESS_TOKEN]: token } };
  };

export const accessTokenChecks = [
  checkOf({
    id: "virgil/access-token/absent",
    requirement: "TOK-1",
    title: "A request without an access token is refused.",
    operations: OPERATIONS,
    due: "any",
    ways: [["without an access token", () => ({ headers: { [ACCESS_TOKEN]: undefined } })]],
  }),
  checkOf({
    id: "virgil/access-token/unknown",
    requirement: "TOK-1",
    title: "A request with an unknown access token gets 90010.",
    needs: ["virgil/access-token/absent"],
    operations: OPERATIONS,
    due: [CODES.accessTokenRefused],
    ways: [
      ["with a made-up access token", withToken(() => randomBytes(16).toString("hex"))],
      // Some tokens are base64, whose last characters can change without changing any bit.
      ["with the first half of the access token", withToken((real) => real.slice(0, real.length / 2)), "any"],
      ["with more after the access token", withToken((real) => `${real}-0000000`), "any"],
    ],
  }),
];
