// Faults in what the vendor's three APIs do.
import { randomUUID } from "node:crypto";
import { dig } from "../../../harness/index.ts";
import type { Checksums } from "../../../wire/baoquan/attachments.ts";
import { blankAttestation } from "../api-rules.ts";
import { type BaoquanFault, breaking, type Change } from "./kit.ts";

/** Compares only those files and checksums that `pick` leaves. */
function comparing(pick: (own: unknown[], other: unknown[]) => unknown[]): Change {
  const picked = (own: Checksums, other: Checksums): Checksums =>
    new Map([...own].map(([name, list]) => [name, pick(list, other.get(name) ?? [])]));
  return (sound) => ({
    requireChecksums: (signed, uploaded, api) =>
      sound.requireChecksums(picked(signed, uploaded), picked(uploaded, signed), api),
  });
}

export const apiFaults: BaoquanFault[] = [
  ...breaking("B-ATT-1", "form", [
    "attestation-id",
    "The number is called attestation_id",
    () => ({ showCreated: ({ no }) => ({ attestation_id: no }) }),
  ]),
  ...breaking(
    "B-ATT-1",
    "rejection",
    [
      "one-number",
      "Every attestation gets the same number",
      (sound) => ({ open: (payload) => ({ ...sound.open(payload), no: "N1" }) }),
    ],
    [
      "companies-refused",
      "USCID is not known as an identity",
      (sound) => ({ open: (payload) => sound.open(dig(payload, "identities", "USCID") ? {} : payload) }),
    ],
    [
      "unique-id-cut-short",
      "Only the first 64 characters of a unique_id count",
      (sound) => ({ open: (payload) => ({ ...sound.open(payload), unique_id: `${payload.unique_id}`.slice(0, 64) }) }),
    ],
  ),
  ...breaking("B-ATT-2", "forgery", [
    "unique-id-ignored",
    "A repeated unique_id makes a new attestation",
    () => ({ earlier: () => undefined }),
  ]),
  ...breaking("B-ATT-2", "leniency", [
    "repeat-by-content",
    "A repeat is known by its whole payload, and not by its unique_id",
    (sound) => ({ open: (payload) => ({ ...sound.open(payload), unique_id: JSON.stringify(payload) }) }),
  ]),
  ...breaking(
    "B-ATT-3",
    "rejection",
    [
      "factoids-not-shown",
      "An attestation is shown without its factoids",
      (sound) => ({
        showAttestation: (attestation, payload) => sound.showAttestation({ ...attestation, factoids: [] }, payload),
      }),
    ],
    [
      "fields-required",
      "A read without fields shows nothing",
      (sound) => ({
        showAttestation: (attestation, payload) => sound.showAttestation(attestation, { fields: [], ...payload }),
      }),
    ],
  ),
  ...breaking("B-ATT-4", "leniency", [
    "completed-stays-open",
    "Factoids are added to a completed attestation",
    () => ({ requireOpen() {} }),
  ]),
  ...breaking("B-ATT-4", "rejection", [
    "factoids-replaced",
    "Added factoids replace the earlier ones",
    (sound) => ({
      append: (attestation, addition) => sound.append(Object.assign(attestation, { factoids: [] }), addition),
    }),
  ]),
  ...breaking("B-ATT-4", "leniency", [
    "open-by-default",
    "Without completed, an attestation stays open",
    (sound) => ({ append: (attestation, addition) => sound.append(attestation, { completed: false, ...addition }) }),
  ]),
  ...breaking("B-ATT-4", "form", [
    "added-as-text",
    "An addition is answered with the string true",
    () => ({ showAdded: () => ({ success: "true" }) }),
  ]),
  ...breaking("B-ATT-5", "leniency", [
    "unknown-number-made-up",
    "An unknown number gives an empty attestation",
    (sound) => ({ find: (payload, lookUp) => sound.find(payload, (no) => lookUp(no) ?? blankAttestation(no)) }),
  ]),
  ...breaking("B-ATT-6", "form", [
    "fields-ignored",
    "A read shows everything, whatever fields says",
    (sound) => ({ showAttestation: (attestation) => sound.showAttestation(attestation, {}) }),
  ]),
  ...breaking("B-ATT-7", "forgery", [
    "factoid-stored-twice",
    "A factoid's unique_id is not compared with those already stored",
    (sound) => ({
      append(attestation, addition) {
        const factoids = addition.factoids.map((factoid) => ({ ...Object(factoid), unique_id: randomUUID() }));
        sound.append(attestation, { ...addition, factoids });
      },
    }),
  ]),
  ...breaking("B-FILE-3", "rejection", [
    "files-not-kept",
    "Files are checked, and then not stored",
    (sound) => ({ append: (attestation, addition) => sound.append(attestation, { ...addition, attachments: null }) }),
  ]),
  ...breaking(
    "B-FILE-1",
    "forgery",
    ["checksums-ignored", "Files are not compared with their checksums", () => ({ requireChecksums() {} })],
    ["first-file-only", "Only the first file of a factoid is compared", comparing((own) => own.slice(0, 1))],
    [
      "files-without-checksums",
      "Files are not looked at where the payload lists no checksums",
      (sound) => ({
        requireChecksums: (signed, uploaded, api) =>
          sound.requireChecksums(signed, signed.size ? uploaded : signed, api),
      }),
    ],
    [
      "added-files-unchecked",
      "Files that go with added factoids are not compared",
      (sound) => ({
        requireChecksums: (signed, uploaded, api) =>
          api === "factoids" || sound.requireChecksums(signed, uploaded, api),
      }),
    ],
    [
      "files-not-counted",
      "Files are compared only as far as both lists go",
      comparing((own, other) => own.slice(0, other.length)),
    ],
  ),
  ...breaking("B-FILE-2", "rejection", [
    "last-file-kept",
    "Of several files under one name, only the last is read",
    (sound) => ({
      requireChecksums: (signed, uploaded, api) =>
        sound.requireChecksums(signed, new Map([...uploaded].map(([name, list]) => [name, list.slice(-1)])), api),
    }),
  ]),
];
