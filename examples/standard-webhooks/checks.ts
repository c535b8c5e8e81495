import { type Check, type Context, fc, type Impact, skip } from "sigconform/suite";
import { type Delivery, newId, type Scheme, type Sender, type Settings } from "./sender.ts";
import { symmetric } from "./signing.ts";

export type Senders = Record<Scheme, Sender>;

interface Rule {
  id: string;
  requirement: string;
  title: string;
  kind?: Check["kind"];
  impact: Impact;
  /** Rules whose bug trips this one too, under the same scheme. */
  explainedBy?: string[];
  last?: boolean;
  run(sender: Sender, t: Context<Settings>): Promise<unknown>;
}

const byStranger = (sender: Sender): Delivery => ({ signature: (_, message) => sender.stranger(message) });
const withValue = (change: (base64: string) => string): Delivery => ({
  signature: (entry) => entry.replace(/,(.*)/, (_, value: string) => `,${change(value)}`),
});
/** For an invalid webhook that only the key's holder could make, or that tells the receiver nothing new. */
const harmless = (delivery: Delivery): Delivery => ({ ...delivery, impact: "leniency" });
const ofOtherVersion = (entry: string) =>
  entry.startsWith("v1,") ? `v1a,${"A".repeat(86)}==` : `v1,${"A".repeat(43)}=`;

/** Each rule is checked under both schemes. */
const rules: Rule[] = [
  {
    id: "accepted",
    requirement: "SIG-1",
    title: "A valid webhook gets a 2xx answer",
    impact: "rejection",
    run: (sender) => sender.accepts("a valid webhook"),
  },
  {
    id: "raw-body",
    requirement: "SIG-2",
    title: "A body that would change if it were parsed and written again is accepted",
    impact: "rejection",
    run: (sender) =>
      sender.accepts("an indented webhook", { body: `${sender.body({ indent: 3 }).replaceAll("/", "\\/")}\n` }),
  },
  {
    id: "non-ascii",
    requirement: "SIG-2",
    title: "A body with text beyond ASCII is accepted",
    impact: "rejection",
    async run(sender, t) {
      await givenPlaceForText(sender, t);
      await sender.accepts("a webhook with text beyond ASCII", { body: sender.body({ note: "Zoë 東京 🎉" }) });
    },
  },
  {
    id: "any-body",
    requirement: "SIG-2",
    kind: "property",
    title: "A webhook is accepted whatever text it holds and however it is indented",
    impact: "rejection",
    explainedBy: ["raw-body", "non-ascii"],
    async run(sender, t) {
      await givenPlaceForText(sender, t);
      await t.forAll(
        fc.record({ note: fc.string({ unit: "grapheme" }), indent: fc.nat(4) }),
        ({ note, indent }) =>
          sender.accepts("a webhook with other text or indents", { body: sender.body({ note, indent }) }),
        { examples: [{ note: "$& $1 a.b.c %s <&>", indent: 0 }] },
      );
    },
  },
  {
    id: "forged",
    requirement: "SIG-3",
    title: "A webhook with a forged signature is refused",
    impact: "forgery",
    run: (sender) =>
      sender.refuses({
        "signed with another key": byStranger(sender),
        "with a forged entry of the other version": { signature: ofOtherVersion },
        "with its signature in lower case": harmless(withValue((value) => value.toLowerCase())),
      }),
  },
  {
    id: "any-flipped-bit",
    requirement: "SIG-3",
    kind: "property",
    title: "A signature with any one bit flipped is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    run: (sender, t) =>
      t.forAll(
        fc.nat(511),
        (bit) => {
          const flip = (value: string) => {
            const bytes = Buffer.from(value, "base64");
            const at = (bit >> 3) % bytes.length;
            bytes.writeUInt8(bytes.readUInt8(at) ^ (1 << (bit & 7)), at);
            return bytes.toString("base64");
          };
          return sender.refuses({ "with one bit of its signature flipped": withValue(flip) });
        },
        { weight: 0.5, examples: [0, 504] },
      ),
  },
  {
    id: "altered",
    requirement: "SIG-4",
    title: "A webhook whose id, timestamp or body changed after signing is refused",
    impact: "forgery",
    explainedBy: ["forged", "raw-body"],
    run: (sender) =>
      sender.refuses({
        "with another id": { afterSigning: () => ({ id: newId() }) },
        "with another timestamp": { afterSigning: ({ timestamp }) => ({ timestamp: String(Number(timestamp) - 1) }) },
        "with another body": { afterSigning: () => ({ body: Buffer.from(sender.body({ note: "altered" })) }) },
        "with white space added": harmless({
          afterSigning: () => ({ body: Buffer.from(`${sender.body({ indent: 1 })}\n`) }),
        }),
      }),
  },
  {
    id: "missing-header",
    requirement: "HDR-1",
    title: "A webhook without one of its three headers is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    last: true,
    run: (sender) =>
      sender.refuses({
        "without webhook-signature": { without: "webhook-signature" },
        "without webhook-timestamp": { without: "webhook-timestamp" },
        "without webhook-id, signed over an empty one": harmless({ without: "webhook-id", id: "" }),
        "without webhook-timestamp, signed over an empty one": harmless({
          without: "webhook-timestamp",
          timestamp: "",
        }),
      }),
  },
  {
    id: "empty-signature",
    requirement: "SIG-3",
    title: "A signature that is empty, cut short or of an unknown version is refused",
    impact: "forgery",
    explainedBy: ["forged", "missing-header"],
    last: true,
    run: (sender) =>
      sender.refuses({
        "with an empty webhook-signature": { signature: () => "" },
        "with a version and no signature": withValue(() => ""),
        "with the beginning of its signature": withValue((value) => value.slice(0, 20)),
        "with a signature that is not base64": withValue(() => "!!!"),
        "with nothing but an unknown version": { signature: () => "v9,AAAA" },
        "with an entry that has no version": { signature: () => "AAAA" },
      }),
  },
  {
    id: "key-rotation",
    requirement: "ROT-1",
    title: "One valid signature is enough, wherever it stands in the list",
    impact: "rejection",
    async run(sender) {
      await sender.accepts("a webhook whose first signature is valid", {
        signature: (entry, message) => `${entry} ${sender.stranger(message)}`,
      });
      await sender.accepts("a webhook whose last signature is valid", {
        signature: (entry, message) => `${sender.stranger(message)} ${entry}`,
      });
    },
  },
  {
    id: "other-version-in-list",
    requirement: "ROT-1",
    title: "An entry of a version that the receiver does not use is passed over",
    impact: "rejection",
    explainedBy: ["key-rotation"],
    run: (sender) =>
      sender.accepts("a webhook with an entry of the other version first", {
        signature: (entry) => `${ofOtherVersion(entry)} ${entry}`,
      }),
  },
  {
    id: "all-forged",
    requirement: "SIG-3",
    title: "A list in which no signature is valid is refused",
    impact: "forgery",
    explainedBy: ["forged"],
    run: (sender) =>
      sender.refuses({
        "with two forged signatures": {
          signature: (_, message) => `${sender.stranger(message)} ${sender.stranger(message)}`,
        },
      }),
  },
  {
    id: "stale",
    requirement: "TIME-1",
    title: "A webhook from well before the tolerance is refused",
    // Anyone who has recorded a webhook could send it again.
    impact: "forgery",
    run: (sender, t) =>
      sender.refuses({
        "that is stale": { timestamp: -beyondTolerance(t) },
        "from 1970": harmless({ timestamp: "0" }),
      }),
  },
  {
    id: "future",
    requirement: "TIME-1",
    title: "A webhook from well after the tolerance is refused",
    impact: "leniency",
    explainedBy: ["stale"],
    run: (sender, t) =>
      sender.refuses({
        "from the future": { timestamp: beyondTolerance(t) },
        "stamped in milliseconds": { signing: { timestamp: (seconds) => String(seconds * 1000) } },
      }),
  },
  {
    id: "not-a-time",
    requirement: "TIME-1",
    title: "A webhook whose timestamp is not a number is refused",
    impact: "leniency",
    explainedBy: ["stale"],
    last: true,
    run: (sender) =>
      sender.refuses({ 'stamped "never"': { timestamp: "never" }, 'stamped "NaN"': { timestamp: "NaN" } }),
  },
];

/** A receiver may refuse members that it does not know, which says nothing of its signatures. */
function givenPlaceForText(sender: Sender, t: Context<Settings>): Promise<unknown> {
  return t.given('a place for text in the payload (see the setting "freeText")', () =>
    sender.accepts(`a webhook with plain text in ${t.settings.freeText}`, { body: sender.body({ note: "Zoe" }) }),
  );
}

/** Clear of the edge, wherever the receiver's clock stands. */
function beyondTolerance(t: Context<Settings>): number {
  return t.settings.toleranceSeconds * 2 + Math.abs(t.clockSkew ?? 0) + 60;
}

const under = (scheme: Scheme): Check<Senders, Settings>[] =>
  rules.map(({ id, kind = "behaviour", explainedBy = [], run, ...rest }) => ({
    ...rest,
    id: `standard-webhooks/${scheme}/${id}`,
    kind,
    // A rule that is broken under both schemes is one cause.
    flaw: id,
    explainedBy: explainedBy.map((other) => `${scheme}/${other}`),
    // Nothing can be judged at a receiver that takes no valid webhook.
    needs: id === "accepted" ? [] : [`standard-webhooks/${scheme}/accepted`],
    run: (senders, t) => run(senders[scheme], t),
  }));

export const checks: Check<Senders, Settings>[] = [
  ...under("v1"),
  {
    id: "standard-webhooks/v1/retired-secret",
    requirement: "ROT-2",
    kind: "behaviour",
    title: "A webhook signed only with a retired secret is refused",
    impact: "forgery",
    explainedBy: ["v1/forged"],
    needs: ["standard-webhooks/v1/accepted"],
    run({ v1 }, t) {
      const retired = symmetric(t.settings.retiredSecret ?? skip('tested only with the setting "retiredSecret"'));
      return v1.refuses({ "signed with the retired secret": { signature: (_, message) => retired(message) } });
    },
  },
  {
    id: "standard-webhooks/v1/empty-key",
    requirement: "SIG-3",
    kind: "behaviour",
    title: "A webhook signed with an empty secret, as an unset variable gives, is refused",
    impact: "forgery",
    explainedBy: ["v1/forged"],
    needs: ["standard-webhooks/v1/accepted"],
    run: ({ v1 }) => v1.refuses({ "signed with an empty secret": { signing: { hmacKey: () => Buffer.alloc(0) } } }),
  },
  ...under("v1a"),
];
