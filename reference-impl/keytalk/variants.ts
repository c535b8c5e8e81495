import type { Variant } from "../../harness/index.ts";
import { writePem } from "../../wire/keytalk/package.ts";
import { PROFILES, writePkcs12 } from "../../wire/keytalk/pkcs12.ts";
import { COOKIE } from "../../wire/keytalk/values.ts";
import type { Config } from "./config.ts";
import { result } from "./rules/authentication.ts";
import type { Rules } from "./rules/index.ts";
import { type Expiring, Refusal, type Session } from "./state.ts";

const GENERAL_ERROR = 1000;

/** At each OK, deals with the other session in which that user is logged in. */
const oneSessionPerUser =
  (settle: (older: Session, sessions: Expiring<Session>) => void) =>
  (sound: Rules): Partial<Rules> => {
    let open: Expiring<Session> | undefined;
    return {
      findSession(call, sessions) {
        open = sessions;
        return sound.findSession(call, sessions);
      },
      phaseAfter(answer, session) {
        const phase = sound.phaseAfter(answer, session);
        const older = open
          ?.values()
          .find((each) => each !== session && each.user === session.user && each.phase === "provision");
        if (open && older && phase === "provision") settle(older, open);
        return phase;
      },
    };
  };

export const variants: Variant<Rules, Config>[] = [
  {
    id: "to-the-letter",
    summary:
      "JSON numbers and booleans, bare slashes, the misspelt status, an echoed error, and only the documented methods",
    rules: (sound) => ({
      writeJson: (body) => JSON.stringify(body).replace("self-service-availability", "self-service-availablility"),
      serverUtc: () => new Date().toISOString().replace("Z", "000Z"),
      outOfBand: (...given) => ({ "cert-url-templ": ` ${sound.outOfBand(...given)["cert-url-templ"]}` }),
      readParameters(request) {
        const isPosted =
          /2\.3\.0\/(authentication|change-password)|self-service/.test(request.path) || request.body.includes("csr=");
        if (isPosted !== (request.method === "POST")) throw new Refusal("AUT-1", "wrong method");
        return sound.readParameters(request);
      },
      end(call, sessions) {
        const answer = sound.end(call, sessions);
        return call.action === "error" ? { status: "error", code: Number(call.parameters.get("code")) } : answer;
      },
      challenge: (round, service) => ({
        ...sound.challenge(round, service),
        ...(service.credentials.includes("RESPONSE") && Object.keys(round.responses).length > 1
          ? {}
          : { "response-names": undefined }),
      }),
      // The one response needs no name.
      responsesHold(given, rounds) {
        const wanted = Object.values(rounds[0]?.responses ?? {});
        return wanted.length === 1 ? [...given.values()][0] === wanted[0] : sound.responsesHold(given, rounds);
      },
    }),
  },
  {
    id: "root-ca",
    summary:
      "Speaks 2.0 and 2.3, with a root CA above the primary, chains from the top down, RC2 in PKCS#12 as on real servers, and traditional PEM",
    config: { rootCa: true, versions: ["2.0.0", "2.3.0"] },
    rules: () => ({
      pack(format, { certificates, key }, passphrase) {
        if (format === "P12") return writePkcs12({ certificates, key }, passphrase, PROFILES.legacy);
        const traditional = key?.export({ type: "pkcs1", format: "pem", cipher: "aes-128-cbc", passphrase });
        return Buffer.from(`${traditional ?? ""}${certificates.toReversed().join("")}`.replaceAll("\n", "\r\n"));
      },
    }),
  },
  {
    id: "http-refusals",
    summary:
      "Speaks 2.2 and 2.3, refuses with 403, sets a long cookie with attributes, counts a missing credential as a failure, and answers any failure with LOCKED at 2.3",
    config: { versions: ["2.2.0", "2.3.0"] },
    rules: (sound) => ({
      requireCredentials() {},
      showRefusal: (refusal) =>
        refusal.error ? sound.showRefusal(refusal) : { status: 403, body: { message: "Forbidden" } },
      newSessionId: () => `${sound.newSessionId()}-${sound.newSessionId()}`.toUpperCase(),
      cookieHeader: (id) => ({
        "set-cookie": `${COOKIE}=${id}; Path=/; Expires=Fri, 01 Jan 2100 00:00:00 GMT; Secure; HttpOnly`,
      }),
      envelope: (text) => ({ status: 200, headers: { "Content-Type": "application/json; charset=utf-8" }, body: text }),
      failed(service, user, session) {
        const answer = sound.failed(service, user, session);
        return session.version === "2.3.0" && answer.delay ? result("LOCKED", { delay: answer.delay }) : answer;
      },
    }),
  },
  {
    id: "modern",
    summary:
      "AES and SHA-256 in both formats, refusals as errors, no version but 2.3, auth-requirements before every login, a new session after a change of password, and no e-mail address in a subject",
    config: { versions: ["2.3.0"] },
    rules(sound) {
      const hasAsked = new WeakSet<Session>();
      return {
        pack: (format, contents, password) =>
          format === "P12"
            ? writePkcs12(contents, password, PROFILES.modern)
            : Buffer.from(writePem(contents, password, "pbes2-aes")),
        inline: (format, bytes) =>
          format === "P12" ? { cert: bytes.toString("base64").replace(/.{76}/g, "$&\n") } : sound.inline(format, bytes),
        showRefusal: ({ error }) => ({ body: { status: "error", code: GENERAL_ERROR, ...error } }),
        agreeVersion: (call, supported) =>
          sound.agreeVersion(
            call,
            supported.filter((each) => each === call.version),
          ),
        issue: ({ subject: { e: _, ...subject }, ...order }, call) => sound.issue({ ...order, subject }, call),
        changePassword(user, password, session) {
          const answer = sound.changePassword(user, password, session);
          session.phase = "handshake";
          return answer;
        },
        requirePhase(call, session) {
          sound.requirePhase(call, session);
          if (call.action === "auth-requirements") hasAsked.add(session);
          if (call.action === "authentication" && !hasAsked.has(session))
            throw new Refusal("SES-5", "ask for the requirements first");
        },
      };
    },
    warns: ["PWD-3", "CSR-4"],
  },
  {
    id: "old-appliance",
    summary: 'Speaks only 2.0 and 2.1, has no messages, and writes an empty list as "", as real servers do',
    config: { versions: ["2.0.0", "2.1.0"], messages: [] },
    rules: (sound) => ({ writeJson: (body) => sound.writeJson(body).replace(":[]", ':""') }),
    warns: ["MSG-1", "PUB-2"],
  },
  {
    id: "one-session-per-user",
    summary: "Speaks 2.2 and 2.3, and ends a user's older session at each login",
    config: { versions: ["2.2.0", "2.3.0"] },
    rules: oneSessionPerUser(({ id }, sessions) => sessions.delete(id)),
  },
  {
    id: "second-login-refused",
    summary: "Speaks 2.2 and 2.3, and refuses a user's login while an earlier session lives",
    config: { versions: ["2.2.0", "2.3.0"] },
    rules: oneSessionPerUser(() => {
      throw new Refusal("AUT-3", "the user is logged in elsewhere");
    }),
  },
];
