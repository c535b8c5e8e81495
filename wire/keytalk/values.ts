// How RCDP writes versions, times, flags, numbers and its cookie.

export const VERSIONS = ["2.0.0", "2.1.0", "2.2.0", "2.3.0"] as const;
export const CREDENTIAL_TYPES = ["USERID", "HWSIG", "PASSWD", "PIN", "RESPONSE"] as const;
export type CredentialType = (typeof CREDENTIAL_TYPES)[number];

export const COOKIE = "keytalkcookie";
export const HOST_PLACEHOLDER = "$(KEYTALK_SVR_HOST)";

/** The version that brought each feature. */
export const SINCE = { outOfBand: "2.1.0", csr: "2.2.0", tpm: "2.2.0", kerberos: "2.3.0", post: "2.3.0" } as const;

export const ERRORS = { resolvedIp: 1001, digest: 1002, clock: 1003, licences: 1004, passwordExpired: 1005 } as const;

/** Orders versions by major and minor, as the vendor's clients do. NaN for what is no version. */
export function rank(version: string): number {
  const [, major, minor] = /^(\d{1,3})\.(\d{1,3})(?:\.\d{1,4})?$/.exec(version) ?? [];
  return Number(major) * 1000 + Number(minor);
}

export const atLeast = (version: string, since: string): boolean => rank(version) >= rank(since);

/** The one form that every vendor client reads. */
export function formatUtc(milliseconds: number): string {
  return `${new Date(milliseconds).toISOString().slice(0, 19)}+0000`;
}

const ISO_8601 = /^(\d{4})-?(\d\d)-?(\d\d)T(\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?$/i;

/** Milliseconds since 1970. A time with no zone is UTC. */
export function parseUtc(text: unknown): number | undefined {
  const match = typeof text === "string" ? ISO_8601.exec(text) : null;
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second = "00", fraction = "0", sign, zoneHours = 0, zoneMinutes = 0] = match;
  const written = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  const instant = Date.parse(`${written}Z`);
  // Date.parse turns 30 February into a day in March.
  if (Number.isNaN(instant) || !new Date(instant).toISOString().startsWith(written)) return undefined;
  const offset = (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
  return instant + Number(fraction.padEnd(3, "0").slice(0, 3)) - (sign === "-" ? -offset : offset);
}

/** The specification writes JSON booleans and numbers. Real servers write both as strings. */
export function flagOf(value: unknown): boolean | undefined {
  if (typeof value === "boolean") return value;
  return typeof value === "string" && /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : undefined;
}

export function wholeNumberOf(value: unknown): number | undefined {
  const number = typeof value === "string" && /^[+-]?\d+$/.test(value) ? Number(value) : value;
  return Number.isSafeInteger(number) ? (number as number) : undefined;
}

export function jsonText(value: unknown): string {
  return JSON.stringify(value).replaceAll("/", "\\/");
}

/** The session id in a Cookie or Set-Cookie header. */
export function sessionIdIn(header: string | undefined): string | undefined {
  return /(?:^|[;,\s])keytalkcookie="?([^\s;,"]+)/.exec(header ?? "")?.[1];
}
