import { type Fault, type Impact, parseJson } from "../../harness/index.ts";
import { entryFor, newKey } from "../../wire/webhooks/keys.ts";
import { mistakesOf } from "../../wire/webhooks/misreadings.ts";
import type { Provider } from "../../wire/webhooks/provider.ts";
import { covers, isHmac, signedBytes } from "../../wire/webhooks/scheme.ts";
import { type Claim, type Config, type Rules, TOLERANCE_SECONDS } from "./rules.ts";

type WebhookFault = Fault<Rules, Config>;
type Change = (sound: Rules) => Partial<Rules>;
type Row = [
  applies: unknown,
  id: string,
  breaks: string,
  impact: Impact,
  summary: string,
  rules: Change,
  more?: Partial<WebhookFault>,
];

/** Accepts what the sound rule does, and whatever `also` does. */
const lenient =
  (also: (entry: string, claim: Claim, sound: Rules) => boolean): Change =>
  (sound) => ({ isValid: (entry, claim) => sound.isValid(entry, claim) || also(entry, claim, sound) });

/** Also tries the signature on a changed claim. */
const retrying = (change: (claim: Claim) => Partial<Claim>) =>
  lenient((entry, claim, sound) => sound.isValid(entry, { ...claim, ...change(claim) }));

const withSecret = (secret: (claim: Claim) => string) => (claim: Claim) =>
  isHmac(claim.scheme) ? { key: secret(claim) } : {};

/** Only a holder of the secret can work it out. */
const expectedBy = ({ scheme, key, message }: Claim) =>
  typeof key === "string" ? entryFor(scheme, key, signedBytes(scheme, message)) : undefined;

export function faultsOf(provider: Provider): WebhookFault[] {
  const { scheme, levels = {}, kinds, otherPrefix, windowSeconds } = provider;
  const hmac = isHmac(scheme);
  const signsBody = covers(scheme, "body");
  const sampleLength = entryFor(scheme, newKey(scheme), Buffer.alloc(0)).length;
  // DER varies in length by a few bytes.
  const hasOddLength = (entry = "") =>
    Math.abs(Buffer.byteLength(entry) - sampleLength) > (scheme.algorithm === "p256" ? 8 : 0);
  const nothingValid = { except: { blocks: "No valid event is accepted." } };

  // biome-ignore format: a table
  const rows: Row[] = [
    [true, "never-verifies", "W-SIG-4", "forgery", "Does not await the verifier, whose promise is always truthy",
      () => ({ isEnough: () => true, digestMatches: () => true }), { eachOperation: true }],
    [hmac, "unset-secret", "W-SIG-4", "forgery", "Takes an unset secret for an empty one",
      (sound) => ({ isValid: (entry, claim) => sound.isValid(entry, { ...claim, ...withSecret(() => "")(claim) }) }), nothingValid],
    [hmac, "empty-fallback-secret", "W-SIG-4", "forgery", "Also tries a second secret, which is unset",
      retrying(withSecret(() => ""))],
    [hmac && scheme.encoding === "base64", "ignores-case", "W-SIG-4", "leniency", "Compares base64 without regard to case",
      lenient((entry, claim) => expectedBy(claim)?.toLowerCase() === entry.toLowerCase())],
    [true, "signature-optional", "W-SIG-5", "forgery", "Verifies only when the header is there",
      () => ({ mustVerify: (_, { entries }) => entries !== undefined })],
    [true, "goes-on-after-error", "W-SIG-5", "forgery", "Catches the error about a malformed signature, and goes on",
      () => ({ mustVerify: (_, { entries }) => !entries?.some((entry) => /[^\w+/=,-]/.test(entry)) })],
    [hmac, "compares-a-prefix", "W-SIG-5", "forgery", "Compares only as many characters as were sent",
      lenient((entry, claim) => expectedBy(claim)?.startsWith(entry.replace(/(?<=.{9})=+$/, "")) ?? false)],
    [otherPrefix, "skips-unknown-versions", "W-SIG-5", "forgery", "Refuses a wrong signature, but not the lack of one that it knows",
      lenient((entry) => !/^v1a?[,=]/.test(entry))],
    [otherPrefix, "skips-malformed-entries", "W-SIG-5", "forgery", "Refuses a wrong signature, but not an entry that it cannot split",
      lenient((entry) => entry !== "" && !/[,=]/.test(entry))],
    [covers(scheme, "id") && levels.stale === "MUST", "id-optional", "W-SIG-5", "leniency", "Takes a missing header for an empty one",
      () => ({ hasHeaders: () => true })],
    [signsBody, "compacts-as-fallback", "W-SIG-6", "leniency", "Tries again with the JSON compacted",
      retrying(({ message }) => ({ message: { ...message, body: Buffer.from(JSON.stringify(parseJson(message.body)) ?? message.body) } }))],
    [hmac, "tells-the-signature", "W-SIG-7", "forgery", "Puts the expected signature in its error message",
      () => ({ refusal: (claim) => ({ status: 401, body: `expected ${expectedBy(claim)}` }) })],
    [otherPrefix, "any-version", "W-SIG-8", "leniency", "Does not look at an entry's version",
      lenient((entry, claim, sound) => sound.isValid(entry.replace(/^v\d/, "v1"), claim))],
    [otherPrefix, "refuses-other-versions", "W-SIG-8", "rejection", "Gives up at a list with two versions in it",
      () => ({ entries: (all) => (new Set(all.map((entry) => entry.split(/[,=]/)[0])).size > 1 ? [] : all) })],
    [signsBody, "chunks-decoded-apart", "W-SIG-3", "rejection", "Decodes each network chunk by itself",
      () => ({ join: (chunks) => Buffer.from(chunks.map(String).join("")) })],
    [signsBody, "parser-in-front", "W-SIG-1", "rejection", "Hands the verifier what express.json() made of the body",
      () => ({ intercept: ({ body }) => ({ status: 400, body: parseJson(body) === undefined ? "SyntaxError" : "Webhook Error" }) })],
    [levels.large, "small-body-limit", "W-SIZE-1", "rejection", "Keeps the parser's limit of 100 kB",
      () => ({ maxBodyBytes: 102_400 })],
    [levels.rotation, "first-signature-only", "W-ROT-1", "rejection", "Looks at the first entry only",
      () => ({ entries: (all) => all.slice(0, 1) })],
    [levels.rotation, "last-signature-only", "W-ROT-1", "rejection", "Looks at the last entry only",
      () => ({ entries: (all) => all.slice(-1) })],
    [levels.rotation, "every-signature", "W-ROT-1", "rejection", "Wants every entry to be valid",
      () => ({ isEnough: (valid) => valid.length > 0 && !valid.includes(false) })],
    [hmac, "retired-secret-kept", "W-ROT-2", "forgery", "Never drops the old secret",
      retrying(withSecret(({ retiredSecret }) => retiredSecret))],
    [levels.stale, "no-tolerance", "W-TIME-1", levels.stale === "MAY" && !windowSeconds ? "leniency" : "forgery", "Does not look at the time",
      () => ({ isFresh: () => true })],
    [levels.stale && levels.stale !== "MAY", "nan-passes", "W-TIME-1", "leniency", "Refuses what is too far off, which NaN never is",
      () => ({ isFresh: (age) => !(Math.abs(age) > TOLERANCE_SECONDS) })],
    [levels.future, "future-passes", "W-TIME-2", "leniency", "Refuses only old timestamps",
      () => ({ isFresh: (age) => age <= TOLERANCE_SECONDS })],
    [scheme.digestParameter, "digest-not-compared", "W-URL-2", "forgery", `Does not compare ${scheme.digestParameter} with the body`,
      () => ({ digestMatches: () => true })],
    [levels.handshake, "handshake-unanswered", "W-HAND-1", "rejection", "Answers the handshake like any event",
      () => ({ answer: () => ({ status: 200, body: "OK" }) })],
    [levels.status401, "refuses-with-403", "W-ERR-1", "form", "Refuses with 403",
      () => ({ refusal: () => ({ status: 403 }) })],
    [true, "throws-on-length", "W-ERR-2", "form", "Lets timingSafeEqual throw on a signature of another length",
      () => ({ refusal: (_, { entries }) => ({ status: hasOddLength(entries?.[0]) ? 500 : 401 }) })],
    [true, "never-answers", "W-ERR-2", "outage", "Leaves a request unanswered after an exception about a byte beyond ASCII",
      (sound) => ({ refusal: (claim, envelope) => (/[^ -~]/.test(String(envelope.entries)) ? new Promise(() => {}) : sound.refusal(claim, envelope)) })],
    ...kinds.slice(1).map((kind): Row => [
      true, `${kind.id}-unverified`, kind.handshake ? "W-HAND-2" : "W-SIG-4", "forgery", `Does not verify ${kind.name}`,
      () => ({ mustVerify: ({ id }) => id !== kind.id }),
    ]),
  ];

  return [
    ...mistakesOf(provider).map(
      ({ id, breaks, slip, change }): WebhookFault => ({
        id,
        breaks,
        impact: "rejection",
        summary: `The receiver ${slip}`,
        misreading: id,
        rules: () => ({ scheme: (specified) => ({ ...specified, ...change }) }),
        ...(covers(scheme, "url") && { config: { publicUrl: "https://hooks.example.test/twilio" } }),
      }),
    ),
    ...rows.flatMap(([applies, id, breaks, impact, summary, rules, more]) =>
      applies ? [{ id, breaks, impact, summary, rules, ...more }] : [],
    ),
  ];
}
