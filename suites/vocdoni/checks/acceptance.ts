// The section "Authentication": what a server has to accept.
import { type Context, section, skip } from "../../../harness/index.ts";
import { V_BASE } from "../../../wire/vocdoni/keys.ts";
import { nonce } from "../channel.ts";
import { ACCEPTED, EXTRA, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { tellsTime } from "../clock.ts";
import { agreedText, nestedJson } from "../generators.ts";
import type { Fields, Settings } from "../settings.ts";

export const LEADING_ZERO = "vocdoni/auth/leading-zero";
const TEXT = "vocdoni/auth/text";
const NESTED = "vocdoni/auth/nested";

export const NESTED_VALUE = {
  list: [3, 1, { b: true, a: false }, []],
  inner: { z: "", c: { y: 0, x: -1.5 } },
  empty: {},
};

export async function needExtraFields(client: VocdoniClient): Promise<void> {
  if (!(await client.takesExtraFields()))
    skip("the method refuses fields that it does not define, so none can be nested");
}

/** Fields that carry a text: in the setting's field, or else in one of ours. */
export async function holding(client: VocdoniClient, t: Context<Settings>, text: string): Promise<Fields> {
  const field = t.settings.textField ?? ((await client.takesExtraFields()) ? EXTRA : t.need("textField"));
  return { [field]: nonce() + text };
}

/** A method may have rules of its own for its field. So a text that it refuses there is judged in one that it ignores. */
async function acceptsText(client: VocdoniClient, t: Context<Settings>, what: string, text: string): Promise<void> {
  const fields = await holding(client, t, text);
  if ((await client.call({ fields })).succeeded) return;
  const hint = 'If the method does not take such text in this field, name another with the setting "textField".';
  if (await client.takesExtraFields()) await client.accepts(what, { fields: { [EXTRA]: text } });
  else await client.accepts(what, { fields }, [hint]);
  t.reading("text in the method's own field", "some is refused, though its signature is verified rightly");
}

export const accepted: VocdoniCheck = {
  id: ACCEPTED,
  requirement: "V-AUTH-1",
  title: "A whitelisted key's Ethereum signature is accepted, with v as 27 and as 28",
  impact: "rejection",
  explainedBy: [LEADING_ZERO],
  async run(client, t) {
    const { address } = t.need("privateKey");
    const hints = [
      `The key's address, ${address}, may not be on the whitelist.`,
      `The settings "protectedMethod" and "protectedParams" may not name a valid call.`,
      ...(tellsTime(await client.clock())
        ? []
        : ["Clock skew: the server does not tell its time, so compare the clocks."]),
    ];
    for (const v of [V_BASE, V_BASE + 1]) {
      const what = `a signed call to ${t.settings.protectedMethod} with v as ${v}`;
      // Once one call has been accepted as specified, no mistake explains a refusal.
      const slips = () => (v === V_BASE ? client.slipsFor({}) : []);
      await client.acceptsUnless(what, { until: (signature) => signature[64] === v }, hints, slips);
    }
  },
};

export const acceptanceChecks: VocdoniCheck[] = section({ impact: "rejection", needs: [ACCEPTED] }, [
  {
    id: LEADING_ZERO,
    requirement: "V-AUTH-1",
    title: "A signature whose r or s begins with a zero byte is accepted",
    // The search for such a signature keeps this process busy, which would age the timestamps of other checks.
    alone: true,
    async run(client) {
      for (const [name, at] of Object.entries({ r: 0, s: 32 })) {
        const until = (signature: Buffer) => signature[at] === 0;
        await client.accepts(`a signature whose ${name} begins with a zero byte`, { until });
      }
    },
  },
  {
    id: "vocdoni/auth/any-envelope",
    requirement: "V-AUTH-1",
    title: "A signed call is accepted whatever the order and spacing of the members around its request",
    explainedBy: ["vocdoni/request/any-layout", LEADING_ZERO],
    run: (client) =>
      client.accepts("a call with its signature first and its id last", {
        envelope: (id, text, signature) =>
          `{ "signature" : "${signature}",\n  "request" : ${text} ,\n  "id" : "${id}" }\n`,
      }),
  },
  {
    id: TEXT,
    requirement: "V-AUTH-1",
    title: "A signed request with slashes, quotes, accents or emoji is accepted",
    explainedBy: [LEADING_ZERO],
    async run(client, t) {
      await acceptsText(client, t, "a signed call with text beyond ASCII", "Sí, però 中 🙂");
      await acceptsText(client, t, "a signed call with a slash", "a/b");
      await acceptsText(client, t, "a signed call with quotes and braces", 'a"}b\\ \n');
    },
  },
  {
    id: "vocdoni/auth/any-text",
    requirement: "V-AUTH-1",
    kind: "property",
    title: "A signed request is accepted with any text that Go and JavaScript write alike",
    explainedBy: [LEADING_ZERO],
    // A shrunk text fits several misreadings, and would get the wrong one named.
    needs: [TEXT],
    async run(client, t) {
      // It takes the length in the prefix to four digits, which a method may not allow in a field of its own.
      const long = (await client.takesExtraFields()) ? ["é".repeat(500)] : [];
      await t.forAll(agreedText, (text) => acceptsText(client, t, "a signed call with unusual text", text), {
        independent: true,
        examples: ["e\u0301 \u212b \ufb01", "\u001f\u007f\\u0041", ...long],
      });
    },
  },
  {
    id: NESTED,
    requirement: "V-AUTH-1",
    title: "A signed request with nested values, and keys in both cases, is accepted",
    explainedBy: ["vocdoni/auth/nested-changed", LEADING_ZERO],
    async run(client) {
      await needExtraFields(client);
      await client.accepts("a signed call with nested values", { fields: { [EXTRA]: NESTED_VALUE } });
      const fields = { [`Z${EXTRA}`]: 1, [`_${EXTRA}`]: 2, [`a${EXTRA}`]: 3 };
      await client.accepts("a signed call with keys in both cases", { fields });
    },
  },
  {
    id: "vocdoni/auth/any-json",
    requirement: "V-AUTH-1",
    kind: "property",
    title: "A signed request is accepted with any nested JSON that Go and JavaScript write alike",
    explainedBy: [LEADING_ZERO],
    // As with any text, a shrunk value would get the wrong misreading named.
    needs: [NESTED, "vocdoni/auth/any-text"],
    async run(client, t) {
      await needExtraFields(client);
      await t.forAll(
        nestedJson,
        (value) => client.accepts("a signed call with unusual nested JSON", { fields: { [EXTRA]: value } }),
        {
          independent: true,
          examples: [{ a: { b: 1, B: 2, _: 3, "b b": 4, b1: 5, b10: 6, b9: 7 }, n: Number.MAX_SAFE_INTEGER }],
        },
      );
    },
  },
]);
