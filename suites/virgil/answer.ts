import { dig, type Evidence, fail, parseJson, type Reply, type Request } from "../../harness/index.ts";
import { openWithPassword } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import { bodySlips } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, envelopeIn } from "../../wire/virgil/request.ts";
import type { Call } from "./call.ts";
import { FLAW } from "./kin.ts";

/** No card's key fits in a response this short, whatever its members are called. */
const KEYLESS_BYTES = 120;
/** The base64 of a long DER SEQUENCE. */
const ENVELOPE_LIKE = /M[A-Za-z0-9+/]{200,}={0,2}/g;
const BASE64_RUN = /[A-Za-z0-9+/]{64,}/g;
const ANY_CODE = new RegExp(`[:[]\\s*"?(${Object.values(CODES).join("|")})\\b`);
const MAX_SEARCHED = 64 * 1024;

/** A reply, and the request that it answers. */
export class Answer {
  readonly call: Call;
  readonly request: Request;
  readonly reply: Reply;
  /** Read leniently, so that an error of the wrong shape is one finding and not many. */
  readonly code: number | undefined;
  /** The content of a grab's response, or why it does not open. */
  readonly opened: Buffer | VirgilError | undefined;

  constructor(call: Call, request: Request, reply: Reply) {
    this.call = call;
    this.request = request;
    this.reply = reply;
    const code = dig(reply.json, "code") ?? dig(reply.json, "error", "code");
    this.code = typeof code !== "object" && /^[1-9]\d{4}$/.test(String(code)) ? Number(code) : undefined;
    this.opened = call.operation === "grab" && this.accepted ? this.openedWith(AS_SPECIFIED) : undefined;
  }

  get accepted(): boolean {
    return this.reply.ok && this.code === undefined;
  }

  /** The code shows that the server got as far as the JSON inside the envelope. */
  get wasDecrypted(): boolean {
    const { code = 0 } = this;
    return this.accepted || (code > CODES.invalidJson && code !== CODES.accessTokenRefused);
  }

  /** Read leniently too, so that a response which is not encrypted as it should be still shows what a card holds. */
  get content(): unknown {
    const { opened, reply } = this;
    if (!(opened instanceof VirgilError)) return opened && parseJson(opened);
    if (opened.problem !== "malformed") return undefined;
    const texts = [reply.body, Buffer.from(reply.text, "base64"), ...bodySlips.map((steps) => this.openedWith(steps))];
    return texts.map((text) => text instanceof Buffer && parseJson(text)).find((json) => dig(json, "private_key"));
  }

  /** The released key, without any line breaks in its base64. */
  get key(): string | undefined {
    const key = dig(this.content, "private_key");
    return typeof key === "string" && key !== "" ? key.replace(/\s/g, "") : undefined;
  }

  /** The answer to a grab says that nothing is stored. Where a card is unknown, nothing can be. */
  get saysNoKey(): boolean {
    if (this.opened instanceof Buffer) return this.key === undefined && this.opened.length < KEYLESS_BYTES;
    if (this.code === undefined) return this.reply.status === 404;
    return this.code === CODES.noKeyStored || this.code === CODES.cardUnknown;
  }

  /** The texts in which a server might have put a key for anyone to read. */
  get readable(): string[] {
    const { text, headers } = this.reply;
    const runs = text.slice(0, MAX_SEARCHED).replaceAll("\\/", "/").match(BASE64_RUN) ?? [];
    const decoded = runs.map((run) => Buffer.from(run, "base64").toString());
    return [text, ...decoded, ...Object.values(headers).flat().map(String)];
  }

  /** What any envelope in the body holds, whatever the status, and whatever stands around it. */
  get enclosed(): string[] {
    const text = this.reply.text.slice(0, MAX_SEARCHED).replace(/\\\/|[\r\n]/g, (found) => found.slice(1));
    const candidates = text.match(ENVELOPE_LIKE)?.slice(0, 2) ?? [];
    return candidates
      .map((candidate) => this.openedWith(AS_SPECIFIED, Buffer.from(candidate)))
      .flatMap((content) => (content instanceof VirgilError ? [] : [content.toString()]));
  }

  openedWith(steps: typeof AS_SPECIFIED, body = this.reply.body): Buffer | VirgilError {
    const password = String(this.call.fields.response_password ?? "");
    return tried(() => openWithPassword(envelopeIn(body, steps), password));
  }

  toString(): string {
    return this.opened instanceof Buffer ? `HTTP ${this.reply.status} with an envelope that opens` : String(this.reply);
  }
}

/** Loose, so that an error of the wrong shape is a finding, and not taken for a gateway's. */
export function recognises({ text }: Reply): boolean {
  const start = text.slice(0, MAX_SEARCHED);
  if (!/^\s*[{[]/.test(start)) return /^\s*"?MI[A-Za-z0-9+/]{60}/.test(start);
  return /"code"\s*:\s*"?\d{5}\b|"private_key"/.test(start) || ANY_CODE.test(start);
}

export const isAccepted = (answer: Answer) => answer.accepted;

/** The codes that a refusal may have. `any` takes every 4xx, and `unjudged` leaves the manner to another check. */
export type Due = readonly number[] | "any" | "unjudged";

/** Whether the status is exactly 400 is a check of its own. */
export function expectRefusal(answer: Answer, due: Due, what: string): void {
  if (due === "unjudged") return;
  const { code, reply } = answer;
  const evidence = { expected: due === "any" ? "a 4xx status" : `code ${due.join(" or ")}`, actual: String(answer) };
  if (answer.accepted) fail(`${what} was accepted`, evidence);
  if (reply.status >= 500 || (reply.status < 400 && code === undefined)) {
    fail(`${what} was answered with ${reply.status}, which is no request error`, {
      ...evidence,
      impact: "form",
      wrongStatus: reply.status,
    });
  }
  if (due === "any" || due.includes(code ?? 0)) return;
  fail(`${what} was refused with ${code === undefined ? "no code" : `code ${code}`}, not ${due.join(" or ")}`, {
    ...evidence,
    impact: "form",
    wrongStatus: code ?? (reply.status === 400 ? undefined : reply.status),
    flaw: FLAW.errorShape,
  });
}

/** Fails unless the response to an accepted grab opens and holds this key. `ifUnopened` is added to that finding. */
export function expectKey(
  answer: Answer,
  key: string | undefined,
  what: string,
  ifUnopened: Evidence = { flaw: FLAW.unopenedResponse },
): void {
  // Where no response opens, that is one check's finding, and the others judge the key if it can be read.
  if (answer.opened instanceof VirgilError && (answer.call.card?.hasOpenedResponse || answer.key === undefined)) {
    fail(`the response to ${what} does not open with its password: ${answer.opened.message}`, {
      impact: "rejection",
      actual: String(answer),
      ...ifUnopened,
    });
  }
  if (answer.key === key) return;
  const describe = (text = "") => `${text.length} characters of base64`;
  fail(`${what} did not return the key that was stored`, {
    impact: "rejection",
    expected: describe(key),
    actual: answer.key === undefined ? "no private_key" : `another ${describe(answer.key)}`,
  });
}
