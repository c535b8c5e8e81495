// The Public Keys service and the Identity service. They are not under test, so their failures block a check.
import { randomBytes, randomUUID } from "node:crypto";
import { block, type Context, dig, fail, type Request } from "../../harness/index.ts";
import type { Addressee } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { publicKeyForJson, publicKeyFromJson } from "../../wire/virgil/key-files.ts";
import { generateKey, type PrivateKey } from "../../wire/virgil/keys.ts";
import * as messages from "../../wire/virgil/messages.ts";
import { signRequest } from "../../wire/virgil/request.ts";
import { ordinaryToken } from "./rare-values.ts";
import { ableToReceive, type GivenCard, type Settings, versionAfter } from "./settings.ts";

type Identity = messages.Identity;

const TOKEN_SECONDS = 3600;
const TOKEN_USES = 12;

export class Neighbours {
  readonly #t: Context<Settings>;

  constructor(t: Context<Settings>) {
    this.#t = t;
  }

  get #canConfirm(): boolean {
    return this.#t.settings.identityUrl !== undefined && this.#t.settings.confirmationCode !== undefined;
  }

  get canCreateCards(): boolean {
    const { publicKeysUrl, applicationKey } = this.#t.settings;
    return publicKeysUrl !== undefined && (this.#canConfirm || applicationKey !== undefined);
  }

  async serviceCard(): Promise<Addressee> {
    const { serviceCardId, servicePublicKey, publicKeysUrl } = this.#t.settings;
    if (serviceCardId !== undefined && servicePublicKey) return { id: serviceCardId, key: servicePublicKey };
    if (!publicKeysUrl) block('needs the settings "serviceCardId" and "servicePublicKey", or "publicKeysUrl"');
    return this.#t.given("the service's card from the Public Keys service", async () => {
      const search = { value: messages.SERVICE_NAMES.privateKeys };
      const found = await this.#post("publicKeysUrl", "/virgil-card/actions/search/app", search);
      const read = () => ableToReceive(publicKeyFromJson(textAt(found, 0, "public_key", "public_key")));
      const key = servicePublicKey ?? tried(read);
      if (key instanceof VirgilError) fail(`its key cannot be used: ${key.message}`);
      return { id: serviceCardId ?? textAt(found, 0, "id"), key };
    });
  }

  newIdentity(): Identity {
    const { newIdentityType: type, newIdentityValue } = this.#t.settings;
    return { type, value: newIdentityValue.replaceAll("*", randomBytes(6).toString("hex")) };
  }

  /** Gives the card, or the answer that refused it. */
  async createCard(identity: Identity, keyType = this.#t.settings.newCardKeyType): Promise<GivenCard | string> {
    const key = generateKey(keyType);
    const validation_token = await this.tokenFor(identity);
    const fields = { public_key: publicKeyForJson(key.publicKey), identity: { ...identity, validation_token } };
    const reply = await this.#t.given("a new card", () =>
      this.#t.http(() => this.#request("publicKeysUrl", "/virgil-card", fields, key)),
    );
    const id = dig(reply.json, "id");
    return reply.ok && typeof id === "string" && messages.isUuid(id) ? { id, key, identity } : String(reply);
  }

  /** For an identity that the user gave, the application's key comes first, so that its owner gets no mail. */
  #voucherFor(identity: Identity): PrivateKey | undefined {
    const { applicationKey, cards } = this.#t.settings;
    const isUsers = cards.some((card) => messages.isSameIdentity(card.identity, identity));
    return isUsers || !this.#canConfirm ? applicationKey : undefined;
  }

  async tokenFor(identity: Identity): Promise<string> {
    const voucher = this.#voucherFor(identity);
    if (voucher) return ordinaryToken(identity, voucher);
    if (!this.#canConfirm) {
      block('needs a "validationToken" for each card, or "applicationKey", or "identityUrl" with "confirmationCode"');
    }
    const grant = await this.#t.once(`token ${JSON.stringify(identity)}`, async () => ({ token: "", uses: 0, at: 0 }));
    const { uses } = await this.#allowance();
    if (grant.token === "" || grant.uses >= uses || Date.now() - grant.at > TOKEN_SECONDS * 500) {
      const token = await this.#t.given("a token from the Identity service", () => this.#confirm(identity));
      Object.assign(grant, { token, uses: 0, at: Date.now() });
    }
    grant.uses++;
    return grant.token;
  }

  /** A token is renewed well before its count or its time runs out. */
  #allowance(): Promise<{ uses: number }> {
    return this.#t.once("uses of a token", async () => ({ uses: TOKEN_USES - 2 }));
  }

  /**
   * A token in place of one that was refused, if that came from the Identity service. It may grant fewer uses than were
   * asked for, so from here on each token is used once.
   */
  async renewToken(identity: Identity): Promise<string | undefined> {
    if (this.#voucherFor(identity)) return undefined;
    (await this.#allowance()).uses = 1;
    return this.tokenFor(identity);
  }

  async #confirm(identity: Identity): Promise<string> {
    const action_id = textAt(await this.#post("identityUrl", "/verify", identity), "action_id");
    const confirmed = await this.#post("identityUrl", "/confirm", {
      action_id,
      confirmation_code: this.#t.need("confirmationCode"),
      token: { time_to_live: TOKEN_SECONDS, count_to_live: TOKEN_USES },
    });
    const token = textAt(confirmed, "validation_token");
    this.#t.secret(token);
    return token;
  }

  async #post(service: "publicKeysUrl" | "identityUrl", path: string, fields: object): Promise<unknown> {
    const reply = await this.#t.http(this.#request(service, path, fields));
    if (!reply.ok) fail(`POST ${path} at ${service} was refused`, { actual: String(reply) });
    return reply.json;
  }

  #request(service: "publicKeysUrl" | "identityUrl", path: string, fields: object, signer?: PrivateKey): Request {
    const url = this.#t.need(service);
    const body = Buffer.from(JSON.stringify(fields));
    const token = dig(fields, "identity", "validation_token");
    if (typeof token === "string") this.#t.secret(token);
    const requestId = randomUUID();
    const headers = {
      "Content-Type": "application/json",
      ...(service === "publicKeysUrl" && { [messages.ACCESS_TOKEN]: this.#t.need("accessToken") }),
      ...(signer && {
        [messages.REQUEST_ID]: requestId,
        [messages.REQUEST_SIGN]: signRequest({ requestId, plain: body, body }, signer),
      }),
    };
    const version = versionAfter(url, service === "publicKeysUrl" ? "/v3" : "/v1");
    return { method: "POST", url, path: version + path, headers, body };
  }
}

function textAt(value: unknown, ...path: (string | number)[]): string {
  const text = dig(value, ...path);
  const fits = typeof text === "string" && text !== "" && text.length <= 8192;
  return fits ? text : fail(`the answer has no ${path.filter((step) => typeof step === "string").join(".")}`);
}
