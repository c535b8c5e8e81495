// Faults in the cookie, the phases and eoc.
import { COOKIE, sessionIdIn } from "../../../wire/keytalk/values.ts";
import type { Config } from "../config.ts";
import { Refusal, type Session, type User } from "../state.ts";
import { type Change, fault, type KeyTalkFault } from "./kit.ts";

function firstUser({ services: [service] }: Config): User {
  const account = service?.accounts[0];
  if (!service || !account) throw new Refusal("SES-4", "there is no account");
  return { ...account, service, suspendedUntil: 0 };
}

/** Lets these calls through in any phase. Where nobody has logged in, the first account stands in. */
const openTo =
  (isOpen: (action: string, parameters: URLSearchParams) => boolean): Change =>
  (sound) => ({
    requirePhase: (call, session) =>
      isOpen(call.action, call.parameters) ? undefined : sound.requirePhase(call, session),
    holderOf: (session, config) => session.user ?? firstUser(config),
  });

/** Takes the session to phase 3 after this status too. */
const provisionAfter =
  (status: string): Change =>
  (sound) => ({
    ...openTo(() => false)(sound),
    phaseAfter: (answer, session) =>
      answer["auth-status"] === status ? "provision" : sound.phaseAfter(answer, session),
  });

const refusingEoc =
  (isRefused: (parameters: URLSearchParams, session?: Session) => boolean): Change =>
  (sound) => ({
    end: (call, sessions) =>
      call.action === "eoc" && isRefused(call.parameters, sessions.get(sessionIdIn(call.cookie) ?? ""))
        ? { status: "error", code: 1000, description: "unexpected request" }
        : sound.end(call, sessions),
  });

/** Where the cookie names no session, goes on with the latest one that `fits`. */
const finding = (id: string, summary: string, fits: (id: string, given?: string) => boolean | undefined) => ({
  ...fault(id, "SES-3", "forgery", summary, (sound) => ({
    findSession(call, sessions) {
      const given = call.cookie?.split(`${COOKIE}=`)[1];
      const found = sessions.get(given ?? "") ?? sessions.values().findLast((session) => fits(session.id, given));
      return found ?? sound.findSession(call, sessions);
    },
  })),
  eachOperation: true,
});

export const sessionFaults: KeyTalkFault[] = [
  finding("cookie-optional", "Without a cookie, goes on with the latest session", (_, given) => given === undefined),
  finding("cookie-prefix-enough", "Finds a session by the start of its id", (id, given) =>
    given?.startsWith(id.slice(0, 30)),
  ),
  finding("cookie-empty-enough", "Takes an empty cookie for the latest session's", (_, given) => given === ""),
  finding("cookie-length-enough", "Takes any cookie of the right length", (id, given) => given?.length === id.length),
  fault(
    "cert-without-login",
    "SES-4",
    "forgery",
    "Issues a certificate to any session",
    openTo((action) => action === "cert"),
  ),
  fault(
    "csr-without-login",
    "SES-4",
    "forgery",
    "Signs a CSR for any session",
    openTo((_, parameters) => parameters.has("csr")),
  ),
  fault(
    "download-without-login",
    "SES-4",
    "forgery",
    "Gives a download URL to any session",
    openTo((_, parameters) => parameters.has("out-of-band")),
  ),
  fault(
    "login-is-global",
    "SES-4",
    "forgery",
    "Once anyone has logged in, issues certificates to every session",
    (sound) => {
      let isAnyoneIn = false;
      return {
        ...openTo((action) => action === "cert" && isAnyoneIn)(sound),
        succeeded(user) {
          isAnyoneIn = true;
          return sound.succeeded(user);
        },
      };
    },
  ),
  fault("cert-after-delay", "SES-4", "forgery", "Goes to phase 3 after DELAY", provisionAfter("DELAY")),
  fault("cert-after-locked", "SES-4", "forgery", "Goes to phase 3 after LOCKED", provisionAfter("LOCKED")),
  fault("cert-after-expired", "SES-4", "leniency", "Goes to phase 3 after EXPIRED", provisionAfter("EXPIRED")),
  fault(
    "cert-after-failed-ticket",
    "SES-4",
    "forgery",
    "Goes to phase 3 after KERBEROS-AUTH-NOK",
    provisionAfter("KERBEROS-AUTH-NOK"),
  ),
  fault(
    "user-is-global",
    "SES-4",
    "forgery",
    "Issues each certificate in the name of whoever logged in last",
    (sound) => {
      let latest: User | undefined;
      return {
        succeeded(user) {
          latest = user;
          return sound.succeeded(user);
        },
        holderOf: (session, config) => latest ?? sound.holderOf(session, config),
      };
    },
  ),
  fault("cert-during-challenge", "SES-4", "forgery", "Goes to phase 3 after CHALLENGE", provisionAfter("CHALLENGE")),
  fault(
    "handshake-optional",
    "SES-5",
    "leniency",
    "Authenticates without a handshake",
    openTo((action) => action.startsWith("auth")),
  ),
  fault(
    "messages-without-login",
    "SES-5",
    "forgery",
    "Gives the messages to any session",
    openTo((action) => action === "last-messages"),
  ),
  fault(
    "subject-without-login",
    "SES-5",
    "forgery",
    "Gives CSR requirements to any session",
    openTo((action) => action === "csr-requirements"),
  ),
  fault(
    "eoc-needs-reason",
    "EOC-1",
    "rejection",
    "Refuses an eoc without a reason",
    refusingEoc((parameters) => !parameters.has("reason")),
  ),
  fault(
    "eoc-refused-after-login",
    "EOC-1",
    "rejection",
    "Refuses eoc in phase 3",
    refusingEoc((_, session) => session?.phase === "provision"),
  ),
  fault("eoc-only-logs-out", "EOC-2", "leniency", "Keeps the session after eoc, for another login", () => ({
    end({ cookie }, sessions) {
      const session = sessions.get(sessionIdIn(cookie) ?? "");
      if (session?.phase === "provision") session.phase = "authentication";
      return { status: "eoc" };
    },
  })),
  fault("eoc-ignored", "EOC-3", "forgery", "Answers eoc and keeps the session as it was", () => ({
    end: () => ({ status: "eoc" }),
  })),
  fault(
    "user-stored-before-check",
    "SES-4",
    "forgery",
    "Takes the user's name from a failed login, and stays in phase 3",
    (sound) => {
      const names = new WeakMap<Session, string>();
      return {
        requirePhase(call, session) {
          sound.requirePhase(call, session);
          names.set(session, call.parameters.get("USERID") ?? names.get(session) ?? "");
        },
        phaseAfter: (answer, session) =>
          session.phase === "provision" ? session.phase : sound.phaseAfter(answer, session),
        holderOf: (session, config) => session.user ?? { ...firstUser(config), user: names.get(session) ?? "" },
      };
    },
  ),
];
