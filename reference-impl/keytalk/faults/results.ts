// Faults in the results of authentication: delays, locks, challenges and the change of a password.
import { result } from "../rules/authentication.ts";
import { Refusal, type Session } from "../state.ts";
import { editing, fault, type KeyTalkFault, sentAs, without } from "./kit.ts";

export const resultFaults: KeyTalkFault[] = [
  fault(
    "status-failed",
    "AUT-2",
    "form",
    "Answers a failure with the auth-status FAILED",
    editing("DELAY", () => ({ "auth-status": "FAILED" })),
  ),
  fault("failure-is-401", "AUT-2", "form", "Sends DELAY with HTTP 401", sentAs("DELAY", { status: 401 })),
  fault("login-sticks", "AUT-3", "forgery", "Answers OK to any login in a session that has authenticated", (sound) => ({
    failed: (service, user, session) =>
      session.phase === "provision" ? result("OK") : sound.failed(service, user, session),
  })),
  fault(
    "challenge-is-global",
    "AUT-3",
    "forgery",
    "Takes the responses to the latest challenge from any session",
    (sound) => {
      let latest: Session["pending"];
      return {
        requirePhase(call, session) {
          sound.requirePhase(call, session);
          if (call.parameters.has("responses")) session.pending ??= latest;
        },
        phaseAfter(answer, session) {
          latest = session.pending;
          return sound.phaseAfter(answer, session);
        },
      };
    },
  ),
  fault("any-response", "AUT-3", "forgery", "Takes any response", () => ({ responsesHold: () => true })),
  fault("unreadable-responses-pass", "AUT-3", "forgery", "Skips the comparison after a parse error", (sound) => {
    const unread = new Map();
    return {
      readResponses: (responses, call) => (responses === undefined ? unread : sound.readResponses(responses, call)),
      responsesHold: (given, rounds) => given === unread || sound.responsesHold(given, rounds),
    };
  }),
  fault("lone-response-unchecked", "AUT-3", "forgery", "Takes any response where only one is wanted", (sound) => ({
    responsesHold: (given, rounds) =>
      Object.keys(rounds[0]?.responses ?? {}).length === 1 || sound.responsesHold(given, rounds),
  })),
  fault("one-response-enough", "AUT-3", "forgery", "Is content with one right response of several", () => ({
    responsesHold: (given, [round]) =>
      Object.entries(round?.responses ?? {}).some(([name, value]) => given.get(name) === value),
  })),
  fault("integrity-key-unchecked", "AUT-3", "forgery", "Checks RES and CK, and forgets IK", (sound) => ({
    responsesHold: (given, rounds) => sound.responsesHold(new Map(given).set("IK", rounds[0]?.responses.IK), rounds),
  })),
  fault("only-last-round-checked", "AUT-3", "forgery", "Checks the responses of the last round only", (sound) => ({
    responsesHold: (given, rounds) => rounds.length > 1 || sound.responsesHold(given, rounds),
  })),
  fault("any-second-phase", "AUT-3", "forgery", "Takes any answer to a password challenge", () => ({
    expectedPassword: (user, open) => (open ? undefined : user.password),
  })),
  fault("delay-missing", "AUT-4", "form", "Sends DELAY without delay", without("DELAY", "delay")),
  fault(
    "delay-with-unit",
    "AUT-4",
    "form",
    'Writes the delay as "2s"',
    editing("DELAY", ({ delay }) => ({ delay: `${delay}s` })),
  ),
  fault("delay-not-enforced", "AUT-5", "leniency", "Announces a delay and does not keep to it", () => ({
    secondsSuspended: () => 0,
  })),
  fault("delay-cut-short", "AUT-5", "leniency", "Keeps to a twentieth of the delay that it announces", (sound) => ({
    failed(service, user, session) {
      const answer = sound.failed(service, user, session);
      if (user) user.suspendedUntil = Date.now() + Number(answer.delay) * 50;
      return answer;
    },
  })),
  fault("locked-at-every-version", "AUT-5", "form", "Says LOCKED during a delay before 2.3 too", (sound) => ({
    stillSuspended: (delay) => sound.stillSuspended(delay, "2.3.0"),
  })),
  fault("delay-at-every-version", "AUT-5", "form", "Still says DELAY during a delay at 2.3", (sound) => ({
    stillSuspended: (delay) => sound.stillSuspended(delay, "2.2.0"),
  })),
  fault(
    "locked-without-delay",
    "AUT-5",
    "form",
    "Does not say how long a suspension lasts at 2.3",
    without("LOCKED", "delay"),
  ),
  fault("delay-per-session", "AUT-10", "leniency", "Suspends the session and not the user", (sound) => {
    const failedIn = new WeakSet<Session>();
    return {
      failed(service, user, session) {
        failedIn.add(session);
        return sound.failed(service, user, session);
      },
      secondsSuspended: (user, session) => (failedIn.has(session) ? sound.secondsSuspended(user, session) : 0),
    };
  }),
  fault("failure-ends-session", "AUT-12", "rejection", "Starts the session over after DELAY", (sound) => ({
    phaseAfter: (answer, session) =>
      answer["auth-status"] === "DELAY" ? "handshake" : sound.phaseAfter(answer, session),
  })),
  fault("lock-ignored", "AUT-6", "forgery", "Lets a locked account in", () => ({ locked: () => undefined })),
  fault("locked-is-403", "AUT-6", "form", "Sends LOCKED with HTTP 403", sentAs("LOCKED", { status: 403 })),
  fault("expiry-ignored", "AUT-6", "leniency", "Lets an expired password in", () => ({ expired: () => undefined })),
  fault(
    "expired-is-locked",
    "AUT-6",
    "form",
    "Says LOCKED for an expired password",
    editing("EXPIRED", () => ({ "auth-status": "LOCKED" })),
  ),
  fault(
    "validity-as-word",
    "AUT-7",
    "form",
    'Writes password-validity as "never"',
    editing("OK", () => ({ "password-validity": "never" })),
  ),
  fault("challenges-as-object", "CHA-1", "form", "Writes challenges as an object", (sound) => ({
    challenge: (round, service) => ({ ...sound.challenge(round, service), challenges: round.challenges }),
  })),
  fault(
    "no-response-names",
    "CHA-1",
    "form",
    "Wants several responses and does not name them",
    editing("CHALLENGE", ({ "response-names": names }) => ({
      "response-names": [names].flat().length > 1 ? undefined : names,
    })),
  ),
  fault("challenge-is-401", "CHA-1", "form", "Sends CHALLENGE with HTTP 401", sentAs("CHALLENGE", { status: 401 })),
  fault("challenge-skipped", "CHA-1", "forgery", "Lets a challenged account in at once", () => ({
    roundsFor: () => [],
  })),
  fault("responses-need-user", "CHA-2", "rejection", "Wants the credentials again beside the responses", (sound) => ({
    readResponses(responses, call) {
      if (!call.parameters.has("USERID")) throw new Refusal("CHA-2", "USERID is missing");
      return sound.readResponses(responses, call);
    },
  })),
  fault(
    "second-phase-wants-password",
    "CHA-2",
    "rejection",
    "Compares the answer to a challenge with the password",
    () => ({
      expectedPassword: (user) => user.password,
    }),
  ),
  fault("old-password-unchecked", "PWD-1", "leniency", "Changes a password without the old one", (sound) => ({
    objectionToChange: (user, _, next) => sound.objectionToChange(user, user.password ?? "", next),
  })),
  fault("old-password-unchecked-by-get", "PWD-1", "leniency", "Checks only an old password that is posted", (sound) => {
    let isPosted = false;
    return {
      requirePhase(call, session) {
        isPosted = call.method === "POST";
        sound.requirePhase(call, session);
      },
      objectionToChange: (user, old, next) =>
        sound.objectionToChange(user, isPosted ? old : (user.password ?? ""), next),
    };
  }),
  fault("old-password-optional", "PWD-1", "leniency", "Checks the old password only if there is one", (sound) => ({
    readParameters: (request) => new URLSearchParams(`${sound.readParameters(request)}&old-password=`),
    objectionToChange: (user, old, next) => sound.objectionToChange(user, old || (user.password ?? ""), next),
  })),
  fault(
    "changed-though-refused",
    "PWD-1",
    "leniency",
    "Stores the new password before it checks the old one",
    (sound) => ({
      objectionToChange(user, old, next) {
        const objection = sound.objectionToChange(user, old, next);
        user.password = next;
        return objection;
      },
    }),
  ),
  fault("expired-cannot-change", "PWD-1", "rejection", "Takes change-password only after OK", (sound) => ({
    requirePhase: (call, session) =>
      sound.requirePhase(call.action === "change-password" ? { ...call, action: "last-messages" } : call, session),
  })),
  fault("change-not-stored", "PWD-2", "rejection", "Says OK and keeps the old password", (sound) => ({
    changePassword: (user, _, session) => sound.changePassword(user, user.password ?? "", session),
  })),
  fault(
    "still-logged-in-after-change",
    "PWD-2",
    "leniency",
    "Issues certificates after a change without a new login",
    () => ({
      changePassword(user, password) {
        user.password = password;
        return result("OK");
      },
    }),
  ),
  fault("change-ends-session", "PWD-3", "rejection", "Starts the session over after a change", (sound) => ({
    changePassword(user, password, session) {
      const answer = sound.changePassword(user, password, session);
      session.phase = "handshake";
      return answer;
    },
  })),
];
