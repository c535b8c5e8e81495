// The payload is signed as the text that is sent, in UTF-8.
import { type Context, fc, skip } from "../../../harness/index.ts";
import { type Body, type Encoding, writeBody } from "../../../wire/baoquan/body.ts";
import { payloadSlips } from "../../../wire/baoquan/misreadings.ts";
import { writeJson } from "../../../wire/json-text.ts";
import { type Call, PLUS_AND_SLASH } from "../call.ts";
import type { BaoquanClient } from "../client.ts";
import { signedWith } from "../forgeries.ts";
import { type BaoquanCheck, UNVERIFIED, WORKS } from "../kit.ts";
import type { Settings } from "../settings.ts";

const ANY_TEXT = "baoquan/text/any";
const ANY_LAYOUT = "baoquan/payload/any-layout";
const TEXT_COVERED = "baoquan/text/covered";
const LONG_PAYLOAD_BYTES = 16_000;
/** In UTF-8 they take more than the 64 KiB that servers read at a time. */
const MANY_CHARACTERS = 23_000;

/** What form, URL and template handling is known to mangle. */
const AWKWARD = ["%41", "100%", "a+b", "a&b=c", "a  b", "\\", '"', "'", "/", "$&", "{0}", "\n", "\t", "--", ";", "<"];
/** Text that changes under normalising, case folding or a narrow character set. */
const DELICATE = ["e\u0301", "\ufb01", "\uff21", "\u212b", "\u0130", "\u00a0", "\u2028", "\ufeff", "\u{20bb7}"];

const style = fc.record(
  {
    sortKeys: fc.boolean(),
    spaced: fc.boolean(),
    asciiOnly: fc.boolean(),
    escapeSlashes: fc.boolean(),
  },
  { noNullPrototype: true },
);

const textOf = (piece: fc.Arbitrary<string>) =>
  fc.array(piece, { minLength: 1, maxLength: 8 }).map((all) => all.join(""));

const sending = (change: (signed: string) => string): Partial<Call> => ({
  forge: ({ payload }) => ({ payload: change(payload) }),
});

async function acceptsText(client: BaoquanClient, t: Context<Settings>, text: string, what = `the text "${text}"`) {
  const payload = JSON.stringify(t.settings.payloads.fresh(text));
  return client.accepts(`a payload with ${what}`, { payload }, await client.onPayloads());
}

/** In the JSON form the payload has no edges of its own, and the specification's sample signs another layout than it shows. */
async function skipIfPayloadIsAnObject(client: BaoquanClient): Promise<void> {
  if ((await client.dialect()).encoding === "json") skip("does not apply where the payload is sent as a JSON object");
}

/** Servlet containers may read a URL-encoded body without a label as Latin-1. */
function labelledAsUtf8(fields: [string, string][], encoding: Encoding): Body {
  const body = writeBody(encoding, fields);
  return encoding === "urlencoded" ? { ...body, contentType: `${body.contentType}; charset=UTF-8` } : body;
}

export const payloadChecks: BaoquanCheck[] = [
  {
    id: WORKS.layouts,
    requirement: "B-SIG-7",
    title: "A payload with a space after each colon, as in the specification's sample, is accepted",
    impact: "rejection",
    run(client, t) {
      // The escape and the slash tell apart the libraries that a server may have written it again with.
      const payload = writeJson(t.settings.payloads.fresh("café a/b"), { spaced: true, asciiOnly: true });
      return client.accepts("a payload with spaces and escapes", { payload });
    },
  },
  {
    id: "baoquan/payload/line-ends",
    requirement: "B-SIG-7",
    title: "An indented payload is accepted with either kind of line end",
    impact: "rejection",
    explainedBy: [WORKS.layouts],
    async run(client, t) {
      for (const [name, lineEnd] of Object.entries({ CRLF: "\r\n", LF: "\n" })) {
        const payload = JSON.stringify(t.settings.payloads.fresh(), null, "\t").replaceAll("\n", lineEnd);
        await client.accepts(`a payload with ${name} line ends`, { payload }, await client.onPayloads());
      }
    },
  },
  {
    id: "baoquan/payload/surrounding-space",
    requirement: "B-SIG-7",
    title: "Spaces around the payload are verified as sent",
    impact: "rejection",
    explainedBy: [WORKS.layouts],
    async run(client) {
      await skipIfPayloadIsAnObject(client);
      await client.accepts(
        "a payload between spaces",
        { payload: ` ${client.call().payload} ` },
        await client.onPayloads(),
      );
    },
  },
  {
    id: "baoquan/payload/long",
    requirement: "B-SIG-7",
    title: "A payload of 16 kB is accepted, and verified to its end",
    impact: "forgery",
    explainedBy: UNVERIFIED,
    async run(client) {
      // Spaces make it long without meeting any limit on a member's length.
      const long = () => ({ payload: `{${" ".repeat(LONG_PAYLOAD_BYTES)}${client.call().payload.slice(1)}` });
      const { accepted, reply } = await client.send(long());
      if (reply.status === 413) skip("the server finds 16 kB too large");
      if (!accepted) await client.accepts("a payload of 16 kB", long(), await client.onPayloads());
      const altered = { "whose long payload changed near its end": sending((text) => text.replace("1>0", "1>1")) };
      await client.refuses(altered, { base: long });
    },
  },
  {
    id: WORKS.accents,
    requirement: "B-SIG-3",
    title: "A payload with accented letters is accepted",
    impact: "rejection",
    run: (client, t) => acceptsText(client, t, "Zoë Müller"),
  },
  {
    id: WORKS.unicode,
    requirement: "B-SIG-3",
    title: "A payload with Chinese, and with characters beyond U+FFFF, is accepted",
    impact: "rejection",
    explainedBy: [WORKS.accents],
    async run(client, t) {
      await acceptsText(client, t, "保全网");
      await acceptsText(client, t, "𠮷田 😀");
    },
  },
  {
    id: "baoquan/text/long",
    requirement: "B-SIG-3",
    title: "If a text of 69 kB is taken in ASCII, it is taken in Chinese too",
    impact: "rejection",
    explainedBy: [WORKS.unicode],
    async run(client, t) {
      if ((await client.dialect()).encoding === "urlencoded") skip("a URL-encoded body is ASCII throughout");
      const withText = (text: string) => ({ payload: JSON.stringify(t.settings.payloads.fresh(text)) });
      const trial = await t.given("a long text", () => client.send(withText("xxx".repeat(MANY_CHARACTERS + 1))));
      if (!trial.accepted) skip("the server does not take a text of 69 kB");
      const hints = ["The server may decode each piece of the body as it arrives, and so split a character."];
      // Wherever the body is cut, one of the two has a character there.
      for (const shift of ["", "x"]) {
        await client.accepts("69 kB of Chinese", withText(shift + "保".repeat(MANY_CHARACTERS)), { slips: [], hints });
      }
    },
  },
  {
    id: ANY_TEXT,
    requirement: "B-SIG-3",
    kind: "property",
    title: "Any Unicode text in the payload is accepted",
    impact: "rejection",
    explainedBy: [WORKS.accents, WORKS.unicode],
    run: (client, t) =>
      t.forAll(
        textOf(
          fc.oneof(
            fc.constantFrom(...DELICATE),
            fc.string({ unit: "grapheme", minLength: 1, maxLength: 2 }).filter((text) => !/[ -~]/.test(text)),
          ),
        ),
        (text) => acceptsText(client, t, `x${text}x`, "unusual Unicode text"),
        { independent: true, examples: [DELICATE.join("")] },
      ),
  },
  {
    id: ANY_LAYOUT,
    requirement: "B-SIG-7",
    kind: "property",
    title: "A payload is accepted in any key order, spacing and escaping, and with any punctuation in its text",
    impact: "rejection",
    explainedBy: [WORKS.layouts, WORKS.unicode],
    run: (client, t) =>
      t.forAll(
        fc.record({ text: textOf(fc.constantFrom(...AWKWARD, "测")), style }),
        async ({ text, style }) =>
          client.accepts(
            "a payload with punctuation in its text",
            { payload: writeJson(t.settings.payloads.fresh(`x${text}x`), style) },
            await client.onPayloads(),
          ),
        {
          independent: true,
          examples: [
            { text: AWKWARD.join(""), style: { sortKeys: true, spaced: false, asciiOnly: false, escapeSlashes: true } },
          ],
        },
      ),
  },
  {
    id: TEXT_COVERED,
    requirement: "B-SIG-3",
    title: "Text beyond ASCII cannot be changed after signing, nor signed in another character set",
    impact: "forgery",
    explainedBy: [...UNVERIFIED, WORKS.accents, WORKS.unicode, ANY_TEXT],
    run: (client, t) =>
      client.refuses(
        {
          "with a Chinese character changed after signing": sending((text) => text.replace("壹", "玖")),
          // The text still reads the same, and only the key's holder could sign the last two.
          "with an accent decomposed after signing": {
            ...sending((text) => text.normalize("NFD")),
            impact: "leniency",
          },
          "signed as Latin-1": {
            ...signedWith({ toBytes: (text) => Buffer.from(text, "latin1") }),
            impact: "leniency",
          },
          "signed with ? for each character beyond ASCII": {
            ...signedWith({ payload: (text) => text.replace(/[^ -~]/g, "?") }),
            impact: "leniency",
          },
        },
        { base: () => ({ payload: JSON.stringify(t.settings.payloads.fresh("café 壹万")) }) },
      ),
  },
  {
    id: WORKS.anyForm,
    requirement: "B-SIG-3",
    title: "Each other form of body that is taken at all is also taken with Chinese, spaces and punctuation",
    impact: "rejection",
    explainedBy: [WORKS.layouts, WORKS.accents, WORKS.unicode, ANY_LAYOUT],
    async run(client, t) {
      for (const encoding of ["multipart", "urlencoded", "json-string"] as const) {
        const form = { encoding, write: labelledAsUtf8, signatureShape: PLUS_AND_SLASH };
        if (!(await t.given(`a trial in ${encoding} form`, () => client.send(form))).accepted) continue;
        const payload = writeJson(t.settings.payloads.fresh("é 测试 a+b&c=%41"), { spaced: true });
        await client.accepts(
          `a payload beyond ASCII in ${encoding} form`,
          { ...form, payload },
          await client.onPayloads(),
        );
      }
    },
  },
  {
    id: "baoquan/payload/laid-out-again",
    requirement: "B-SIG-7",
    title: "A payload that was laid out again after signing is refused",
    // Its meaning is still the signer's.
    impact: "leniency",
    explainedBy: [...UNVERIFIED, TEXT_COVERED, WORKS.accents, WORKS.layouts, "payload/surrounding-space"],
    async run(client, t) {
      await skipIfPayloadIsAnObject(client);
      await client.refuses({
        "whose payload gained spaces after signing": sending((text) => writeJson(JSON.parse(text), { spaced: true })),
        "whose payload gained a space at its end after signing": sending((text) => `${text} `),
        "whose payload had a character escaped after signing": sending((text) => text.replace(">", "\\u003e")),
      });
      // Every library would write this payload differently.
      const members = () => JSON.stringify(t.settings.payloads.fresh("é/>ü")).slice(1).replace("ü", "\\u00fc");
      const base = () => ({ payload: `{\n\n${members()}` });
      const rewritings = payloadSlips.filter(({ id }) => id.startsWith("json-"));
      const altered = rewritings.map((slip) => [`signed with the mistake ${slip.id}`, signedWith(slip)]);
      await client.refuses(Object.fromEntries(altered), { base });
    },
  },
];
