import { authenticationRules } from "./authentication.ts";
import { openApiRules } from "./open-apis.ts";
import { provisionRules } from "./provision.ts";
import { sessionRules } from "./session.ts";

/** Every decision that the server makes. A parameter that a rule ignores is there for the faults and variants. */
export const rules = { ...sessionRules, ...authenticationRules, ...provisionRules, ...openApiRules };

export type Rules = typeof rules;
