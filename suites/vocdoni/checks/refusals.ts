// The section "Authenticated Requests": who is kept out.
import { block, dig, fail, type Reply, skip } from "../../../harness/index.ts";
import { writeEnvelope } from "../../../wire/vocdoni/envelope.ts";
import { Account, CURVE_ORDER, encodeSignature } from "../../../wire/vocdoni/keys.ts";
import { UNPREFIXED } from "../../../wire/vocdoni/signing.ts";
import { Answer, expectEnvelope } from "../answer.ts";
import { isNotice, nonce, PATIENCE_MS } from "../channel.ts";
import { ENFORCED, ERROR_SHAPE, type Recipe, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { derived, MALFORMED, OTHER_METHODS, UNSIGNED, WHITELIST } from "../forgeries.ts";
import { encodings } from "../generators.ts";
import { keepingOut, ON_OTHER_METHODS } from "./keeping-out.ts";

export const STRANGER = "vocdoni/auth/stranger";
export const EACH_CALL = "vocdoni/auth/each-call";
export const AFTER_ACCEPTANCE = "vocdoni/auth/after-acceptance";

const ZEROS = "vocdoni/auth/signature-zero";
const NO_KEY = "vocdoni/auth/signature-empty-key";

/** A careless server throws on any of these, which is one bug. Each that it accepts is still a flaw of its own. */
const MAY_THROW = { flaw: "malformed-signature", last: true };

const ZERO = "00".repeat(32);

function malformedCalls(client: VocdoniClient) {
  const spoilt = (spoil: (good: string) => string) => () =>
    client.call({ signature: (good) => spoil(encodeSignature(good)) });
  return {
    "a signature of only 0x": spoilt(() => "0x"),
    "a signature cut to 32 bytes": spoilt((good) => good.slice(0, 66)),
    "a signature with a 66th byte": spoilt((good) => `${good}00`),
    "a signature that is not hex": spoilt(() => `0x${"z".repeat(130)}`),
    "a signature of zeros": spoilt(() => `0x${ZERO}${ZERO}00`),
    "a signature whose s is zero": spoilt((good) => good.slice(0, 66) + ZERO + good.slice(130)),
    "a signature whose r is the curve's order": spoilt((good) => `0x${CURVE_ORDER.toString(16)}${good.slice(66)}`),
  };
}

export const refusalChecks = keepingOut([
  {
    id: ENFORCED,
    requirement: "V-AUTH-2",
    title: "The protected method is not open to everyone",
    // Tells one missing check from several holes, each of which is a cause of its own.
    run: (client, t) =>
      client.refuses({
        async [`every call to ${t.settings.protectedMethod}, unsigned or a stranger's,`]() {
          let answer = await client.forge();
          if (answer.succeeded) answer = await client.forge("");
          return answer.succeeded ? client.call({ account: new Account() }) : answer;
        },
      }),
  },
  // A missing whitelist does not explain this one, since there is no signature to recover an address from.
  {
    ...derived(UNSIGNED, {
      async run(client, _, tryCases) {
        await tryCases();
        const send = () => client.forge(undefined, { fields: { timestamp: undefined } });
        await client.refuses({ "a call with neither signature nor timestamp": send });
      },
    }),
    explainedBy: [],
  },
  derived(WHITELIST),
  {
    id: STRANGER,
    requirement: "V-AUTH-3",
    title: "The protected method refuses a key that is not whitelisted",
    explainedBy: [WHITELIST],
    async run(client) {
      const account = new Account();
      await client.refuses({
        "a call signed by a stranger": () => client.call({ account }),
        "the same stranger's second call": () => client.call({ account }),
        "a stranger's call with a raw signature": () => client.call({ account, signing: UNPREFIXED }),
        "a stranger's call with its keys unsorted": () => client.call({ account, layout: JSON.stringify }),
        "a stranger's call without a timestamp": () => client.call({ account, fields: { timestamp: undefined } }),
      });
    },
  },
  {
    id: "vocdoni/auth/stranger-any-encoding",
    requirement: "V-AUTH-3",
    kind: "property",
    title: "A stranger is refused however the signature is written",
    explainedBy: [WHITELIST],
    run: (client, t) =>
      t.forAll(
        encodings,
        (encoding) =>
          client.refuses({
            "a stranger's signature in a generated encoding": () =>
              client.call({ account: new Account(), signature: (good) => encodeSignature(good, encoding) }),
          }),
        { weight: 0.4, examples: [{ withoutPrefix: true, zeroBasedV: true, upperCase: false, highS: false }] },
      ),
  },
  derived(OTHER_METHODS, { ...ON_OTHER_METHODS, explainedBy: [UNSIGNED, WHITELIST, AFTER_ACCEPTANCE] }),
  {
    id: "vocdoni/auth/method-spelling",
    requirement: "V-AUTH-2",
    title: "Another spelling of the protected method does not get around the signature",
    explainedBy: [UNSIGNED],
    async run(client, t) {
      await client.needUnknownRefused();
      const name = t.settings.protectedMethod;
      const spellings = [name.toUpperCase(), name.toLowerCase(), `${name} `];
      const call = (method: string) => () => client.forge(undefined, { fields: { method } });
      await client.refuses(Object.fromEntries(spellings.map((each) => [`an unsigned call to "${each}"`, call(each)])));
    },
  },
  {
    id: EACH_CALL,
    requirement: "V-AUTH-2",
    title: "A signed call earns no trust for the next, and a refused one is not run after all",
    explainedBy: [UNSIGNED],
    async run(client, t) {
      await client.needLastingSocket();
      const socket = await client.channel.connection();
      const id = nonce();
      const what = "an unsigned call after a signed one";
      let signed: Answer | undefined;
      // A second copy of the signed call's success is no answer to the unsigned one.
      const isReply = (reply: Reply) => !isNotice(reply) && !signed?.reply.body.equals(reply.body);
      await t.refuses({
        altered: { [what]: () => client.forge(undefined, { socket, id, isReply }) },
        async twin() {
          signed = await client.call({ socket });
          return signed;
        },
        twinFirst: true,
        accepted: (each) => each.succeeded,
      });
      if (!socket) return;
      // Whatever else the server has to say about that call is taken to come before its answer to the next.
      const next = await t.given("one more call", () => client.callPublic({ socket, patienceMs: PATIENCE_MS }));
      const late = [...socket.unclaimed, next.reply].find(
        (reply) => dig(reply.json, "id") === id && new Answer(id, reply, 0).succeeded,
      );
      if (late) fail(`${what} was refused, and then answered with a success too`, { actual: `${late}` });
      if (!next.isMissing) return;
      if (socket.open) block("the call after the refused one got no answer, so a late success cannot be ruled out");
      skip("the server closed the WebSocket after its refusal, so a late success could not be looked for");
    },
  },
  {
    id: AFTER_ACCEPTANCE,
    requirement: "V-AUTH-2",
    title: "A request that was just accepted is refused without its signature, and under a stranger's",
    explainedBy: [UNSIGNED, WHITELIST, EACH_CALL],
    async run(client, t) {
      let copy: Recipe = {};
      const keep: Recipe["envelope"] = (id, text, signature) => {
        copy = { id, fields: JSON.parse(text) };
        return writeEnvelope("request", id, text, signature);
      };
      await t.refuses({
        twinFirst: true,
        twin: () => client.twin({ envelope: keep }),
        altered: {
          "a copy of an accepted call without its signature": () => client.forge(undefined, copy),
          "a copy of an accepted call under a stranger's signature": () =>
            client.call({ ...copy, account: new Account() }),
        },
        accepted: (each) => each.succeeded,
      });
    },
  },
  derived(MALFORMED, {
    ...MAY_THROW,
    title: "The protected method refuses a malformed signature",
    async run(client, _, tryCases) {
      await tryCases();
      const signed = (signature: Recipe["signature"]) => () => client.call({ signature });
      await client.refuses({
        "a signature of only 0x": { send: () => client.forge("0x"), flaw: "truncated" },
        "a signature that is not hex": { send: () => client.forge(`0x${"z".repeat(130)}`), flaw: "undecodable" },
        "a signature with a 66th byte": {
          send: signed((good) => `${encodeSignature(good)}00`),
          impact: "leniency",
          flaw: "extended",
        },
      });
    },
  }),
  ...["zero", "algorithm", "truncated", "extended"].map((kind) => derived(`vocdoni/auth/signature-${kind}`, MAY_THROW)),
  // No address can be recovered from these either, or from every second one.
  ...["empty-key", "flipped"].map((kind) =>
    derived(`vocdoni/auth/signature-${kind}`, { ...MAY_THROW, explainedBy: [ZEROS] }),
  ),
  derived("vocdoni/auth/other-methods-malformed", {
    ...MAY_THROW,
    ...ON_OTHER_METHODS,
    title: "Every other protected method refuses a signature that is malformed, altered or by no key",
    explainedBy: [NO_KEY, MALFORMED, AFTER_ACCEPTANCE],
  }),
  {
    id: "vocdoni/auth/wrong-type",
    requirement: "V-AUTH-2",
    title: "The protected method refuses a signature that is no string",
    flaw: "wrong-type",
    explainedBy: [UNSIGNED],
    last: true,
    run: (client) =>
      client.refusesOrDrops({
        "a signature that is null": (sending) => client.forge(null, sending),
        "a signature that is true": (sending) => client.forge(true, sending),
      }),
  },
]);

export const malformedSignature: VocdoniCheck = {
  id: "vocdoni/error/malformed-signature",
  requirement: "V-ERR-1",
  kind: "schema",
  title: "A malformed signature gets an error envelope",
  impact: "form",
  flaw: "malformed-signature",
  explainedBy: [ERROR_SHAPE],
  last: true,
  async run(client, t) {
    let refused = 0;
    for (const [what, send] of Object.entries(malformedCalls(client))) {
      const answer = await t.provoke(send, what);
      if (answer.succeeded) continue;
      refused++;
      expectEnvelope(answer, what);
      if (answer.response?.ok !== false || typeof answer.response.message !== "string") {
        fail(`the answer to ${what} lacks ok: false or a message`, { actual: `${answer}` });
      }
    }
    if (refused === 0) skip("the server refuses no malformed signature, so there is no error to judge");
  },
};
