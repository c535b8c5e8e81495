// What a run learns once: the service's card, and an envelope format that the service reads.
import { randomUUID } from "node:crypto";
import { block, type Context } from "../../harness/index.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import { makeValidationToken } from "../../wire/virgil/validation-token.ts";
import type { Answer } from "./answer.ts";
import type { Call, Format, Service } from "./call.ts";
import { newPassword, stranger } from "./fresh.ts";
import type { Neighbours } from "./neighbours.ts";
import { type Settings, versionAfter } from "./settings.ts";

/** What the versions of the vendor's library write, newest first. The last is that of the specification's sample. */
export const VENDOR_FORMATS: Format[] = [
  { kdf: "kdf2", cipher: "aes-256-gcm" },
  { kdf: "kdf1", cipher: "aes-256-gcm" },
  { kdf: "kdf1", cipher: "aes-256-cbc" },
];

export interface Discovery extends Service {
  /** It answered every format with 20000. */
  opensNothing: boolean;
}

interface Sender {
  readonly neighbours: Neighbours;
  send(call: Call, through: Service): Promise<Answer>;
}

export function basePathOf({ url, settings }: Context<Settings>): string {
  return settings.basePath?.replace(/\/+$/, "") ?? versionAfter(url, "/v3");
}

/** A well-formed grab by nobody, for a card that does not exist. It can be sent without having any card. */
export function grabOfNothing(client: Sender): Call {
  const identity = client.neighbours.newIdentity();
  const validation_token = makeValidationToken(identity, stranger());
  return {
    operation: "grab",
    fields: {
      identity: { ...identity, validation_token },
      response_password: newPassword(),
      virgil_card_id: randomUUID(),
    },
  };
}

export const refusesAccess = ({ code, reply }: Pick<Answer, "code" | "reply">) =>
  code === CODES.accessTokenRefused || (code === undefined && [401, 403].includes(reply.status));

export async function discover(client: Sender, t: Context<Settings>): Promise<Discovery> {
  const accessToken = t.need("accessToken");
  const known = { basePath: basePathOf(t), accessToken, addressee: await client.neighbours.serviceCard() };
  const formats = formatsFor(t.settings);
  let opensNothing = true;
  for (const format of formats) {
    const answer = await t.given("a format that the service reads", () =>
      client.send(grabOfNothing(client), { ...known, format }),
    );
    if (refusesAccess(answer)) block(`the server does not accept the setting "accessToken": ${answer}`);
    if (answer.wasDecrypted) return { ...known, format, opensNothing: false };
    opensNothing &&= answer.code === CODES.wronglyEncrypted;
  }
  return { ...known, format: formats[0], opensNothing };
}

function formatsFor({ kdf, cipher }: Settings): [Format, ...Format[]] {
  const asked = VENDOR_FORMATS.map((format) => ({
    kdf: kdf === "auto" ? format.kdf : kdf,
    cipher: cipher === "auto" ? format.cipher : cipher,
  }));
  return [...new Map(asked.map((format) => [format.kdf + format.cipher, format])).values()] as [Format, ...Format[]];
}
