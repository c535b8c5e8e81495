import {
  block,
  type Context,
  dig,
  expectStatus,
  fail,
  isObject,
  type Step,
  skip,
  type Vector,
} from "../../harness/index.ts";
import { type Envelope, readEnvelope } from "../../wire/vocdoni/envelope.ts";
import { Account, decodeSignature, encodeSignature } from "../../wire/vocdoni/keys.ts";
import { AS_SPECIFIED, digestOf, signerOf } from "../../wire/vocdoni/signing.ts";
import { skipIfUnanswered, succeeded } from "./answer.ts";
import { type Draft, PATIENCE_MS } from "./channel.ts";
import { OPEN } from "./checks/keeping-out.ts";
import type { VocdoniClient } from "./client.ts";
import { type Settings, usesFileApi } from "./settings.ts";

/**
 * Sends a recording again byte for byte, to the target's URL, but for a fresh id, time and signature. A call that is to
 * be accepted is signed by the settings' key. One that is to be refused is signed by a stranger, unless its recorded
 * signature is by `data.signer`.
 */
export async function replay({ steps, data }: Vector, client: VocdoniClient, t: Context<Settings>): Promise<void> {
  const unanswered: string[] = [];
  for (const [at, step] of steps.entries()) {
    const what = `step ${at + 1}`;
    const { draft, isStrangers } = await afresh(step, { ...data, ...step.data }, client, t);
    if (isStrangers && t.settings.open) skip(OPEN);
    // A stranger's call is owed its error. What else is to be refused may be something that a server drops.
    const send = () =>
      client.store(draft, step.expect === "refused" && !isStrangers ? { patienceMs: PATIENCE_MS } : {});
    const answer =
      step.expect === "accepted"
        ? await t.accepts({ what, send, accepted: succeeded })
        : await t.provoke(send, `${what} of a recording`);
    if (step.expect === "refused") {
      if (answer.succeeded) fail(`${what} was accepted`, { expected: "a refusal", actual: `${answer}` });
      const isSigned = Boolean(readEnvelope(bodyOf(step), "request")?.signature);
      await t.given("a control request", () => (isSigned ? client.accepts("a signed call") : client.succeeds()));
    }
    if (answer.isMissing) unanswered.push(what);
    else if (step.statuses && !client.channel.isWebSocket) expectStatus(answer.reply, step.statuses, what);
  }
  skipIfUnanswered(unanswered);
}

async function afresh(
  step: Step,
  data: Record<string, unknown>,
  client: VocdoniClient,
  t: Context<Settings>,
): Promise<{ draft: Draft; isStrangers: boolean }> {
  const body = bodyOf(step);
  const recorded = readEnvelope(body, "request");
  if (!recorded || !isObject(recorded.payload)) return { draft: () => ({ body }), isStrangers: false };

  const method = await methodFor(data.method, client, t);
  const { offset } = await client.clock();
  const signing = signingFor(recorded, step, data, t);
  const age = typeof data.ageSeconds === "number" ? data.ageSeconds : 0;
  const draft: Draft = (id) => {
    const timestamp = AS_SPECIFIED.timestamp(Date.now()) + offset - age;
    let text = replaceMember(
      recorded.sent.toString(),
      "timestamp",
      dig(recorded.payload, "timestamp"),
      timestamp,
      "number",
    );
    if (method !== undefined) text = replaceMember(text, "method", dig(recorded.payload, "method"), method, "string");
    const toSign = signing?.asSent
      ? Buffer.from(text)
      : AS_SPECIFIED.text({ id, payload: JSON.parse(text), sent: body });
    const signature = signing?.sign(toSign);
    // The request is set aside meanwhile, since it may have members named id or signature of its own.
    const start = body.lastIndexOf(recorded.sent);
    const around = [body.subarray(0, start), body.subarray(start + recorded.sent.length)].map((part) => {
      const withId = replaceMember(part.toString(), "id", recorded.id, id, "string");
      return signature ? replaceMember(withId, "signature", recorded.signature, signature, "string") : withId;
    });
    return { body: around.join(text), signed: signing && AS_SPECIFIED.preimage(toSign) };
  };
  const isCall = typeof recorded.id === "string" && typeof recorded.payload.method === "string";
  return { draft, isStrangers: isCall && signing?.isEntitled === false };
}

/** `public` stands for the target's public method, and `addFile` needs a target that has the gateway's. */
async function methodFor(role: unknown, client: VocdoniClient, t: Context<Settings>): Promise<unknown> {
  if (role === "addFile" && !usesFileApi(t.settings))
    skip("the recording calls addFile, and the settings name another call");
  if (role !== "public") return undefined;
  if (Object.keys(t.settings.publicParams).length > 0) skip("the recording has no room for the public method's fields");
  return (await client.publicRequest()).method;
}

function signingFor(recorded: Envelope, { expect }: Step, { signer }: Record<string, unknown>, t: Context<Settings>) {
  if (!decodeSignature(recorded.signature)) return undefined;
  if (signer !== undefined && typeof signer !== "string") block("the vector's data.signer must be an address");
  const isBySigner = (text: Buffer) =>
    signer !== undefined && signerOf(text, recorded.signature)?.toLowerCase() === signer.toLowerCase();
  const asSent = isBySigner(recorded.sent);
  const isEntitled = expect === "accepted" || asSent || isBySigner(AS_SPECIFIED.text(recorded));
  const account = isEntitled ? t.need("privateKey") : new Account();
  const old = String(recorded.signature);
  const encoding = { withoutPrefix: !/^0x/i.test(old), zeroBasedV: /0[01]$/.test(old), upperCase: /[A-F]/.test(old) };
  return { asSent, isEntitled, sign: (text: Buffer) => encodeSignature(account.sign(digestOf(text)), encoding) };
}

/** Replaces the values that equal `old` under a name, and leaves every other byte as it is. */
function replaceMember(json: string, name: string, old: unknown, fresh: unknown, type: "string" | "number"): string {
  const value = type === "string" ? String.raw`"(?:[^"\\]|\\.)*"` : String.raw`-?\d[\d.eE+-]*`;
  return json.replace(new RegExp(String.raw`(?<=[{,]\s*"${name}"\s*:\s*)${value}`, "g"), (text) =>
    JSON.parse(text) === old ? JSON.stringify(fresh) : text,
  );
}

function bodyOf({ request: { body = "", bodyBase64 } }: Step): Buffer {
  return bodyBase64 === undefined ? Buffer.from(body) : Buffer.from(bodyBase64, "base64");
}
