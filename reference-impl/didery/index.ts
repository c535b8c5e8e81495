import { defineReference } from "../../harness/index.ts";
import { faults } from "./faults/index.ts";
import { Refusal } from "./refusal.ts";
import { json, type Rules, rules } from "./rules.ts";
import { Didery } from "./service.ts";
import type { Limits } from "./store.ts";
import { variants } from "./variants.ts";

const MAX_BODY_BYTES = 256 * 1024;

export default defineReference<Rules, Limits>({
  rules,
  faults,
  variants,
  config: {
    type: "object",
    additionalProperties: false,
    properties: {
      maxRecords: { type: "integer", minimum: 1, default: 10_000, description: "Records in each of the two stores" },
      maxStoredBytes: { type: "integer", minimum: 1, default: 64 * 1024 * 1024, description: "Bytes in each store" },
    },
  },
  async start({ rules, config, listen, refused }) {
    const didery = new Didery(rules, config);
    const tooLarge = json(413, { title: "Request Error", description: `A body has ${MAX_BODY_BYTES} bytes at most.` });
    const { url } = await listen(
      (request) =>
        didery.answer(request).catch((error: unknown) => {
          if (!(error instanceof Refusal)) throw error;
          const { requirement, message: reason, misreading } = error;
          refused({ request: `${request.method} ${request.path}`, requirement, reason, misreading });
          return rules.showRefusal(error);
        }),
      { maxBodyBytes: MAX_BODY_BYTES, tooLarge },
    );
    return { url };
  },
});
