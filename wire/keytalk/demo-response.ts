import { createHash } from "node:crypto";

/** How the vendor's demo clients answer a challenge. It is their convention, and no part of the protocol. */
export function demoResponse(user: string, challenge: string): string {
  return createHash("sha1").update(`${user}${challenge}`).digest("hex").slice(0, 8).toUpperCase();
}
