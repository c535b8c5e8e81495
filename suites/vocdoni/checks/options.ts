// What a server is free to do. These checks report its choices, and never fail it.
import { expectEqual, expectStatus, fail, section, skip } from "../../../harness/index.ts";
import { type Encoding, encodeSignature } from "../../../wire/vocdoni/keys.ts";
import { GO_ESCAPING } from "../../../wire/vocdoni/misreadings.ts";
import { UNPREFIXED } from "../../../wire/vocdoni/signing.ts";
import { goStringify } from "../../../wire/vocdoni/stringify.ts";
import { ACCEPTED, ANSWERED, EXTRA, type VocdoniCheck } from "../client.ts";
import { allAnswers } from "../samples.ts";
import { holding } from "./acceptance.ts";

const ENCODINGS: Record<string, Encoding> = {
  "without 0x": { withoutPrefix: true },
  "with v as 0 or 1": { zeroBasedV: true },
  "in upper case": { upperCase: true },
  "with a high s": { highS: true },
};

const DISPUTED_TEXTS = { "<, > and &": "<a>&", "U+2028": "\u2028", backspace: "\b" };
const DISPUTED_VALUES = { "integer-like keys": { 9: 1, 10: 2 }, "keys beyond U+FFFF": { 𝒜: 1, Ａ: 2 } };

export const optionChecks: VocdoniCheck[] = section({ impact: "rejection", needs: [ACCEPTED] }, [
  {
    id: "vocdoni/auth/raw-signature",
    requirement: "V-AUTH-6",
    title: "A signature without the Ethereum prefix is accepted as well",
    async run(client, t) {
      const { succeeded } = await t.provoke(() => client.call({ signing: UNPREFIXED }), "a call with a raw signature");
      t.reading("signatures without the Ethereum prefix", succeeded ? "accepted" : "refused");
      if (!succeeded) skip("optional: the server takes only signatures with the Ethereum prefix");
      const answer = await client.call({ signing: UNPREFIXED, fields: await holding(client, t, "é") });
      if (!answer.succeeded) fail("a raw signature over text beyond ASCII was refused", { actual: `${answer}` });
    },
  },
  {
    id: "vocdoni/auth/other-encodings",
    requirement: "V-AUTH-7",
    title: "A signature is also read as Go clients write it",
    async run(client, t) {
      const refused: string[] = [];
      for (const [how, encoding] of Object.entries(ENCODINGS)) {
        const send = () => client.call({ signature: (good) => encodeSignature(good, encoding) });
        const answer = await t.provoke(send, `a signature ${how}`);
        t.reading(`a signature ${how}`, answer.succeeded ? "accepted" : "refused");
        // Real libraries disagree on a high s.
        if (!answer.succeeded && !encoding.highS) refused.push(how);
      }
      if (refused.length > 0) fail(`a signature is refused ${refused.join(", and ")}`);
    },
  },
  {
    id: "vocdoni/auth/disputed-text",
    requirement: "V-AUTH-8",
    title: "Text that Go and JavaScript write differently is accepted as JavaScript writes it",
    async run(client, t) {
      const texts = Object.entries(DISPUTED_TEXTS).map(
        ([what, text]) => [what, () => holding(client, t, text)] as const,
      );
      const values = Object.entries((await client.takesExtraFields()) ? DISPUTED_VALUES : {});
      const all = [...texts, ...values.map(([what, value]) => [what, async () => ({ [EXTRA]: value })] as const)];
      const refused = new Set<string>();
      await t.each(all, async ([what, fields]) => {
        const js = await client.call({ fields: await fields() });
        const go = await client.call({ fields: await fields(), layout: goStringify, signing: GO_ESCAPING });
        const forms = [js.succeeded && "JavaScript's", go.succeeded && "Go's"].filter(Boolean).join(" and ");
        t.reading(`signed text with ${what}`, forms ? `accepted in ${forms} form` : "refused in both forms");
        if (!js.succeeded) refused.add(what);
      });
      for (const [what, fields] of all.filter(([what]) => refused.has(what)))
        await client.accepts(`a signed call with ${what}`, { fields: await fields() });
    },
  },
  {
    id: "vocdoni/vendor/signed-200",
    requirement: "V-X-1",
    title: "Every answer is signed and has status 200, as dvote-js needs in order to show an error's message",
    impact: "form",
    needs: [ANSWERED],
    async run(client, t) {
      for (const [what, answer] of await allAnswers(client, t)) {
        const { status } = answer.reply;
        if (!client.channel.isWebSocket && status !== 200) {
          fail(`${what} was answered with ${status}, not 200`, { wrongStatus: status, actual: `${answer}` });
        }
        if (!answer.signed) fail(`the answer to ${what} is not signed`, { actual: `${answer}` });
      }
    },
  },
  {
    id: "vocdoni/vendor/ping",
    requirement: "V-X-2",
    title: "The ping path answers pong",
    impact: "form",
    needs: [ANSWERED],
    async run(_, t) {
      const path = t.settings.pingPath ?? skip('it lies outside the URL given; set "pingPath" to have it tried');
      const reply = await t.http({ method: "GET", url: t.url.origin + path });
      expectStatus(reply, 200, `GET ${path}`);
      expectEqual(reply.text.trim(), "pong", `the answer to GET ${path}`);
    },
  },
]);
