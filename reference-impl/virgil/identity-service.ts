import { randomBytes, randomUUID } from "node:crypto";
import { dig } from "../../harness/index.ts";
import type { PublicKey } from "../../wire/virgil/keys.ts";
import { CODES, type Identity, isSameIdentity } from "../../wire/virgil/messages.ts";
import { isValidationToken } from "../../wire/virgil/validation-token.ts";
import type { Config } from "./config.ts";
import { refuse, refuseAsFull } from "./refusal.ts";

const NAME = "Identity service";
const VERIFICATION_SECONDS = 600;
const MAX_TOKEN_SECONDS = 365 * 86_400;
const MAX_TOKEN_USES = 100;
const MAX_TEXT_LENGTH = 320;

interface Grant {
  identity: Identity;
  expiresAt: number;
  usesLeft: number;
}

/** Records that end after a time or a number of uses. */
class Grants {
  readonly #grants = new Map<string, Grant>();
  readonly #limit: number;
  readonly #what: string;

  constructor(limit: number, what: string) {
    this.#limit = limit;
    this.#what = what;
  }

  add(name: string, identity: Identity, seconds: number, usesLeft: number): string {
    if (this.#grants.size >= this.#limit) {
      for (const [old, { expiresAt }] of this.#grants) if (expiresAt <= Date.now()) this.#grants.delete(old);
    }
    if (this.#grants.size >= this.#limit) refuseAsFull(this.#what);
    this.#grants.set(name, { identity, expiresAt: Date.now() + seconds * 1000, usesLeft });
    return name;
  }

  /** Takes one use, if the grant is alive and its identity fits. */
  use(name: string, fits: (identity: Identity) => boolean): Identity | undefined {
    const grant = this.#grants.get(name);
    if (!grant || grant.expiresAt <= Date.now() || !fits(grant.identity)) return undefined;
    if (--grant.usesLeft === 0) this.#grants.delete(name);
    return grant.identity;
  }
}

/** The identity in a request to a neighbouring service. */
export function identityIn(fields: unknown, service: string): Identity {
  const textAt = (name: string, code: number) => {
    const text = dig(fields, name);
    const fits = typeof text === "string" && text !== "" && text.length <= MAX_TEXT_LENGTH;
    return fits ? text : refuse(service, code, `the identity's ${name} is not 1 to ${MAX_TEXT_LENGTH} characters`);
  };
  return { type: textAt("type", CODES.identityTypeAbsent), value: textAt("value", CODES.identityValueAbsent) };
}

/** Vouches for identities. It sends no mail: one configured code confirms them all. */
export class IdentityService {
  readonly #confirmationCode: string;
  readonly #applicationKeys: PublicKey[];
  readonly #verifications: Grants;
  readonly #tokens: Grants;

  constructor(config: Config, applicationKeys: PublicKey[]) {
    this.#confirmationCode = config.confirmationCode;
    this.#applicationKeys = applicationKeys;
    this.#verifications = new Grants(config.maxOpenVerifications, "open verifications");
    this.#tokens = new Grants(config.maxTokens, "validation tokens");
  }

  verify(fields: unknown) {
    return { action_id: this.#verifications.add(randomUUID(), identityIn(fields, NAME), VERIFICATION_SECONDS, 1) };
  }

  confirm(fields: unknown) {
    const seconds = wishFor(fields, "time_to_live", 3600, MAX_TOKEN_SECONDS);
    const uses = wishFor(fields, "count_to_live", 1, MAX_TOKEN_USES);
    const action = dig(fields, "action_id");
    const isRightCode = () => dig(fields, "confirmation_code") === this.#confirmationCode;
    const identity = typeof action === "string" ? this.#verifications.use(action, isRightCode) : undefined;
    if (!identity) refuse(NAME, CODES.identityNotValidated, "the action is not open, or the code is wrong");
    const token = this.#tokens.add(randomBytes(48).toString("base64"), identity, seconds, uses);
    return { ...identity, validation_token: token };
  }

  validate(fields: unknown) {
    const token = dig(fields, "validation_token");
    if (typeof token !== "string" || !this.accepts(token, identityIn(fields, NAME))) {
      refuse(NAME, CODES.identityNotValidated, "the token is not valid for this identity");
    }
    return {};
  }

  /** A token of this service loses one use. An application's own token has no count. */
  accepts(token: string, identity: Identity): boolean {
    if (this.#tokens.use(token, (granted) => isSameIdentity(granted, identity))) return true;
    return this.#applicationKeys.some((key) => isValidationToken(token, identity, key));
  }
}

function wishFor(fields: unknown, name: string, usual: number, most: number): number {
  const wish = dig(fields, "token", name) ?? usual;
  const fits = typeof wish === "number" && Number.isInteger(wish) && wish >= 1 && wish <= most;
  return fits ? wish : refuse(NAME, CODES.invalidJson, `${name} is not a whole number from 1 to ${most}`);
}
