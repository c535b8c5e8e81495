import { defineReference, type Outgoing } from "../../harness/index.ts";
import { faults } from "./faults/index.ts";
import { Refusal } from "./refusal.ts";
import { operationOf } from "./routes.ts";
import { json, type Rules, rules } from "./rules.ts";
import { type Config, Didery } from "./service.ts";
import { variants } from "./variants.ts";

const MAX_BODY_BYTES = 256 * 1024;

/** On every answer, as upstream has them: the vendor's JavaScript client runs in browsers. */
const CORS = {
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Allow-Methods": "GET, POST, PUT, DELETE, OPTIONS",
  "Access-Control-Allow-Headers":
    "Origin, Accept, Content-Type, X-Requested-With, X-CSRF-Token, X-Auth-Token, Signature",
  "Access-Control-Expose-Headers": "X-Total-Count",
  "Access-Control-Max-Age": "3600",
};

const withCors = (answer: Outgoing): Outgoing => ({ ...answer, headers: { ...CORS, ...answer.headers } });

export default defineReference<Rules, Config>({
  rules,
  faults,
  variants,
  operationOf,
  config: {
    type: "object",
    additionalProperties: false,
    properties: {
      maxRecords: { type: "integer", minimum: 1, default: 10_000, description: "Records in each of the two stores" },
      maxStoredBytes: { type: "integer", minimum: 1, default: 64 * 1024 * 1024, description: "Bytes in each store" },
      bareHistories: {
        type: "boolean",
        default: false,
        description: "Leave out the array around a history, as the vendor's clients expect. It does not conform",
      },
    },
  },
  async start({ rules, config, listen, refused, explainWith }) {
    const didery = new Didery(rules, config);
    const tooLarge = json(413, { title: "Request Error", description: `A body has ${MAX_BODY_BYTES} bytes at most.` });
    const { url } = await listen(
      async (request) => {
        const key = didery.currentKey(request);
        if (key) explainWith(() => ({ key }));
        const answer = await didery.answer(request).catch((error: unknown) => {
          if (!(error instanceof Refusal)) throw error;
          const { requirement, message: reason, misreading } = error;
          refused({ request: `${request.method} ${request.path}`, requirement, reason, misreading });
          return rules.showRefusal(error);
        });
        return withCors(answer);
      },
      { maxBodyBytes: MAX_BODY_BYTES, tooLarge: withCors(tooLarge) },
    );
    return { url };
  },
});
