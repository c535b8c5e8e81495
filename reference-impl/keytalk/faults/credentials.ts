// Faults in what is asked for, and in how it is checked.
import { dig } from "../../../harness/index.ts";
import { type CredentialType, ERRORS } from "../../../wire/keytalk/values.ts";
import type { Service } from "../config.ts";
import { type Change, editing, fault, forgotten, type KeyTalkFault, without } from "./kit.ts";

const comparing =
  (only: CredentialType, holds: (given: string | null, expected: string, method: string) => boolean): Change =>
  (sound) => ({
    credentialHolds: (type, given, expected, call) =>
      type === only && expected !== undefined
        ? holds(given, expected, call.method)
        : sound.credentialHolds(type, given, expected, call),
  });

const ignoring =
  (method: string, action: string): Change =>
  (sound) => ({
    readParameters: (request) =>
      request.method === method && request.path.endsWith(action)
        ? new URLSearchParams()
        : sound.readParameters(request),
  });

function byPosition(list: unknown, { uris }: Service, member: "ips" | "digest"): unknown[] {
  return uris.filter((each) => each[member]).map(({ uri }, at) => ({ uri, [member]: dig(list, at, member) }));
}

export const credentialFaults: KeyTalkFault[] = [
  fault(
    "credential-type-renamed",
    "REQ-1",
    "rejection",
    "Asks for PASSWORD",
    editing("auth-requirements", () => ({ "credential-types": ["USERID", "PASSWORD"] })),
  ),
  fault(
    "no-hwsig-formula",
    "REQ-2",
    "form",
    "Asks for HWSIG without a formula",
    without("auth-requirements", "hwsig_formula"),
  ),
  fault(
    "no-password-prompt",
    "REQ-2",
    "form",
    "Asks for PASSWD without a prompt",
    without("auth-requirements", "password-prompt"),
  ),
  fault("flags-at-every-version", "REQ-3", "form", "Offers TPM and Kerberos at 2.0", (sound) => ({
    requirements: (service) => sound.requirements(service, "2.3.0"),
  })),
  fault("default-service", "REQ-4", "leniency", "Takes its first service for a missing or unknown one", (sound) => ({
    findService: (call, services) =>
      services.find(({ name }) => name === call.parameters.get("service")) ??
      services[0] ??
      sound.findService(call, services),
  })),
  fault(
    "login-by-get-only",
    "AUT-1",
    "rejection",
    "Ignores the form of a posted authentication",
    ignoring("POST", "authentication"),
  ),
  fault(
    "login-by-post-only",
    "AUT-1",
    "rejection",
    "Wants authentication posted at every version",
    ignoring("GET", "authentication"),
  ),
  fault(
    "change-by-get-only",
    "AUT-1",
    "rejection",
    "Ignores the form of a posted change-password",
    ignoring("POST", "change-password"),
  ),
  fault(
    "password-decoded-twice",
    "AUT-3",
    "rejection",
    "Decodes the password twice",
    comparing("PASSWD", (given, expected) => new URLSearchParams(`p=${given}`).get("p") === expected),
  ),
  fault(
    "pin-loses-its-zero",
    "AUT-3",
    "rejection",
    "Keeps a PIN as a number, and compares it as text",
    comparing("PIN", (given, expected) => given === String(Number(expected))),
  ),
  fault(
    "any-password",
    "AUT-3",
    "forgery",
    "Takes any password",
    comparing("PASSWD", (given) => given !== null),
  ),
  fault(
    "any-password-by-get",
    "AUT-3",
    "forgery",
    "Checks only a password that is posted",
    comparing("PASSWD", (given, expected, method) => method === "GET" || given === expected),
  ),
  fault(
    "password-prefix-enough",
    "AUT-3",
    "forgery",
    "Compares only as many characters as it was given",
    comparing("PASSWD", (given, expected) => given !== null && expected.startsWith(given)),
  ),
  fault(
    "password-ignores-case",
    "AUT-3",
    "forgery",
    "Compares passwords without case",
    comparing("PASSWD", (given, expected) => given?.toLowerCase() === expected.toLowerCase()),
  ),
  fault("password-optional", "AUT-3", "forgery", "Checks the password only if there is one", (sound) => ({
    ...comparing("PASSWD", (given, expected) => given === null || given === expected)(sound),
    requireCredentials: forgotten,
  })),
  fault("any-first-phase", "AUT-3", "forgery", "Takes any password from a user who is then challenged", (sound) => ({
    expectedPassword: (user, open) => (user.rounds && !open ? undefined : sound.expectedPassword(user, open)),
  })),
  fault(
    "any-pin",
    "AUT-3",
    "forgery",
    "Takes any PIN",
    comparing("PIN", (given) => given !== null),
  ),
  fault(
    "pin-as-number",
    "AUT-3",
    "leniency",
    "Compares PINs as numbers",
    comparing("PIN", (given, expected) => Number(given) === Number(expected)),
  ),
  fault(
    "any-hwsig",
    "AUT-3",
    "forgery",
    "Takes any HWSIG for an account that is tied to a device",
    comparing("HWSIG", (given) => given !== null),
  ),
  fault(
    "empty-pin-unchecked",
    "AUT-3",
    "forgery",
    "Checks a PIN only if it is not empty",
    comparing("PIN", (given, expected) => given === "" || given === expected),
  ),
  fault(
    "empty-hwsig-unchecked",
    "AUT-3",
    "forgery",
    "Checks a HWSIG only if it is not empty",
    comparing("HWSIG", (given, expected) => given === "" || given === expected),
  ),
  fault("hwsig-optional", "AUT-3", "forgery", "Checks a HWSIG only if there is one", (sound) => ({
    requireCredentials: (call, service) =>
      sound.requireCredentials(call, {
        ...service,
        credentials: service.credentials.filter((type) => type !== "HWSIG"),
      }),
    credentialHolds: (type, given, expected, call) =>
      (type === "HWSIG" && given === null) || sound.credentialHolds(type, given, expected, call),
  })),
  fault("unknown-user-let-in", "AUT-3", "forgery", "Makes an account for a user that it does not know", (sound) => ({
    findUser: (service, name, users) =>
      sound.findUser(service, name, users) ?? { user: name ?? "", service, suspendedUntil: 0 },
  })),
  fault("user-name-ignored", "AUT-3", "forgery", "Holds an unknown user to its first account's password", (sound) => ({
    findUser: (service, name, users) =>
      sound.findUser(service, name, users) ?? users.find((user) => user.service === service),
  })),
  fault("nobody-needs-no-password", "AUT-3", "forgery", "Finds no password equal to that of no user", (sound) => ({
    requireCredentials: forgotten,
    findUser: (service, name, users) =>
      sound.findUser(service, name, users) ?? { user: name ?? "", service, suspendedUntil: 0 },
    credentialHolds: (type, given, expected, call) =>
      type === "PASSWD" ? (given ?? undefined) === expected : sound.credentialHolds(type, given, expected, call),
  })),
  fault(
    "unasked-ticket-taken",
    "AUT-3",
    "forgery",
    "Takes a ticket for a service that offers no Kerberos",
    (sound) => ({
      ticketIn: (call, service, version) => sound.ticketIn(call, { ...service, kerberos: true }, version),
    }),
  ),
  fault("resolved-unchecked", "AUT-8", "leniency", "Takes any addresses", () => ({ requireResolved: forgotten })),
  fault("first-address-only", "AUT-8", "rejection", "Looks at the first address of each URI only", (sound) => ({
    requireResolved: (service, resolved) =>
      sound.requireResolved(
        service,
        [resolved].flat().map((each) => ({ uri: dig(each, "uri"), ips: [dig(each, "ips", 0)] })),
      ),
  })),
  fault("digests-unchecked", "AUT-8", "leniency", "Takes any digests", () => ({ requireDigests: forgotten })),
  fault("first-digest-only", "AUT-8", "leniency", "Checks the digest of its first file only", (sound) => ({
    requireDigests: (service, digests) =>
      sound.requireDigests({ ...service, uris: service.uris.filter(({ digest }) => digest).slice(0, 1) }, digests),
  })),
  fault(
    "entries-by-position",
    "AUT-14",
    "leniency",
    "Pairs addresses and digests with its URIs by position alone",
    (sound) => ({
      requireResolved: (service, list) => sound.requireResolved(service, byPosition(list, service, "ips")),
      requireDigests: (service, list) => sound.requireDigests(service, byPosition(list, service, "digest")),
    }),
  ),
  fault("digests-optional", "AUT-8", "leniency", "Checks digests only if there are any", (sound) => ({
    requireDigests: (service, digests) => (digests === undefined ? undefined : sound.requireDigests(service, digests)),
  })),
  fault("unreadable-digests-skipped", "AUT-8", "leniency", "Goes on where digests is not JSON", (sound) => ({
    readJson: (text) => (text === null ? undefined : (sound.readJson(text) ?? null)),
    requireDigests: (service, digests) => (digests === null ? undefined : sound.requireDigests(service, digests)),
  })),
  fault(
    "uri-errors-swapped",
    "AUT-8",
    "form",
    "Gives 1002 for an address",
    editing("error", ({ code }) => ({ code: code === ERRORS.resolvedIp ? ERRORS.digest : code })),
  ),
  fault("slashes-must-be-escaped", "ENV-2", "rejection", "Cannot read JSON with a bare slash", (sound) => ({
    readJson: (text) => (/(?<!\\)\//.test(text ?? "") ? undefined : sound.readJson(text)),
  })),
  fault("ticket-required", "AUT-9", "rejection", "Does not fall back where there is no ticket", (sound) => ({
    ticketIn: (call, service, version) =>
      sound.ticketIn(call, service, version) ?? (service.kerberos && version === "2.3.0" ? "" : null),
  })),
  fault("ticket-period-unchecked", "AUT-9", "forgery", "Takes an expired ticket", (sound) => ({
    principalOf: (ticket) => sound.principalOf({ ...(ticket as object), "end-time": "2099-01-01T00:00:00Z" }),
  })),
  fault("any-ticket", "AUT-9", "forgery", "Lets the named user in with any ticket that has not expired", (sound) => ({
    ticketIn(call, service, version) {
      const text = sound.ticketIn(call, service, version);
      return text === "{}" ? JSON.stringify({ named: call.parameters.get("USERID") }) : text;
    },
    principalOf: (ticket) => (dig(ticket, "named") as string | undefined) ?? sound.principalOf(ticket),
  })),
  fault("ticket-start-unchecked", "AUT-13", "forgery", "Takes a ticket that is not valid yet", (sound) => ({
    principalOf: (ticket) => sound.principalOf({ ...(ticket as object), "start-time": "2000-01-01T00:00:00Z" }),
  })),
  fault("failed-ticket-suspends", "AUT-9", "rejection", "Suspends the user after a failed ticket", (sound) => ({
    ticketFailed(user) {
      if (user) user.suspendedUntil = Date.now() + 3000;
      return sound.ticketFailed(user);
    },
  })),
  fault("device-optional", "AUT-11", "leniency", "Takes a login without caller-hw-description", () => ({
    requireDevice: forgotten,
  })),
];
