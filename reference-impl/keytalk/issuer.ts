// Phase 3's certificates, and the downloads that wait to be fetched.
import { randomBytes } from "node:crypto";
import type { Format } from "../../wire/keytalk/package.ts";
import type { Subject } from "../../wire/keytalk/x509.ts";
import type { Authorities } from "./authorities.ts";
import type { Config } from "./config.ts";
import type { Rules } from "./rules/index.ts";
import { type Body, type Call, Expiring, Refusal, type Session, type User } from "./state.ts";

export class Issuer {
  /** Everyone who has been issued a certificate. */
  readonly holders = new Set<User>();
  readonly downloads: Expiring<Buffer>;
  /** Of the plain listener, as clients must use it. */
  httpPort = 0;
  readonly #rules: Rules;
  readonly #config: Config;
  readonly #authorities: Authorities;

  constructor(rules: Rules, config: Config, authorities: Authorities) {
    this.#rules = rules;
    this.#config = config;
    this.#authorities = authorities;
    this.downloads = new Expiring(config.maxDownloads, rules.downloadSeconds(config.downloadSeconds));
  }

  csrRequirements(user: User, { version }: Session) {
    this.#rules.requireCsrVersion(version);
    return this.#rules.csrRequirements(user, this.#rules.subjectFor(user));
  }

  /** The `csr` parameter selects signing, and not the method: the vendor's Go client posts every call. */
  async cert(call: Call, user: User, session: Session): Promise<Body> {
    const rules = this.#rules;
    const csrText = call.parameters.get("csr");
    const csr = csrText === null ? undefined : this.#conformingCsr(csrText, user, session);
    const format: Format = csr ? "PEM" : rules.readFormat(call);
    const chain = rules.readFlag(call, "include-chain") ? rules.chain(this.#authorities) : [];
    const isOutOfBand = rules.hasOutOfBand(session.version) && rules.readFlag(call, "out-of-band");
    rules.requireLicence(user, this.holders, this.#config.maxUsers);
    this.holders.add(user);

    const key = csr?.key ?? (await rules.keyFor(user));
    const subject: Subject = csr?.subject ?? rules.subjectFor(user);
    const certificates = [rules.issue(rules.order(subject, key, this.#authorities), call), ...chain];
    const bytes = rules.pack(
      format,
      { certificates, key: csr ? undefined : key },
      rules.packagePassword(session, call),
    );
    const delivery = isOutOfBand ? this.#offer(bytes) : rules.inline(format, bytes);
    return { status: "cert", ...delivery, "execute-sync": user.service.executeSync };
  }

  #conformingCsr(text: string, user: User, session: Session) {
    const wanted = this.csrRequirements(user, session);
    const csr = this.#rules.readCsr(text);
    this.#rules.requireConforming(csr, wanted);
    return csr;
  }

  #offer(bytes: Buffer): Body {
    const token = randomBytes(16).toString("hex");
    if (!this.downloads.put(token, bytes)) throw new Refusal("OOB-1", "too many downloads wait to be fetched");
    return this.#rules.outOfBand(this.httpPort, token, bytes);
  }
}
