import { defineReference } from "../../harness/index.ts";
import { privatePem, publicPem } from "../../wire/virgil/keys.ts";
import { CODES, operationAt } from "../../wire/virgil/messages.ts";
import { type Config, configSchema } from "./config.ts";
import { keysToExplain } from "./explain-keys.ts";
import { faults } from "./faults/index.ts";
import { answerAsNeighbour } from "./neighbours.ts";
import { json, Refusal } from "./refusal.ts";
import { BASE_PATH, type Rules, rules as soundRules } from "./rules.ts";
import { answer } from "./service.ts";
import { variants } from "./variants.ts";
import { type Guest, newGuest, newWorld, type World } from "./world.ts";

const MAX_BODY_BYTES = 64 * 1024;

export default defineReference<Rules, Config>({
  rules: soundRules,
  faults,
  variants,
  config: configSchema,
  operationOf: ({ path }) => operationAt(path),
  async start({ rules, config, listen, refused, explainWith }) {
    const guest = newGuest();
    const world = newWorld(config, guest);
    const { url } = await listen(
      async (request) => {
        explainWith(() => keysToExplain(request, world));
        try {
          return answerAsNeighbour(request, world) ?? (await answer(request, rules, world));
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          const { requirement, message: reason, misreading } = error;
          refused({ request: `${request.method} ${request.path}`, requirement, reason, misreading });
          return rules.showRefusal(error, operationAt(request.path));
        }
      },
      { maxBodyBytes: MAX_BODY_BYTES, tooLarge: json(413, { code: CODES.wronglyEncrypted }) },
    );
    return { url: url + BASE_PATH, settings: settingsFor(url, world, guest) };
  },
});

function settingsFor(url: string, { config, service }: World, { applicationKey, cards }: Guest) {
  return {
    accessToken: config.accessTokens[0],
    serviceCardId: service.id,
    servicePublicKey: publicPem(service.key.publicKey),
    applicationKey: privatePem(applicationKey),
    cards: cards.map(({ id, key, identity }) => ({
      id,
      privateKey: privatePem(key),
      identityType: identity.type,
      identityValue: identity.value,
    })),
    publicKeysUrl: url + BASE_PATH,
    identityUrl: `${url}/v1`,
    confirmationCode: config.confirmationCode,
  };
}
