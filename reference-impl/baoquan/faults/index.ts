import { apiFaults } from "./api.ts";
import { forgeryFaults } from "./forgery.ts";
import type { BaoquanFault } from "./kit.ts";
import { messageFaults } from "./messages.ts";
import { refusingFaults } from "./refusing.ts";

/** Faults in verifying or in reading a value, and the APIs on which each can show. */
const ON_EACH: Record<string, BaoquanFault["eachOperation"]> = {
  ...Object.fromEntries(
    [
      "unverified",
      "signature-optional",
      "empty-signature",
      "zero-signature",
      "signature-cut-to-size",
      "block-for-signature",
      "fails-open-on-length",
      "fails-open-on-padding",
      "fails-open-on-base64",
      "fails-open-on-missing-field",
      "digest-uncompared",
      "sha1-also",
      "pss-also",
      "verb-hard-coded",
      "last-account-kept",
      "tonce-not-a-number",
      "payload-repaired",
    ].map((id) => [id, true]),
  ),
  "factoids-as-map": ["attestations", "factoids"],
  // An unknown account has no attestation to read or add to.
  "unknown-key-unverified": ["attestations"],
  // Only a read has a use for another API's payload.
  "any-api-path": ["attestation"],
};

export const faults: BaoquanFault[] = [...refusingFaults, ...forgeryFaults, ...messageFaults, ...apiFaults].map(
  (fault) => ({ ...fault, eachOperation: ON_EACH[fault.id] }),
);
