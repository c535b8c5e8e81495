// Makes and sends the catalogue's requests.
import { type Context, type Parts, type Signed, skip } from "../../harness/index.ts";
import { messageOf, signedBytes } from "../../wire/baoquan/signature.ts";
import { Attestations, skipIfAnyPathAnswers } from "./attestations.ts";
import { mainPath, placeOf, requestOf, signCall } from "./call.ts";
import type { Answer, BaoquanClient } from "./client.ts";
import type { Payload } from "./payloads.ts";
import type { Settings } from "./settings.ts";

/** Stands for the API in the settings. */
export const MAIN = "attestations";

export type Caller = Awaited<ReturnType<typeof callerOf>>;

/** The configured account, with an open attestation if `first` or a later API needs one. */
export async function callerOf(client: BaoquanClient, t: Context<Settings>, first: string) {
  const [{ key }, { encoding, clocks }] = [client.account(), await client.dialect()];
  let no: string | undefined;
  const callTo = (api: string) =>
    api === MAIN ? {} : new Attestations(client, t)[api === "factoids" ? "addition" : "reading"](no ?? "");
  const prepare = async (api: string) => {
    if (api === MAIN) return;
    await skipIfAnyPathAnswers(client, t);
    no ??= await new Attestations(client, t).given();
    const trial = () => t.given(`a valid request to ${api}`, () => client.send(callTo(api)));
    if (!(await t.once(`baoquan: serves ${api}`, trial)).accepted) skip(`the server does not take requests to ${api}`);
  };
  await prepare(first);
  return {
    key,
    callTo,
    partsOf(api: string): Parts {
      const call = client.call({ ...callTo(api), clock: clocks[0] });
      return { ...signCall(call, t).fields, verb: "POST", path: call.path ?? mainPath(t.settings) };
    },
    bytesOf: ({ verb = "", path, ...fields }: Parts) =>
      signedBytes(messageOf({ verb, path: placeOf(t.url, t.settings, path).path }, fields)),
    /** Another payload that is valid for the same API. */
    changed(payload: Payload): string {
      if (no === undefined) return JSON.stringify(t.settings.payloads.withText(payload, "forged"));
      return JSON.stringify({ ...payload, ...("fields" in payload ? { fields: ["factoids"] } : { completed: true }) });
    },
    async send(next: () => Signed, api: string): Promise<Answer> {
      await prepare(api);
      let isPost = true;
      const answer = await client.deliver(() => {
        const { parts, signatures, signed } = next();
        const { verb, path, ...values } = parts;
        const fields = { ...values, signature: signatures.signature };
        isPost = verb === "POST";
        return { path, fields, request: { ...requestOf({ verb, path, encoding }, fields, t), signed } };
      });
      if (answer.accepted && !isPost) await skipIfAnyPathAnswers(client, t);
      return answer;
    },
  };
}
