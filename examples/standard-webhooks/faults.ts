import { type Fault, type Impact, parseJson, type Variant } from "sigconform/suite";
import { type Rules, TOLERANCE_SECONDS } from "./receiver.ts";
import { misreadings, symmetric } from "./signing.ts";

const fault = (
  id: string,
  breaks: string,
  impact: Impact,
  summary: string,
  rules: (sound: Rules) => Partial<Rules>,
): Fault<Rules> => ({
  id,
  breaks,
  impact,
  summary,
  rules,
});

const age = (timestamp: string) => Date.now() / 1000 - Number(timestamp);

/** Accepts what the sound rule does, and whatever `also` does. */
const lenient =
  (also: (sound: Rules) => Rules["isValid"]) =>
  (sound: Rules): Partial<Rules> => ({
    isValid: (...args) => sound.isValid(...args) || also(sound)(...args),
  });

const BODY_MISTAKES = ["body-trimmed", "json-rewritten", "latin-1"];

export const faults: Fault<Rules>[] = [
  ...misreadings.map((mistake) => ({
    ...fault(
      mistake.id,
      BODY_MISTAKES.includes(mistake.id) ? "SIG-2" : "SIG-1",
      "rejection",
      `The receiver ${mistake.slip}`,
      (sound) => ({
        signing: mistake,
        isFresh: (timestamp) => sound.isFresh(String(Math.round(Number(timestamp) / Number(mistake.timestamp(1))))),
      }),
    ),
    misreading: mistake.id,
  })),
  fault("never-verifies", "SIG-3", "forgery", "Computes the result and does not look at it", () => ({
    isEnough: () => true,
  })),
  fault(
    "compares-a-prefix",
    "SIG-3",
    "forgery",
    "Compares only as many characters as were sent",
    lenient(
      () =>
        (entry, message, { secret }) =>
          symmetric(secret)(message).startsWith(entry),
    ),
  ),
  fault(
    "skips-unknown-versions",
    "SIG-3",
    "forgery",
    "Refuses a wrong signature, but not the lack of one that it knows",
    lenient(() => (entry) => !/^v1a?,/.test(entry)),
  ),
  fault(
    "ignores-case",
    "SIG-3",
    "leniency",
    "Compares base64 as if it were hex, without regard to case",
    lenient(
      () =>
        (entry, message, { secret }) =>
          symmetric(secret)(message).toLowerCase() === entry.toLowerCase(),
    ),
  ),
  fault(
    "skips-malformed-entries",
    "SIG-3",
    "forgery",
    "Refuses a wrong signature, but not an entry that it cannot split",
    lenient(() => (entry) => entry !== "" && !entry.includes(",")),
  ),
  fault(
    "empty-fallback-secret",
    "SIG-3",
    "forgery",
    "Also tries a second secret, which is unset",
    lenient(
      (sound) => (entry, message, keys, signing) => sound.isValid(entry, message, { ...keys, secret: "" }, signing),
    ),
  ),
  fault(
    "compacts-as-fallback",
    "SIG-4",
    "leniency",
    "Tries again with the JSON compacted",
    lenient(
      (sound) => (entry, message, keys, signing) =>
        sound.isValid(
          entry,
          { ...message, body: Buffer.from(JSON.stringify(parseJson(message.body)) ?? "") },
          keys,
          signing,
        ),
    ),
  ),
  fault("signature-optional", "HDR-1", "forgery", "Verifies only when the header is there", () => ({
    hasHeaders: () => true,
    entries: (header) => header.split(" ").filter(Boolean),
    isEnough: (valid) => valid.length === 0 || valid.includes(true),
  })),
  fault("id-optional", "HDR-1", "leniency", "Takes a missing header for an empty one", () => ({
    hasHeaders: () => true,
  })),
  fault("first-signature-only", "ROT-1", "rejection", "Looks at the first entry only", (sound) => ({
    entries: (header) => sound.entries(header).slice(0, 1),
  })),
  fault("every-signature", "ROT-1", "rejection", "Wants every entry to be valid", () => ({
    isEnough: (valid) => !valid.includes(false),
  })),
  fault(
    "retired-secret-kept",
    "ROT-2",
    "forgery",
    "Never drops the old secret",
    lenient(
      (sound) => (entry, message, keys, signing) =>
        sound.isValid(entry, message, { ...keys, secret: keys.retiredSecret }, signing),
    ),
  ),
  fault("no-tolerance", "TIME-1", "forgery", "Does not look at the time", () => ({ isFresh: () => true })),
  fault("future-passes", "TIME-1", "leniency", "Refuses only old timestamps", () => ({
    isFresh: (timestamp) => age(timestamp) <= TOLERANCE_SECONDS,
  })),
  fault("nan-passes", "TIME-1", "leniency", "Refuses what is too far off, which NaN never is", () => ({
    isFresh: (timestamp) => !(Math.abs(age(timestamp)) > TOLERANCE_SECONDS),
  })),
];

export const variants: Variant<Rules>[] = [
  {
    id: "refuses-with-500",
    summary: "Lets the library's exception become a 500",
    rules: () => ({ refusalStatus: 500 }),
  },
  {
    id: "refuses-with-502",
    summary: "Runs on a platform that turns the library's exception into a 502",
    rules: () => ({ refusalStatus: 502 }),
  },
  {
    id: "short-tolerance",
    summary: "Allows 30 seconds",
    rules: (sound) => ({ isFresh: (timestamp) => sound.isFresh(timestamp) && Math.abs(age(timestamp)) <= 30 }),
  },
];
