// The forgeries that are special to webhooks. The catalogue has the rest.
import { fail, fc, skip } from "../../../harness/index.ts";
import type { Provider, Version } from "../../../wire/webhooks/provider.ts";
import { covers, isHmac } from "../../../wire/webhooks/scheme.ts";
import { PATIENCE_MS } from "../endpoint.ts";
import type { Sender } from "../sender.ts";
import { TOLERANCE_SECONDS } from "../settings.ts";
import { byStranger, harmless, ofOtherVersion, type Rule, tries, unsigned, withValue } from "./rule.ts";

export const forgeryRules = ({ levels = {}, otherPrefix, windowSeconds }: Provider, { scheme }: Version): Rule[] => [
  {
    id: "forged",
    requirement: "W-SIG-4",
    title: "An event with a forged signature is refused",
    impact: "forgery",
    needsNothing: true,
    async run(sender) {
      await expectSomeRefusal(sender);
      const altered = {
        ...(otherPrefix && {
          "with only a forged entry of another version": { entries: () => [ofOtherVersion(sender)] },
        }),
        ...(sender.scheme.encoding !== "hex" && {
          "with its signature in lower case": harmless(withValue(sender, (value) => value.toLowerCase())),
        }),
      };
      if (Object.keys(altered).length > 0) await sender.refuses(altered);
    },
  },
  {
    id: "empty-key",
    applies: isHmac(scheme),
    requirement: "W-SIG-4",
    title: "An event signed with an empty secret, as an unset variable gives, is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    needsNothing: true,
    async run(main, _, endpoint) {
      const others = (await endpoint.takesAnything()) ? [] : endpoint.candidates.slice(1);
      for (const sender of [main, ...others.map((kind) => endpoint.senderOf(kind))]) {
        const patienceMs = sender === main ? undefined : PATIENCE_MS;
        const reply = await tries(sender, "signed with an empty secret", { key: "", patienceMs });
        if (!sender.isAccepted(reply)) continue;
        fail(`${sender.kind.name} signed with an empty secret was accepted`, {
          expected: "a refusal",
          actual: String(reply),
          hints: [
            "The receiver's secret may be unset, so that anyone can sign. Set it, and refuse to start without it.",
          ],
        });
      }
    },
  },
  {
    id: "any-flipped-bit",
    requirement: "W-SIG-4",
    kind: "property",
    title: "A signature with any one bit flipped is refused",
    impact: "forgery",
    explainedBy: ["forged", "signature/flipped"],
    run: (sender, t) =>
      t.forAll(
        fc.nat(511),
        (bit) => {
          const flip = (value: string) => {
            const bytes = Buffer.from(value, sender.scheme.encoding);
            // Lenient readers of DER ignore some bits of its first bytes, which forges nothing.
            const start = scheme.algorithm === "p256" ? bytes.length - 30 : 0;
            const at = start + ((bit >> 3) % (bytes.length - start));
            bytes.writeUInt8(bytes.readUInt8(at) ^ (1 << (bit & 7)), at);
            return bytes.toString(sender.scheme.encoding);
          };
          return sender.refuses({ "with one bit of its signature flipped": withValue(sender, flip) });
        },
        { independent: true, weight: 0.5, examples: [0, 504] },
      ),
  },
  {
    id: "all-forged",
    applies: levels.rotation,
    requirement: "W-SIG-4",
    title: "A list in which no signature is valid is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    run: (sender) =>
      sender.refuses({
        "with two forged signatures": {
          entries: (_, bytes) => [sender.strangersEntry(bytes), sender.strangersEntry(bytes)],
        },
      }),
  },
  {
    id: "other-version-alone",
    applies: otherPrefix && isHmac(scheme),
    requirement: "W-SIG-8",
    title: "The right value under another version is refused",
    impact: "leniency",
    explainedBy: ["forged", "empty-signature"],
    async run(sender) {
      const { prefix = "" } = sender.scheme;
      const entries = (valid: string) => [valid.replace(prefix, prefix.replace(/\d/, "0"))];
      await sender.refuses({ "with its signature under version 0": { entries } });
    },
  },
  {
    id: "altered",
    requirement: "W-SIG-6",
    title: "An event whose body was changed after signing is refused",
    impact: "forgery",
    explainedBy: ["forged", "raw-body", "accepted"],
    async run(sender) {
      if (sender.kind.form) return;
      if (!covers(sender.scheme, "body")) skip("a JSON body is covered by its digest, which has a check of its own");
      await sender.refuses({
        "with white space added after signing": harmless({
          afterSigning: ({ body = "" }) => ({ body: body.replace(/^./, "$& ") }),
        }),
      });
    },
  },
  {
    id: "missing-header",
    requirement: "W-SIG-5",
    title: "An event without one of the signature's headers is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    needsNothing: true,
    last: true,
    run: (sender) =>
      sender.refuses({
        "without its signature": unsigned,
        ...((sender.scheme.timestampHeader || sender.scheme.idHeader) && {
          "without any of the signature's headers": { ...unsigned, draft: { id: undefined, timestamp: undefined } },
        }),
        ...(covers(sender.scheme, "timestamp") && {
          "signed by a stranger, without a timestamp": { ...byStranger(sender), draft: { timestamp: undefined } },
          "whose timestamp was removed after signing": { afterSigning: () => ({ timestamp: undefined }) },
        }),
        ...(covers(sender.scheme, "id") &&
          levels.stale === "MUST" && {
            "without an id, signed over an empty one": harmless({ draft: { id: undefined } }),
            "without a timestamp, signed over an empty one": harmless({ draft: { timestamp: undefined } }),
          }),
      }),
  },
  {
    id: "empty-signature",
    requirement: "W-SIG-5",
    title: "A signature that is empty or of an unknown version is refused",
    impact: "forgery",
    explainedBy: ["forged", "missing-header", "signature/undecodable"],
    needsNothing: true,
    last: true,
    run: (sender) =>
      sender.refuses({
        "whose signature header is empty": {
          entries: () => [],
          afterSigning: () => (sender.scheme.timestampPrefix ? { timestamp: undefined } : {}),
        },
        ...(sender.scheme.timestampPrefix && { "with a timestamp and no signature": { entries: () => [] } }),
        ...(sender.scheme.prefix && {
          "with nothing but an unknown version": { entries: () => [`v9${sender.scheme.prefix?.at(-1)}AAAA`] },
          "with an entry that has no version": { entries: () => ["AAAA"] },
        }),
      }),
  },
  {
    id: "retired-secret",
    applies: isHmac(scheme),
    requirement: "W-ROT-2",
    title: "An event signed only with a retired secret is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    run: (sender, t) =>
      sender.refuses({
        "signed with the retired secret": {
          key: t.settings.retiredSecret ?? skip('tested only with the setting "retiredSecret"'),
        },
      }),
  },
  {
    id: "stale",
    applies: levels.stale,
    requirement: "W-TIME-1",
    title: "An event from well before the tolerance is refused",
    // Anyone who has recorded an event could send it again, but some providers set no limit.
    impact: levels.stale === "MAY" && !windowSeconds ? "leniency" : "forgery",
    needsSigned: "timestamp",
    run: (sender) =>
      sender.refuses({
        [`that is ${Math.round(beyondTolerance(sender) / 60)} minutes old`]: { shift: -beyondTolerance(sender) },
        "from 1970": harmless({ draft: { timestamp: "0" } }),
      }),
  },
  {
    id: "future",
    applies: levels.future,
    requirement: "W-TIME-2",
    title: "An event from well after the tolerance is refused",
    impact: "leniency",
    explainedBy: ["stale"],
    needsSigned: "timestamp",
    run: (sender) => sender.refuses({ "from the future": { shift: beyondTolerance(sender) } }),
  },
  {
    id: "not-a-time",
    applies: levels.stale && levels.stale !== "MAY",
    requirement: "W-TIME-1",
    title: "An event whose timestamp is not a number is refused",
    impact: "leniency",
    explainedBy: ["stale"],
    needsSigned: "timestamp",
    last: true,
    run: (sender) =>
      sender.refuses({
        'stamped "never"': { draft: { timestamp: "never" } },
        // Stripe's own library lets this one through.
        ...(levels.stale === "MUST" && { 'stamped "NaN"': { draft: { timestamp: "NaN" } } }),
      }),
  },
];

/** Clear of the edge, wherever the receiver's clock stands. */
function beyondTolerance({ t }: Sender): number {
  return (t.settings.toleranceSeconds ?? TOLERANCE_SECONDS) * 2 + Math.abs(t.clockSkew ?? 0) + 60;
}

/** Some receivers drop a forgery and answer 200, so this says only what was seen. */
async function expectSomeRefusal(sender: Sender): Promise<void> {
  const reply = await tries(sender, "signed by a stranger", byStranger(sender));
  if (!sender.isAccepted(reply)) return;
  fail(`${sender.kind.name} signed by a stranger was answered with ${reply.status}`, {
    expected: "a refusal",
    actual: String(reply),
    hints: [
      "The receiver may ignore the verifier's result, as when its promise is not awaited.",
      "Whether the event was processed cannot be seen from outside. If the receiver drops it and answers 2xx on purpose, name the sign of that: --set refusedWhen=TEXT.",
    ],
  });
}
