import { unescape as unescapePath } from "node:querystring";
import {
  type Context,
  type Evidence,
  expectStatus,
  fail,
  type Reply,
  type Request,
  type Step,
  type Vector,
} from "../../harness/index.ts";
import { decodeSignature, encodeSignature, type KeyPair, keysIn, verifies } from "../../wire/didery/keys.ts";
import type { DideryClient } from "./client.ts";
import { holdsRecord, isRefusal } from "./messages.ts";

const DAY_MS = 86_400_000;
const DATE = /(?<="changed"\s*:\s*")\d{4}-\d\d-\d\d/g;

/**
 * Sends a recording again byte for byte, except that every key is a fresh one and the stamps are recent. A signature
 * that was valid under a key of the recording is made by that key's stand-in, and any other by a stranger.
 */
export async function replay({ steps }: Vector, client: DideryClient, t: Context): Promise<void> {
  const recording = steps.map(({ request }) => `${unescapePath(request.path)} ${bodyOf(request)}`).join(" ");
  const standIns = new Map(keysIn(recording).map((key) => [key, client.records.newKey()]));
  const dates = [...recording.matchAll(DATE)].map(([date]) => Date.parse(date)).filter(Number.isFinite);
  const shift = (Math.floor(Date.now() / DAY_MS) - 2) * DAY_MS - Math.max(...dates);
  const refresh = (text: string) =>
    [...standIns]
      .reduce((fresh, [old, key]) => fresh.replaceAll(old.slice(0, -1), key.publicKey.slice(0, -1)), text)
      .replace(DATE, (date) => new Date(Date.parse(date) + shift).toJSON()?.slice(0, 10) ?? date);

  const signerOf = (signature: string, body: Buffer): KeyPair =>
    [...standIns].find(([old]) => verifies(old, body, decodeSignature(signature)))?.[1] ?? client.records.newKey();
  const afresh = (recorded: Step["request"]): Request => {
    const oldBody = Buffer.from(bodyOf(recorded), "latin1");
    const body = Buffer.from(refresh(bodyOf(recorded)), "latin1");
    const resign = (value: string) =>
      value.replace(/[\w-]{86}==/g, (old) => encodeSignature(signerOf(old, oldBody).sign(body)));
    const headers = Object.entries(recorded.headers ?? {}).map(([name, value]) => [name, resign(value)]);
    return {
      method: recorded.method,
      path: refresh(recorded.path),
      headers: Object.fromEntries(headers),
      body,
      signed: body,
    };
  };

  if (steps.every((step) => step.expect === "refused")) await client.incepted();
  for (const [at, step] of steps.entries()) {
    const { request, expect, statuses } = step;
    const what = `step ${at + 1} (${request.method} ${request.path.replace(/did.*/, "{did}")})`;
    const send = () => client.records.send(afresh(request));
    const reply =
      expect === "accepted" ? await t.accepts({ what, send, accepted: ({ ok }) => ok }) : await t.provoke(send);
    if (expect === "refused" && !isRefusal(reply)) {
      fail(`${what} was not refused`, { expected: "a 4xx status", actual: String(reply), ...harmOf(step, reply) });
    }
    if (statuses) expectStatus(reply, statuses, what);
  }
}

/** Only a write that is accepted, or a read that finds a record, does the harm that its vector declares. */
function harmOf({ request, data }: Step, reply: Reply): Evidence {
  if (!reply.ok) return { impact: "form", wrongStatus: reply.status };
  if (request.method === "GET" && !holdsRecord(reply)) return { impact: "form" };
  return data?.byKeyHolder ? { impact: "leniency" } : {};
}

/** The body with one character for each byte, so that bytes which are not UTF-8 survive. */
function bodyOf({ body = "", bodyBase64 }: Step["request"]): string {
  return (bodyBase64 === undefined ? Buffer.from(body) : Buffer.from(bodyBase64, "base64")).toString("latin1");
}
