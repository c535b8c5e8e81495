import { dig, type Incoming, parseJson } from "../../harness/index.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { withCardId } from "../../wire/virgil/key-files.ts";
import { privatePem, publicPem } from "../../wire/virgil/keys.ts";
import { openRequest } from "../../wire/virgil/request.ts";
import type { World } from "./world.ts";

/** What `serve --record` saves. The request is opened again, since it may have been refused before its card was found. */
export function keysToExplain({ body }: Incoming, { service, cards }: World) {
  const opened = tried(() => openRequest(body, service.key));
  const id = dig(parseJson(opened instanceof VirgilError ? body : opened), "virgil_card_id");
  const card = typeof id === "string" ? cards.get(id.toLowerCase()) : undefined;
  return { serviceKey: withCardId(service.id, privatePem(service.key)), key: card && publicPem(card.publicKey) };
}
