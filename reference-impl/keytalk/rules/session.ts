// Sections 2.3 to 2.6: the envelope, the cookie, the phases and the handshake.
import { randomBytes } from "node:crypto";
import type { Incoming, Outgoing } from "../../../harness/index.ts";
import { PASSWORD_LENGTH } from "../../../wire/keytalk/package.ts";
import {
  atLeast,
  COOKIE,
  ERRORS,
  formatUtc,
  jsonText,
  parseUtc,
  rank,
  sessionIdIn,
} from "../../../wire/keytalk/values.ts";
import { type Body, type Call, type Expiring, Refusal, required, type Session } from "../state.ts";

const PHASES_OF: Record<string, Session["phase"][]> = {
  handshake: ["handshake"],
  "auth-requirements": ["authentication", "provision"],
  authentication: ["authentication", "provision"],
  "change-password": ["authentication", "provision"],
  "last-messages": ["provision"],
  "csr-requirements": ["provision"],
  cert: ["provision"],
};

/** The vendor's clients break on JSON numbers and booleans: real servers write every scalar as a string. */
function withStrings(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return value.map(withStrings);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withStrings(member)]));
}

export const sessionRules = {
  /** Real clients use either method at any version, so the query and the form count alike. */
  readParameters({ query, body }: Incoming): URLSearchParams {
    return new URLSearchParams(`${query}&${body}`);
  },

  writeJson: (body: Body): string => jsonText(withStrings(body)),

  /** `body` is what `text` says. */
  envelope(text: string, _body: Body): Outgoing {
    return { status: 200, headers: { "Content-Type": "application/json", "Cache-Control": "no-cache" }, body: text };
  },

  /** Gives an RCDP answer, or a whole HTTP one. */
  showRefusal({ error, message }: Refusal): { body: Body; status?: number } {
    return { body: error ? { status: "error", ...error } : { status: "eoc", reason: message } };
  },

  newSessionId: (): string => randomBytes(16).toString("hex"),

  /** No attributes, and this spelling: clients send the whole value back, and one matches the name by case. */
  cookieHeader: (id: string): Record<string, string> => ({ "Set-Cookie": `${COOKIE}=${id}` }),

  agreeVersion({ version }: Call, supported: readonly string[]): string {
    const agreed = supported.toSorted().findLast((each) => atLeast(version, each));
    if (!agreed) throw new Refusal("HEL-2", `RCDP ${version} is not supported; ${supported.join(", ")} are`);
    return agreed;
  },

  findSession({ cookie }: Call, sessions: Expiring<Session>): Session {
    const id = sessionIdIn(cookie);
    if (id === undefined) throw new Refusal("SES-3", `there is no cookie named ${COOKIE}`);
    const session = sessions.get(id);
    if (session) return session;
    const hint = id.length === PASSWORD_LENGTH ? "; only the package password is cut to 30 characters" : "";
    throw new Refusal("SES-3", `the cookie names no open session${hint}`);
  },

  requirePhase({ action }: Call, { phase }: Session): void {
    if (PHASES_OF[action]?.includes(phase)) return;
    throw new Refusal(action === "cert" ? "SES-4" : "SES-5", `${action} is not a call of the ${phase} phase`);
  },

  /** The handshake confirms the version. The vendor's C++ client sends it under its own highest one. */
  confirmVersion({ version }: Call, session: Session, supported: readonly string[]): string {
    return supported.find((each) => rank(each) === rank(version) && !atLeast(each, session.version)) ?? session.version;
  },

  readCallerUtc({ parameters }: Call): number {
    const instant = parseUtc(required(parameters, "caller-utc", "HSK-2"));
    if (instant !== undefined) return instant;
    throw new Refusal("HSK-2", "caller-utc is not an ISO 8601 date and time (a plus sign must be sent as %2B)");
  },

  requireInSync(secondsAhead: number, tolerance: number): void {
    if (Math.abs(secondsAhead) <= tolerance) return;
    throw new Refusal("HSK-2", `the caller's clock is ${secondsAhead} s off`, ERRORS.clock, String(secondsAhead));
  },

  serverUtc: (): string => formatUtc(Date.now()),

  /** Both eoc and a caller's error end the session, and need none. */
  end({ cookie }: Call, sessions: Expiring<Session>): Body {
    sessions.delete(sessionIdIn(cookie) ?? "");
    return { status: "eoc" };
  },
};
