/**
 * The harm that a finding does, worst first.
 * - `forgery`: someone without the key or password changes or obtains something, or a secret is given away.
 * - `outage`: a request ends or hangs the server.
 * - `rejection`: a valid request is refused, or its data is lost or altered.
 * - `leniency`: an invalid request that only the key's holder could make is accepted.
 * - `form`: a wrong status, shape or wording.
 */
export const IMPACTS = ["forgery", "outage", "rejection", "leniency", "form"] as const;
export type Impact = (typeof IMPACTS)[number];

/** Sorts the worst first. */
export function byHarm(a: Impact, b: Impact): number {
  return IMPACTS.indexOf(a) - IMPACTS.indexOf(b);
}

export interface Symptom {
  isMust: boolean;
  /** The server took a request that it had to refuse. */
  wasAccepted?: boolean;
  /** The last request that was sent to be judged. */
  last?: { role: string; status?: number };
}

/** For a suite that declares nothing. It calls no SHOULD or MAY a forgery, so it never changes an outcome. */
export function presumedImpact({ isMust, wasAccepted, last }: Symptom): Impact {
  const status = last?.status ?? 0;
  if (wasAccepted || (last?.role === "altered" && status >= 200 && status < 300))
    return isMust ? "forgery" : "leniency";
  return last?.role === "check" && status >= 400 ? "rejection" : "form";
}
