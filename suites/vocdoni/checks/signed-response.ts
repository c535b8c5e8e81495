// The section "Authenticated Responses".
import { block, type Context, fail, section, skip } from "../../../harness/index.ts";
import { diagnose, isInMilliseconds, preimageOf } from "../../../wire/vocdoni/diagnosis.ts";
import { type Envelope, hasSortedKeys } from "../../../wire/vocdoni/envelope.ts";
import { KEYS_UNSORTED, MILLISECONDS, when } from "../../../wire/vocdoni/misreadings.ts";
import { signerOf, type Verified, verifyResponse, WINDOW_SECONDS } from "../../../wire/vocdoni/signing.ts";
import { type Answer, shapes } from "../answer.ts";
import { nonce } from "../channel.ts";
import type { VocdoniCheck, VocdoniClient } from "../client.ts";
import { describeSkew, skewByStamp } from "../clock.ts";
import { anyText } from "../generators.ts";
import { allAnswers, type Sample } from "../samples.ts";
import type { Settings } from "../settings.ts";
import { callWithId } from "./response.ts";

const VALID = "vocdoni/signed-response/valid";
const SIDE = "signing responses";
const UNSIGNED = "the server signs no response, which is optional";
const KEEP_ZEROS = "Write r and s as 32 bytes each, with zeros in front where they are shorter.";
const UNEXPLAINED =
  'No known misreading fits. The setting "serverAddress" may be wrong, or the response changed after signing.';

/** Finding a mistake hashes a response some fifty times. */
const MAX_DIAGNOSED_BYTES = 256 * 1024;

/** One r in 256 begins with a zero byte, so this many calls miss one in one run of 125,000. */
const MAX_DRAWS = 3000;

interface SignedAnswer {
  what: string;
  answer: Answer;
  envelope: Envelope;
}

function signedAmong(samples: Sample[]): SignedAnswer[] {
  return samples.flatMap(([what, answer]) => {
    const envelope = answer.signed;
    return envelope ? [{ what, answer, envelope }] : [];
  });
}

async function signedAnswers(client: VocdoniClient, t: Context<Settings>): Promise<SignedAnswer[]> {
  const signed = signedAmong(await allAnswers(client, t));
  if (signed.length > 0) return signed;
  // It may sign only what it answers to a signed call.
  t.need("privateKey");
  return skip(UNSIGNED);
}

function expectVerified(t: Context<Settings>, { what, answer, envelope }: SignedAnswer): Verified {
  const address = t.need("serverAddress");
  const verified = verifyResponse(envelope, address);
  if (verified) {
    const remark = verified.scheme.startsWith("sha256")
      ? "as the specification says; dvote-js rejects it"
      : "as real software does";
    t.reading("response hash", `${verified.scheme}, ${remark}`);
    return verified;
  }
  const found = envelope.sent.length <= MAX_DIAGNOSED_BYTES ? diagnose(envelope, [address]) : undefined;
  const misreading = found && when(SIDE, found.slip);
  const signer = signerOf(envelope.sent, envelope.signature);
  return fail(
    `the signature on the answer to ${what} does not verify${misreading ? `: the server ${misreading.slip}` : ""}`,
    {
      expected: `a signature by ${address}`,
      actual: signer
        ? `a signature that recovers to ${signer}`
        : `no signature of 65 bytes: ${JSON.stringify(envelope.signature)}`,
      misreading,
      specBytes: preimageOf(envelope),
      serverBytes: found?.preimage,
      hints: found ? [] : [...(answer.bearsOnZeros ? [KEEP_ZEROS] : []), UNEXPLAINED],
    },
  );
}

/** A stamp that is far from our time is the server's mistake only if its own clock says otherwise. */
async function expectCurrent(
  client: VocdoniClient,
  t: Context<Settings>,
  { what, answer }: SignedAnswer,
): Promise<void> {
  const stamp = answer.response?.timestamp;
  const evidence = { expected: `about ${Math.floor(answer.receivedAt / 1000)}`, actual: String(stamp) };
  const misreading = when(SIDE, MILLISECONDS);
  if (isInMilliseconds(stamp)) fail(`the server ${misreading.slip}`, { ...evidence, misreading });
  const skew =
    skewByStamp(answer) ?? fail(`the answer to ${what} has a timestamp that is no time in seconds`, evidence);
  if (Math.abs(skew) <= WINDOW_SECONDS) return;

  const { byDate, offset } = await client.clock();
  const takes = async (at: number) => t.settings.privateKey && (await client.call({ seconds: at - offset })).succeeded;
  const isItsClock =
    byDate === undefined
      ? (await takes(skew)) !== false
      : Math.abs(skew - byDate) <= WINDOW_SECONDS || ((await takes(skew)) && !(await takes(0)));
  const distance = `${describeSkew(skew)} our clock`;
  if (isItsClock)
    block(`clock skew: responses are stamped ${distance}, and nothing shows whose clock is wrong; set both right`);
  fail(`the answer to ${what} is stamped ${distance}`, evidence);
}

export const signedResponseChecks: VocdoniCheck[] = section({ impact: "form" }, [
  {
    id: "vocdoni/signed-response/present",
    requirement: "V-SIG-1",
    title: "Responses are signed",
    async run(client, t) {
      if (signedAmong(await allAnswers(client, t)).length === 0) fail("no response is signed");
    },
  },
  {
    id: VALID,
    requirement: "V-SIG-2",
    title: "The signature on a success or an error is the server's, over that response",
    async run(client, t) {
      const signed = await signedAnswers(client, t);
      const accented = await client.callPublic({ id: `${nonce()} però 🙂` });
      for (const each of [...signed, ...signedAmong([["a call with an id beyond ASCII", accented]])])
        expectVerified(t, each);
    },
  },
  {
    id: "vocdoni/signed-response/any-id",
    requirement: "V-SIG-2",
    kind: "property",
    title: "A response's signature verifies whatever text the response holds",
    explainedBy: [VALID],
    async run(client, t) {
      if (!(await t.given("a public call", () => client.succeeds())).signed)
        skip("public calls get no signed response");
      const verifies = async (id: string) => {
        const answer = await callWithId(client, id);
        for (const each of signedAmong([["a call with an unusual id", answer]])) expectVerified(t, each);
      };
      await t.forAll(anyText, verifies, { independent: true, weight: 0.5, examples: ['<a>&\u2028\n"\\/'] });
    },
  },
  {
    id: "vocdoni/signed-response/leading-zero",
    requirement: "V-SIG-2",
    title: "A response's signature keeps a leading zero of its r or s",
    needs: [VALID],
    // It looks back on what all other checks received, and draws more only until it has seen both zeros kept.
    last: true,
    async run(client, t) {
      await t.given("a public call", () => client.succeeds());
      const unseen = new Set([0, 32]);
      const judge = (answer: Answer) => {
        for (const each of signedAmong([[`the call ${JSON.stringify(answer.id)}`, answer]])) expectVerified(t, each);
        for (const at of unseen) if (answer.signature?.[at] === 0) unseen.delete(at);
      };
      for (const answer of await client.channel.answersOnZeros()) judge(answer);
      await t.each(Array(MAX_DRAWS), async () => {
        if (unseen.size === 0) return;
        const answer = await t.given("a public call", () => client.callPublic());
        if (!answer.signed || answer.innerId !== answer.id)
          skip("public calls do not each get a signature of their own, so none with a leading zero can be drawn");
        if (answer.bearsOnZeros) judge(answer);
      });
      if (unseen.size > 0) skip(`in ${MAX_DRAWS} more signatures, an r or an s never began with a zero byte`);
    },
  },
  {
    id: "vocdoni/signed-response/sorted",
    requirement: "V-SIG-3",
    title: "A response is signed with its keys sorted",
    explainedBy: [VALID],
    async run(client, t) {
      for (const each of await signedAnswers(client, t)) {
        const { envelope, what } = each;
        if (hasSortedKeys(envelope) || !expectVerified(t, each).text.equals(envelope.sent)) continue;
        fail(`the answer to ${what} is signed with its keys unsorted, which dvote-js 0.16 rejects`, {
          misreading: when(SIDE, KEYS_UNSORTED),
          specBytes: preimageOf(envelope),
          serverBytes: preimageOf(envelope, KEYS_UNSORTED),
        });
      }
    },
  },
  {
    id: "vocdoni/signed-response/timestamp",
    requirement: "V-SIG-3",
    kind: "schema",
    title: "A signed response has a current timestamp in seconds",
    async run(client, t) {
      for (const each of await signedAnswers(client, t)) {
        shapes.signed.expect(each.answer.reply);
        await expectCurrent(client, t, each);
      }
    },
  },
]);
