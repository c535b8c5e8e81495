import { randomUUID } from "node:crypto";
import {
  block,
  type Context,
  dig,
  expectStatus,
  isObject,
  parseJson,
  type Step,
  type Vector,
} from "../../harness/index.ts";
import { type Body, fieldsIn, readBody, rewriteBody } from "../../wire/baoquan/body.ts";
import { MalformedBody } from "../../wire/baoquan/form.ts";
import { type Fields, splitPath } from "../../wire/baoquan/signature.ts";
import { writeJson } from "../../wire/json-text.ts";
import { numberIn } from "./answers.ts";
import { Attestations, vendorApis } from "./attestations.ts";
import type { Call } from "./call.ts";
import type { Answer, BaoquanClient } from "./client.ts";
import { CORRUPTED } from "./forgeries.ts";
import type { Settings } from "./settings.ts";

const NOT_REPLAYED = /^(content-(type|length)|host|connection|keep-alive|transfer-encoding|expect|upgrade)$/i;
const member = (name: string) => new RegExp(`("${name}"\\s*:\\s*)("(?:[^"\\\\]|\\\\.)*")`, "g");

/**
 * Sends a recording again byte for byte, but for our account, a fresh id, time and unique_ids, and the number that the
 * server last gave. A step that is to be refused gets a wrong signature, unless `data.keep` names the fields at fault.
 */
export async function replay(vector: Vector, client: BaoquanClient, t: Context<Settings>): Promise<void> {
  const uniqueIds = new Map<string, string>();
  let no: string | undefined;
  const refresh = (payload: string) =>
    payload
      .replace(member("unique_id"), (_, name, old) => {
        if (!uniqueIds.has(old)) uniqueIds.set(old, randomUUID());
        return `${name}"${uniqueIds.get(old)}"`;
      })
      .replace(member("ano"), (whole, name) => (no === undefined ? whole : name + JSON.stringify(no)));

  if (vector.data?.needsNumbers) await vendorApis(client, t);
  if (vector.data?.opensAttestation) no = await new Attestations(client, t).given();
  for (const [at, step] of vector.steps.entries()) {
    const what = `step ${at + 1} of the recording ${vector.id} (${step.request.method} ${step.request.path})`;
    const call = afresh(step, what, t.settings, (payload) => refresh(adapted(payload, vector.data?.style, t.settings)));
    const [answer]: Answer[] =
      step.expect === "accepted"
        ? [await client.accepts(what, call, await client.onPayloads())]
        : await t.refuses({
            altered: { [what]: () => client.send(call) },
            twin: () => client.send(),
            accepted: ({ accepted }) => accepted,
          });
    if (answer && step.statuses) expectStatus(answer.reply, step.statuses, what);
    no = (answer && numberIn(answer.reply)) ?? no;
  }
}

function afresh(
  { request, expect, data }: Step,
  what: string,
  settings: Settings,
  refresh: (payload: string) => string,
) {
  const headers = Object.entries(request.headers ?? {});
  const body: Body = {
    contentType: headers.find(([name]) => name.toLowerCase() === "content-type")?.[1] ?? "",
    bytes:
      request.bodyBase64 === undefined ? Buffer.from(request.body ?? "") : Buffer.from(request.bodyBase64, "base64"),
  };
  const call: Partial<Call> = {
    verb: request.method,
    path: splitPath(request.path.replace(/\?.*/s, "")).path.replace(/^\/api\/[^/]+/, `/api/${settings.apiVersion}`),
    headers: Object.fromEntries(headers.filter(([name]) => !NOT_REPLAYED.test(name))),
  };
  let recorded: Fields;
  try {
    recorded = fieldsIn(readBody(body));
  } catch (error) {
    if (!(error instanceof MalformedBody)) throw error;
    return expect === "refused" ? { ...call, write: () => body } : block(`the body of ${what} ${error.message}`);
  }
  const keep = [data?.keep ?? []].flat();
  const kept: Fields = Object.fromEntries(Object.entries(recorded).filter(([name]) => keep.includes(name)));
  return {
    ...call,
    payload: kept.payload ?? refresh(recorded.payload ?? ""),
    tonce: kept.tonce,
    ...(kept.request_id !== undefined && { requestId: kept.request_id }),
    ...(kept.access_key !== undefined && { accessKey: kept.access_key }),
    ...(expect === "refused" && data?.keep === undefined && CORRUPTED),
    write: (fields: [string, string][]) => rewriteBody(body, { ...Object.fromEntries(fields), ...kept }),
  };
}

/** A server that checks templates would refuse the recorded content, so the user's is written in the client's style. */
function adapted(payload: string, style: unknown, { payload: given, payloads }: Settings): string {
  const recorded = parseJson(payload);
  if (given === undefined || !isObject(style) || !isObject(recorded) || !Array.isArray(recorded.factoids))
    return payload;
  const name = dig(recorded.factoids, 0, "data", "name");
  const text = typeof name === "string" ? name : undefined;
  const factoids = payloads.factoids(text, recorded.factoids.length);
  return writeJson({ ...recorded, ...("ano" in recorded ? {} : payloads.fresh(text)), factoids }, style);
}
