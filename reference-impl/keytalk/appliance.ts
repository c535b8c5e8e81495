// Routes the requests of both listeners.
import type { Host, Incoming, Outgoing } from "../../harness/index.ts";
import { rank, sessionIdIn } from "../../wire/keytalk/values.ts";
import { Authenticator, type Note } from "./authenticator.ts";
import type { Authorities } from "./authorities.ts";
import type { Config } from "./config.ts";
import { Issuer } from "./issuer.ts";
import type { Rules } from "./rules/index.ts";
import { type Body, type Call, Expiring, Refusal, type Session } from "./state.ts";

const NOT_FOUND: Outgoing = { status: 404, headers: { "Content-Type": "text/plain" }, body: "Not found\n" };
const RCDP_PATH =
  /^\/rcdp\/([\d.]+)\/(hello|handshake|eoc|error|auth-requirements|authentication|change-password|last-messages|csr-requirements|cert)$/;

/** A posted CSR goes to the same path as a request for a key. */
export function operationOf({ path, query, body }: Incoming): string | undefined {
  const action = RCDP_PATH.exec(path)?.[2];
  return action === "cert" && new URLSearchParams(`${query}&${body}`).has("csr") ? "csr" : action;
}

export class Appliance {
  readonly issuer: Issuer;
  rccd?: Buffer;
  readonly #host: Host<Rules, Config>;
  readonly #authorities: Authorities;
  readonly #authenticator: Authenticator;
  readonly #sessions: Expiring<Session>;

  constructor(host: Host<Rules, Config>, authorities: Authorities) {
    const { rules, config } = host;
    this.#host = host;
    this.#authorities = authorities;
    this.#authenticator = new Authenticator(rules, config.services);
    this.#sessions = new Expiring(config.maxSessions, config.sessionSeconds);
    this.issuer = new Issuer(rules, config, authorities);
  }

  async answerHttps(request: Incoming): Promise<Outgoing> {
    const { rules } = this.#host;
    const note = this.#noteFor(request);
    const [, version = "", action] = RCDP_PATH.exec(request.path) ?? [];
    const isRcdp = action !== undefined && !Number.isNaN(rank(version));
    // A HEAD must not issue a certificate that nobody receives.
    if (!["GET", "POST"].includes(request.method)) return this.#wrongMethod(request, "ENV-1", "GET, POST");
    try {
      const parameters = rules.readParameters(request);
      if (!isRcdp) return this.#answerPublic(request.path, parameters, note);
      const call = { action, version, parameters, method: request.method, cookie: request.headers.cookie };
      return action === "hello" ? this.#hello(call) : this.#json(await this.#inSession(call, note));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      note(error.requirement, error.message);
      if (isRcdp) this.#sessions.delete(sessionIdIn(request.headers.cookie) ?? "");
      const { body, status } = isRcdp ? rules.showRefusal(error) : rules.showPublicRefusal(error);
      return { ...this.#json(body), ...(status === undefined ? {} : { status }) };
    }
  }

  #hello(call: Call): Outgoing {
    const { rules, config } = this.#host;
    const version = rules.agreeVersion(call, config.versions);
    const id = rules.newSessionId();
    if (!this.#sessions.put(id, { id, version, phase: "handshake" }))
      throw new Refusal("SES-1", "too many sessions are open");
    const answer = this.#json({ status: "hello", version });
    return { ...answer, headers: { ...answer.headers, ...rules.cookieHeader(id) } };
  }

  async #inSession(call: Call, note: Note): Promise<Body> {
    const { rules, config } = this.#host;
    if (call.action === "eoc" || call.action === "error") return rules.end(call, this.#sessions);
    const session = rules.findSession(call, this.#sessions);
    this.#sessions.put(session.id, session);
    rules.requirePhase(call, session);
    switch (call.action) {
      case "handshake":
        rules.requireInSync(Math.round((rules.readCallerUtc(call) - Date.now()) / 1000), config.clockToleranceSeconds);
        session.version = rules.confirmVersion(call, session, config.versions);
        session.phase = "authentication";
        return { status: "handshake", "server-utc": rules.serverUtc() };
      case "auth-requirements":
        return rules.requirements(rules.findService(call, config.services), session.version);
      case "authentication":
        return this.#authenticator.authenticate(call, session, note);
      case "change-password":
        return this.#authenticator.changePassword(call, session, note);
      case "last-messages":
        return { status: "last-messages", messages: rules.messagesSince(call, config.messages) };
      case "csr-requirements":
        return { status: "csr-requirements", ...this.issuer.csrRequirements(rules.holderOf(session, config), session) };
      default:
        return this.issuer.cert(call, rules.holderOf(session, config), session);
    }
  }

  #answerPublic(path: string, parameters: URLSearchParams, note: Note): Outgoing {
    const { rules, config } = this.#host;
    if (path === "/public/1.0.0/address-book-list") {
      return this.#json({
        status: "address-book-list",
        "address-books": rules.addressBooks(parameters, config.services),
      });
    }
    if (path === "/public/1.0.0/self-service-availability") {
      const certificate = rules.readCallerCertificate(parameters);
      const available = rules.hasSelfService(certificate, this.#authorities, [...this.issuer.holders]);
      return this.#json({ status: "self-service-availability", available });
    }
    note(
      "ENV-1",
      path.startsWith("/rdcp/") ? "the path begins with /rcdp; /rdcp is a misprint" : "there is no such call",
    );
    return NOT_FOUND;
  }

  async answerHttp(request: Incoming): Promise<Outgoing> {
    const { rules } = this.#host;
    const file = (body: Buffer | undefined) =>
      body && { status: 200, headers: { "Content-Type": "application/octet-stream" }, body };
    const missing = (requirement: string, reason: string) => {
      this.#noteFor(request)(requirement, reason);
      return NOT_FOUND;
    };
    if (request.method !== "GET") return this.#wrongMethod(request, "CA-1", "GET");
    if (request.path === "/cert/") {
      const bytes = await rules.takeDownload(request.query, this.issuer.downloads);
      return file(bytes) ?? missing("OOB-2", "the download is unknown, used or expired");
    }
    if (request.path === "/settings.rccd") return file(this.rccd) ?? NOT_FOUND;
    const name = /^\/ca\/1\.0\.0\/(.*)$/.exec(request.path)?.[1];
    if (name === undefined) return missing("CA-1", "plain HTTP serves only the CA API and downloads");
    const certificate = rules.findCa(name, this.#authorities);
    return certificate ? rules.showCa(certificate) : missing("CA-1", "there is no such CA");
  }

  #json(body: Body): Outgoing {
    return this.#host.rules.envelope(this.#host.rules.writeJson(body), body);
  }

  #wrongMethod(request: Incoming, requirement: string, allowed: string): Outgoing {
    this.#noteFor(request)(requirement, `only ${allowed} is served here`);
    return { status: 405, headers: { Allow: allowed } };
  }

  /** The query stays out of the log: up to version 2.2 it holds passwords. */
  #noteFor({ method, path }: Incoming): Note {
    return (requirement, reason) => this.#host.refused({ request: `${method} ${path}`, requirement, reason });
  }
}
