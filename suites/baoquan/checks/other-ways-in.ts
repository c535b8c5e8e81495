// Every request needs its signature. A server need not offer other forms or APIs, but must verify those that it does.
import { isDeepStrictEqual } from "node:util";
import { block, type Context, fail, skip } from "../../../harness/index.ts";
import { ENCODINGS, writeBody } from "../../../wire/baoquan/body.ts";
import { numberIn } from "../answers.ts";
import { Attestations, expectSame, factoidsSent, skipIfAnyPathAnswers } from "../attestations.ts";
import { type Call, placeOf } from "../call.ts";
import { callerOf } from "../caller.ts";
import type { BaoquanClient, Refusing } from "../client.ts";
import { BOTH_WRONG, CORRUPTED, signedAs, signedBy, withSignature } from "../forgeries.ts";
import { type BaoquanCheck, UNVERIFIED, WORKS } from "../kit.ts";
import type { Settings } from "../settings.ts";

async function expectVerified(
  client: BaoquanClient,
  t: Context<Settings>,
  way: string,
  options: Refusing,
): Promise<void> {
  const trial = await t.given(`a valid request ${way}`, () => client.send(options.base?.()));
  if (!trial.accepted) skip(`the server does not take requests ${way}`);
  await client.refuses(
    {
      [`${way} with any wrong signature`]: BOTH_WRONG,
      // Where the first is refused this way in is verified, and these show a mistake that all ways may share.
      [`${way} with one bit of its signature changed`]: { ...CORRUPTED, flaw: "flipped" },
      [`${way} signed over another payload`]: { ...signedAs({ payload: "{}" }), flaw: "values-uncovered" },
      [`${way} signed by a stranger's key`]: { ...signedBy((await client.stranger()).key), flaw: "any-key" },
      [`${way} without a signature`]: { ...withSignature(undefined), flaw: "signature-optional" },
    },
    options,
  );
}

/** Skips unless the server shows an attestation as it was sent, since only then does a read say anything. */
async function readableAttestations(client: BaoquanClient, t: Context<Settings>): Promise<Attestations> {
  const api = new Attestations(client, t);
  if (isDeepStrictEqual(factoidsSent(api.creation()), factoidsSent(api.creation({}, "forged")))) {
    skip("the payload's text lies outside its factoids, so a stored forgery would not show");
  }
  return (await api.has("reads")) ? api : skip("the server does not show what it has stored");
}

export const otherWayChecks: BaoquanCheck[] = [
  ...ENCODINGS.map(
    (encoding): BaoquanCheck => ({
      id: `baoquan/verified/${encoding}`,
      requirement: "B-SIG-5",
      title: `If ${encoding} bodies are taken, their signatures are verified`,
      impact: "forgery",
      flaw: `unverified-${encoding === "json-string" ? "json" : encoding}`,
      explainedBy: [WORKS.anyVerifying],
      run: (client, t) => expectVerified(client, t, `in ${encoding} form`, { base: () => ({ encoding }) }),
    }),
  ),
  {
    id: "baoquan/verified/uploads",
    requirement: "B-SIG-5",
    title: "If requests with files are taken, their signatures are verified",
    impact: "forgery",
    explainedBy: [WORKS.anyVerifying, "unverified-multipart"],
    run: (client, t) =>
      expectVerified(client, t, "with a file", {
        base: () => ({ ...t.settings.payloads.withFiles([[Buffer.from("a file")]]), encoding: "multipart" }),
      }),
  },
  ...["factoids", "attestation"].map(
    (name): BaoquanCheck => ({
      id: `baoquan/verified/${name}`,
      requirement: "B-SIG-5",
      title: `If the API ${name} is served, its signatures are verified`,
      impact: "forgery",
      flaw: `unverified-${name}`,
      explainedBy: [WORKS.anyVerifying],
      async run(client, t) {
        const { callTo } = await callerOf(client, t, name);
        await client.refuses({ [`to ${name} with any wrong signature`]: BOTH_WRONG }, { base: () => callTo(name) });
      },
    }),
  ),
  {
    id: "baoquan/tampering/sent-elsewhere",
    requirement: "B-SIG-6",
    title: "A request signed for attestations is refused by the other APIs, and by another version",
    impact: "forgery",
    flaw: "path-uncovered",
    explainedBy: [...UNVERIFIED, "unverified-factoids", "unverified-attestation"],
    async run(client, t) {
      const api = new Attestations(client, t);
      await skipIfAnyPathAnswers(client, t);
      const no = await api.given();
      const signedForMain = signedAs({ path: placeOf(t.url, t.settings).path });
      const otherVersion = `/api/${t.settings.apiVersion === "v1" ? "v2" : "v1"}/attestations`;
      // Behind a proxy that rewrites paths, there is no telling what another path is signed as.
      if (t.settings.signedPath && !t.settings.signedPath.endsWith(client.pathOf("attestations")))
        skip('"signedPath" hides how other paths are signed');
      await client.refuses({
        "signed for attestations and sent to factoids": { ...api.addition(no), ...signedForMain },
        "signed for attestations and sent to attestation": { ...api.reading(no), ...signedForMain },
        [`signed for ${t.settings.apiVersion} and sent to ${otherVersion}`]: { path: otherVersion, ...signedForMain },
      });
    },
  },
  {
    id: "baoquan/no-effect/creation",
    requirement: "B-SIG-5",
    title: "A refused attestation is not stored",
    impact: "forgery",
    explainedBy: [WORKS.anyVerifying],
    async run(client, t) {
      const api = await readableAttestations(client, t);
      const forged = api.creation({}, "forged");
      const genuine = api.creation({ unique_id: JSON.parse(forged.payload).unique_id }, "genuine");
      await client.refuses({ "with a wrong signature": { ...forged, ...(await client.wrongSignature()) } });
      const stored = await api.stored(await api.given(genuine));
      if (!isDeepStrictEqual(stored, factoidsSent(genuine)) && isDeepStrictEqual(stored, factoidsSent(forged))) {
        fail("a refused attestation was stored: a later one with its unique_id has the forged content");
      }
    },
  },
  {
    id: "baoquan/no-effect/factoids",
    requirement: "B-SIG-5",
    title: "Refused factoids are not added",
    impact: "forgery",
    explainedBy: ["verified/factoids/signature/corrupted"],
    async run(client, t) {
      const api = await readableAttestations(client, t);
      if (!(await api.has("additions"))) skip("the server does not take requests to factoids");
      const no = await api.given();
      const stored = async () => (await api.stored(no)) ?? block("a read of the attestation was refused");
      const before = await stored();
      await client.refuses(
        { "to factoids with a wrong signature": CORRUPTED },
        {
          base: () => api.addition(no),
          unchanged: async () => expectSame(await stored(), before, "its factoids were added"),
        },
      );
    },
  },
  {
    id: "baoquan/tampering/second-payload",
    requirement: "B-SIG-6",
    title: "An unsigned payload beside the signed one is never the one that is stored",
    impact: "forgery",
    last: true,
    async run(client, t) {
      const api = await readableAttestations(client, t);
      for (const side of ["before", "after"]) {
        const [signed, unsigned] = [api.creation(), api.creation({}, "forged")];
        const extra: [string, string] = ["payload", unsigned.payload];
        const write: Call["write"] = (fields, encoding) =>
          writeBody(encoding, side === "before" ? [extra, ...fields] : [...fields, extra]);
        const no = numberIn((await t.provoke(() => client.send({ ...signed, write }))).reply);
        const stored = no && (await api.stored(no));
        if (!isDeepStrictEqual(stored, factoidsSent(signed)) && isDeepStrictEqual(stored, factoidsSent(unsigned))) {
          fail(`an unsigned payload ${side} the signed one was stored`, { actual: JSON.stringify(stored) });
        }
      }
    },
  },
];
