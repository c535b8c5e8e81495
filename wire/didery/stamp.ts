const STAMP = /^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(?:[Zz]|([+-])([01]\d|2[0-3]):?([0-5]\d))?)?$/;

/** The instant of a `changed` stamp in nanoseconds since 1970. Without an offset it is UTC. */
export function instantOf(stamp: unknown): bigint | undefined {
  const match = typeof stamp === "string" ? STAMP.exec(stamp) : null;
  if (!match) return undefined;
  const [, date, time = "00:00:00", fraction = "", sign, hours = "0", minutes = "0"] = match;
  const local = new Date(`${date}T${time}Z`);
  // Date rolls 30 February over into March.
  if (Number.isNaN(local.getTime()) || !local.toISOString().startsWith(`${date}T`)) return undefined;
  const offsetMs = (Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -60_000 : 60_000);
  return BigInt(local.getTime() - offsetMs) * 1_000_000n + BigInt(fraction.padEnd(9, "0"));
}

/** RFC 3339 with a numeric offset, as in the specification's examples. `fraction` is digits after the seconds. */
export function formatStamp(seconds: number, offsetMinutes = 0, fraction = ""): string {
  const local = new Date((seconds + offsetMinutes * 60) * 1000).toISOString().slice(0, 19);
  const offset = new Date(Math.abs(offsetMinutes) * 60_000).toISOString().slice(11, 16);
  return `${local}${fraction && `.${fraction}`}${offsetMinutes < 0 ? "-" : "+"}${offset}`;
}
