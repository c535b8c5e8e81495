// Faults in the envelope and in phase 1.
import { ERRORS, formatUtc } from "../../../wire/keytalk/values.ts";
import { Refusal } from "../state.ts";
import { editing, fault, forgotten, type KeyTalkFault, sentAs, without, withParameter } from "./kit.ts";

export const handshakeFaults: KeyTalkFault[] = [
  fault(
    "hello-as-text",
    "ENV-1",
    "form",
    "Sends the answer to hello as text/plain",
    sentAs("hello", { headers: { "Content-Type": "text/plain" } }),
  ),
  fault("cert-created", "ENV-1", "form", "Answers cert with 201", sentAs("cert", { status: 201 })),
  fault("signed-csr-created", "ENV-1", "form", "Answers a CSR with 201", (sound) => ({
    envelope: (text, body) => ({
      ...sound.envelope(text, body),
      status: /END CERTIFICATE-+\n$/.test(String(body.cert)) ? 201 : 200,
    }),
  })),
  fault(
    "cert-status-renamed",
    "ENV-1",
    "form",
    'Answers cert with the status "certificate"',
    editing("cert", () => ({ status: "certificate" })),
  ),
  fault(
    "cacheable",
    "ENV-3",
    "form",
    "Sends no Cache-Control",
    sentAs("hello", { headers: { "Content-Type": "application/json" } }),
  ),
  fault("posted-query-ignored", "ENV-4", "rejection", "Ignores the query of a POST", (sound) => ({
    readParameters: (request) => sound.readParameters(request.method === "POST" ? { ...request, query: "" } : request),
  })),
  fault("hello-without-version", "HEL-1", "form", "Leaves the version out of hello", without("hello", "version")),
  fault("description-required", "HEL-1", "rejection", "Refuses a hello without caller-app-description", (sound) => ({
    agreeVersion(call, supported) {
      if (!call.parameters.has("caller-app-description")) throw new Refusal("HEL-1", "who is calling?");
      return sound.agreeVersion(call, supported);
    },
  })),
  fault("always-newest-version", "HEL-2", "form", "Answers every hello with 2.3.0", () => ({
    agreeVersion: () => "2.3.0",
  })),
  fault("any-version-echoed", "HEL-2", "leniency", "Agrees to whatever version is proposed", () => ({
    agreeVersion: ({ version }) => version,
  })),
  fault("cookie-misnamed", "SES-1", "rejection", "Calls the cookie sessionid", () => ({
    cookieHeader: (id) => ({ "Set-Cookie": `sessionid=${id}` }),
  })),
  fault("short-session-id", "SES-2", "form", "Makes session ids of 16 characters", (sound) => ({
    newSessionId: () => sound.newSessionId().slice(16),
  })),
  fault(
    "session-id-fixed-prefix",
    "SES-2",
    "forgery",
    "Puts the random part of a session id after its 30th character",
    (sound) => ({
      newSessionId: () => "0".repeat(30) + sound.newSessionId(),
    }),
  ),
  fault(
    "error-code-as-name",
    "ERR-1",
    "form",
    "Gives an error's name as its code",
    editing("error", () => ({ code: "ErrTimeOutOfSync" })),
  ),
  fault(
    "offset-in-milliseconds",
    "ERR-1",
    "form",
    "Gives the clock difference in milliseconds",
    editing("error", (body) => ({ description: `${body.description}000` })),
  ),
  fault("error-is-400", "ERR-1", "form", "Sends an error with HTTP 400", sentAs("error", { status: 400 })),
  fault("caller-error-acknowledged", "ERR-2", "form", 'Answers an error from the caller with "ok"', (sound) => ({
    end: (call, sessions) => (call.action === "error" ? { status: "ok" } : sound.end(call, sessions)),
  })),
  fault("server-utc-as-http-date", "HSK-1", "form", "Writes server-utc as an HTTP date", () => ({
    serverUtc: () => new Date().toUTCString(),
  })),
  fault("server-utc-local", "HSK-1", "form", "Gives local time as UTC", () => ({
    serverUtc: () => formatUtc(Date.now() + 3_600_000),
  })),
  fault("microseconds-required", "HSK-1", "rejection", "Reads caller-utc only with a fraction and Z", (sound) => ({
    readCallerUtc: (call) =>
      sound.readCallerUtc(
        /\.\d+Z$/.test(call.parameters.get("caller-utc") ?? "") ? call : withParameter(call, "caller-utc", ""),
      ),
  })),
  fault("caller-utc-optional", "HSK-2", "leniency", "Takes a handshake without a time", (sound) => ({
    readCallerUtc: (call) => (call.parameters.has("caller-utc") ? sound.readCallerUtc(call) : Date.now()),
  })),
  fault("clock-unchecked", "HSK-2", "leniency", "Takes any caller-utc", () => ({ requireInSync: forgotten })),
  fault("slow-clock-unchecked", "HSK-2", "leniency", "Refuses only a clock that is ahead", (sound) => ({
    requireInSync: (ahead, tolerance) => sound.requireInSync(Math.max(ahead, 0), tolerance),
  })),
  fault(
    "clock-error-miscoded",
    "HSK-2",
    "form",
    "Answers a far-off clock with 1002",
    editing("error", () => ({ code: ERRORS.digest })),
  ),
];
