// Valid events, which a receiver must take.
import { fail, fc, type Reply, skip } from "../../../harness/index.ts";
import { RAW_BODY } from "../../../wire/webhooks/misreadings.ts";
import type { Provider } from "../../../wire/webhooks/provider.ts";
import { covers, isHmac } from "../../../wire/webhooks/scheme.ts";
import { bodyOf } from "../events.ts";
import type { Delivery, Sender } from "../sender.ts";
import { ofOtherVersion, type Rule, tries } from "./rule.ts";

const BEYOND_ASCII = "Zoë 東京 🎉";
const LARGE_BYTES = 300_000;

export const acceptanceRules = ({ scheme, levels = {}, otherPrefix }: Provider): Rule[] => [
  {
    id: "accepted",
    requirement: "W-SIG-1",
    title: "A valid event gets a 2xx answer",
    impact: "rejection",
    explainedBy: ["empty-key"],
    needsNothing: true,
    asSpecified: true,
    async run(sender, t, endpoint) {
      if (!(await endpoint.takesAnything())) await expectNoParserInFront(sender);
      await sender.accepts("with a valid signature");
      if (sender.provider.kinds.some(({ form }) => form))
        t.reading("The kind of request that the endpoint takes", sender.kind.id);
    },
  },
  {
    id: "raw-body",
    requirement: "W-SIG-2",
    title: "A body that would change if it were parsed and written again is accepted",
    impact: "rejection",
    explainedBy: ["accepted"],
    asSpecified: true,
    run: (sender) => sender.accepts("in another layout", inAnotherLayout(sender)),
  },
  {
    id: "non-ascii",
    requirement: "W-SIG-3",
    title: "A body with text beyond ASCII is accepted",
    impact: "rejection",
    explainedBy: ["accepted"],
    asSpecified: true,
    async run(sender) {
      await givenPlaceForText(sender);
      await sender.accepts("with text beyond ASCII", { layout: { note: BEYOND_ASCII } });
    },
  },
  {
    id: "split-body",
    applies: covers(scheme, "body"),
    requirement: "W-SIG-3",
    title: "A body that arrives in two pieces, split inside a character, is accepted",
    impact: "rejection",
    async run(sender, t) {
      if (sender.kind.form) skip("a form has only ASCII");
      const layout = { note: BEYOND_ASCII };
      await t.given("text beyond ASCII to be taken", () => sender.accepts("in one piece", { layout }));
      await sender.accepts("that arrives split inside a character", { layout, splitIn: "東" }, [
        "The receiver seems to decode each chunk apart, as body += chunk does. Join the bytes with Buffer.concat.",
      ]);
    },
  },
  {
    id: "any-body",
    requirement: "W-SIG-2",
    kind: "property",
    title: "An event is accepted whatever text it holds and however it is indented",
    impact: "rejection",
    explainedBy: ["accepted", "raw-body", "non-ascii"],
    async run(sender, t) {
      await givenPlaceForText(sender);
      await t.forAll(
        fc.record({ note: fc.string({ unit: "grapheme", minLength: 1 }), indent: fc.nat(4) }),
        // The checks above name the mistake. A random text may fit several.
        (layout) => sender.accepts("with other text or indents", { layout }, [RAW_BODY]),
        { independent: true, examples: [{ note: " $& $1 a.b.c %s <&> * ", indent: 1 }] },
      );
    },
  },
  {
    id: "large-body",
    applies: levels.large,
    requirement: "W-SIZE-1",
    title: "An event of 300 kB is accepted",
    impact: "rejection",
    async run(sender) {
      await givenPlaceForText(sender);
      await sender.accepts("of 300 kB", { layout: { note: "x".repeat(LARGE_BYTES) } }, [
        "Raise the body parser's limit, which in Express is 100 kB: express.raw({ type: '*/*', limit: '25mb' }).",
      ]);
    },
  },
  {
    id: "key-rotation",
    applies: levels.rotation,
    requirement: "W-ROT-1",
    title: "One valid signature is enough, wherever it stands in the list",
    impact: "rejection",
    async run(sender) {
      const hints = ["While a secret is rotated there is a signature for each. Try them all, and accept if any fits."];
      await sender.accepts(
        "whose first signature of two is valid",
        { entries: (valid, bytes) => [valid, sender.strangersEntry(bytes)] },
        hints,
      );
      await sender.accepts(
        "whose last signature of two is valid",
        { entries: (valid, bytes) => [sender.strangersEntry(bytes), valid] },
        hints,
      );
    },
  },
  {
    id: "other-version-in-list",
    applies: otherPrefix,
    requirement: "W-SIG-8",
    title: "An entry of a version that the receiver does not use is passed over",
    impact: "rejection",
    explainedBy: ["key-rotation"],
    async run(sender) {
      const [other, hints] = [ofOtherVersion(sender), ["Pass over the entries of other versions."]];
      await sender.accepts("with an entry of another version first", { entries: (valid) => [other, valid] }, hints);
      await sender.accepts("with an entry of another version last", { entries: (valid) => [valid, other] }, hints);
    },
  },
  {
    id: "query",
    applies: covers(scheme, "url"),
    requirement: "W-URL-1",
    title: "The URL's query is verified as it was written",
    impact: "rejection",
    explainedBy: ["forged"],
    async run(sender) {
      const { body, query: own } = sender.draft();
      const query = (first: string) => [first, "a=1", own].filter(Boolean).join("&");
      const draft = { query: query("b=2"), ...(own && { body }) };
      await sender.accepts("at a URL with a query", { draft });
      await sender.refuses({
        "whose query was changed after signing": {
          draft,
          afterSigning: () => ({ query: query("b=3") }),
          impact: "forgery",
        },
      });
    },
  },
];

export function inAnotherLayout({ kind, scheme }: Sender): Delivery {
  if (!kind.form) return { draft: { body: `${bodyOf(kind, { indent: 3 }).replaceAll("/", "\\/")}\n` } };
  // In ASCII, CallSid comes before Called.
  const fields = covers(scheme, "form") ? { FromCity: "", Called: "+15005550001", CallSid: "CA1" } : undefined;
  return { layout: { note: " one * two ", fields } };
}

/** A receiver may refuse members that it does not know, which says nothing of its signatures. */
function givenPlaceForText(sender: Sender): Promise<unknown> {
  return sender.t.given('a place for text in the payload (see the setting "freeText")', () =>
    sender.accepts(`with plain text in ${sender.kind.freeText}`, { layout: { note: "Zoe" } }),
  );
}

/** A verifier that is handed a parsed body takes no signature at all. The parser shows by its own answer to broken JSON. */
async function expectNoParserInFront(sender: Sender): Promise<void> {
  if (sender.kind.form) return;
  const shapeOf = (reply: Reply) => `${reply.status} ${reply.text.replace(/[\w+/=-]*\d[\w+/=-]*/g, "")}`;
  const earlier = await sender.send();
  const broken = await tries(sender, "that is broken JSON", { draft: { body: '{"id":' } });
  const valid = await sender.send();
  const isParsed = broken.status === 400 && shapeOf(valid) === shapeOf(earlier) && shapeOf(valid) !== shapeOf(broken);
  if (!isParsed || sender.isAccepted(valid)) return;
  // Then the secret is what is wrong, and the parser is not.
  if (isHmac(sender.scheme) && sender.isAccepted(await tries(sender, "signed with an empty secret", { key: "" })))
    return;
  fail("a valid event was refused by a receiver that parses the body first", {
    impact: "rejection",
    expected: "acceptance",
    actual: String(valid),
    hints: [
      `Broken JSON gets another answer, so the body is parsed, perhaps before it is verified. ${RAW_BODY}`,
      "If the verifier does get the raw bytes, then it has another key, or the receiver does not know this event (see the setting payload).",
    ],
  });
}
