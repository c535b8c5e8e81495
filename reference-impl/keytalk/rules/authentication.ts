// Section 2.7: requirements, credentials, challenges and the change of a password.
import { randomBytes } from "node:crypto";
import { dig, isObject, parseJson } from "../../../harness/index.ts";
import { demoResponse } from "../../../wire/keytalk/demo-response.ts";
import { atLeast, type CredentialType, ERRORS, parseUtc, SINCE } from "../../../wire/keytalk/values.ts";
import type { Round, Service } from "../config.ts";
import { type Body, type Call, Refusal, required, type Session, type User } from "../state.ts";

const MIN_PASSWORD_LENGTH = 6;
const TICKET_MEMBERS = ["client-principal", "session-key", "session-key-encoding", "tgt", "tgt-flags", "renew-till"];

export const result = (status: string, more: Body = {}): Body => ({
  status: "auth-result",
  "auth-status": status,
  ...more,
});

/** What the caller says of one service URI, in `resolved` or `digests`. */
function reported(list: unknown, uri: string, member: string): unknown {
  return dig(Array.isArray(list) ? list.find((entry) => dig(entry, "uri") === uri) : undefined, member);
}

const bare = (ip: unknown) =>
  String(ip)
    .replace(/^\[|\]$/g, "")
    .toLowerCase();

export const authenticationRules = {
  findService({ parameters }: Call, services: readonly Service[]): Service {
    const name = required(parameters, "service", "REQ-4");
    const service = services.find((each) => each.name === name);
    if (!service) throw new Refusal("REQ-4", "there is no such service");
    return service;
  },

  /** What is false or empty is left out: the vendor's Go client cannot read an empty `service-uris`. */
  requirements({ credentials, uris, ...service }: Service, version: string): Body {
    return {
      status: "auth-requirements",
      "credential-types": credentials,
      hwsig_formula: credentials.includes("HWSIG") ? service.hwsigFormula : undefined,
      "password-prompt": credentials.includes("PASSWD") ? service.passwordPrompt : undefined,
      "service-uris": uris.length > 0 ? uris.map(({ uri }) => uri) : undefined,
      "resolve-service-uris": uris.some(({ ips }) => ips) || undefined,
      "calc-service-uris-digest": uris.some(({ digest }) => digest) || undefined,
      "use-tpm-vsc-authentication": (service.tpm && atLeast(version, SINCE.tpm)) || undefined,
      "use-kerberos-authentication": (service.kerberos && atLeast(version, SINCE.kerberos)) || undefined,
    };
  },

  requireDevice({ parameters }: Call): void {
    required(parameters, "caller-hw-description", "AUT-11");
  },

  /** A credential that is left out is a missing parameter, and no failed attempt. RESPONSE comes in a later round. */
  requireCredentials({ parameters }: Call, { credentials }: Service): void {
    for (const type of credentials) if (type !== "RESPONSE") required(parameters, type, "AUT-3");
  },

  readJson: (text: string | null): unknown => parseJson(text ?? ""),

  requireResolved({ uris }: Service, resolved: unknown): void {
    const web = uris.filter(({ ips }) => ips);
    const matches = web.some(({ uri, ips = [] }) => {
      const given = reported(resolved, uri, "ips");
      return Array.isArray(given) && given.some((ip) => typeof ip === "string" && ips.map(bare).includes(bare(ip)));
    });
    if (web.length > 0 && !matches) throw new Refusal("AUT-8", "no resolved address matches", ERRORS.resolvedIp);
  },

  requireDigests({ uris }: Service, digests: unknown): void {
    for (const { uri, digest } of uris) {
      const given = reported(digests, uri, "digest");
      if (digest === undefined || (typeof given === "string" && given.toLowerCase() === digest.toLowerCase())) continue;
      throw new Refusal("AUT-8", `the digest of ${uri} does not match`, ERRORS.digest);
    }
  },

  findUser(service: Service, name: string | null, users: readonly User[]): User | undefined {
    const isNamed = (user: User) => user.user === name || !service.credentials.includes("USERID");
    return users.find((user) => user.service === service && isNamed(user));
  },

  /** `expected` is undefined where any value will do, as for the HWSIG of an account with no device on record. */
  credentialHolds(_type: CredentialType, given: string | null, expected: string | undefined, _call: Call): boolean {
    return expected === undefined ? Boolean(given) : given === expected;
  },

  /** The ticket, if one was asked for and given. Without one the other credentials count. */
  ticketIn({ parameters }: Call, { kerberos }: Service, version: string): string | null {
    return kerberos && atLeast(version, SINCE.kerberos) ? parameters.get("kerberos-ticket") : null;
  },

  /** The user that a ticket names. There is no KDC to ask, so only its shape and its period are checked. */
  principalOf(ticket: unknown): string | undefined {
    const [start = Number.NaN, end = Number.NaN] = ["start-time", "end-time"].map((name) =>
      parseUtc(dig(ticket, name)),
    );
    const principal = dig(ticket, "client-principal");
    const isWhole = TICKET_MEMBERS.every((name) => dig(ticket, name) !== undefined) && typeof principal === "string";
    return isWhole && start <= Date.now() && Date.now() < end ? principal.split("@")[0] : undefined;
  },

  ticketFailed: (_user: User | undefined): Body => result("KERBEROS-AUTH-NOK"),

  /** An unknown user gets the answer that a known one would. */
  failed(service: Service, user: User | undefined, _session: Session): Body {
    const delay = user?.delaySeconds ?? service.delaySeconds;
    if (user) user.suspendedUntil = Date.now() + delay * 1000;
    return result("DELAY", { delay });
  },

  secondsSuspended: (user: User, _session: Session): number => Math.ceil((user.suspendedUntil - Date.now()) / 1000),

  stillSuspended: (delay: number, version: string): Body =>
    result(atLeast(version, SINCE.post) ? "LOCKED" : "DELAY", { delay }),

  locked: ({ state }: User): Body | undefined => (state === "locked" ? result("LOCKED") : undefined),

  expired({ state, fixedPassword }: User): Body | undefined {
    if (state !== "expired") return undefined;
    if (fixedPassword) throw new Refusal("AUT-6", "the password has expired", ERRORS.passwordExpired);
    return result("EXPIRED");
  },

  succeeded: ({ service, passwordValidity = -1 }: User): Body =>
    result("OK", { "password-validity": service.credentials.includes("PASSWD") ? passwordValidity : undefined }),

  phaseAfter: (answer: Body, _session: Session): Session["phase"] =>
    answer["auth-status"] === "OK" ? "provision" : "authentication",

  /** An account of a RESPONSE service with no rounds of its own is challenged as the vendor's demo clients expect. */
  roundsFor({ user, rounds, service }: User): Round[] {
    if (rounds?.length || !service.credentials.includes("RESPONSE")) return rounds ?? [];
    const challenge = randomBytes(4).toString("hex");
    return [{ challenges: { Challenge: challenge }, responses: { Response: demoResponse(user, challenge) } }];
  },

  /** One vendor client needs `response-names` even for one response, and another aborts on it in a password prompt. */
  challenge: ({ challenges, responses }: Round, { credentials }: Service): Body =>
    result("CHALLENGE", {
      challenges: Object.entries(challenges).map(([name, value]) => ({ name, value })),
      "response-names": credentials.includes("RESPONSE") ? Object.keys(responses) : undefined,
    }),

  /** The specification shows both a list of names and values, and an object. */
  readResponses(responses: unknown, _call: Call): Map<unknown, unknown> {
    if (isObject(responses)) return new Map(Object.entries(responses));
    if (Array.isArray(responses)) return new Map(responses.map((each) => [dig(each, "name"), dig(each, "value")]));
    throw new Refusal("CHA-2", "responses is not a JSON list of names and values");
  },

  responsesHold: (given: Map<unknown, unknown>, [round]: readonly Round[]): boolean =>
    Object.entries(round?.responses ?? {}).every(([name, value]) => given.get(name) === value),

  /** What PASSWD must be: the password, or the answer to the open challenge. */
  expectedPassword: (user: User, open: Round | undefined): string | undefined =>
    open ? Object.values(open.responses)[0] : user.password,

  /** Why the change is not allowed. */
  objectionToChange(user: User, oldPassword: string, newPassword: string): string | undefined {
    if (oldPassword !== user.password) return "old-password is wrong";
    if (user.fixedPassword) return "this password cannot be changed";
    return newPassword.length < MIN_PASSWORD_LENGTH
      ? `a password has ${MIN_PASSWORD_LENGTH} characters or more`
      : undefined;
  },

  changePassword(user: User, password: string, session: Session): Body {
    Object.assign(user, { password, state: undefined });
    Object.assign(session, { phase: "authentication", user: undefined });
    return result("OK");
  },
};
