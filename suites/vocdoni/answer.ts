import { dig, fail, isObject, type Reply, schemas, skip } from "../../harness/index.ts";
import error from "../../schemas/vocdoni/error.json" with { type: "json" };
import signed from "../../schemas/vocdoni/signed.json" with { type: "json" };
import success from "../../schemas/vocdoni/success.json" with { type: "json" };
import { type Envelope, readEnvelope } from "../../wire/vocdoni/envelope.ts";
import { decodeSignature } from "../../wire/vocdoni/keys.ts";

export const shapes = schemas({ success, error, signed });

/** A reply, and what is known of the call that it answers. */
export class Answer {
  readonly id: string;
  readonly reply: Reply;
  /** When the call was made and when its reply came, in milliseconds. */
  readonly sentAt: number;
  readonly receivedAt = Date.now();

  constructor(id: string, reply: Reply, sentAt: number) {
    this.id = id;
    this.reply = reply;
    this.sentAt = sentAt;
  }

  /** Nothing came in time, or the connection was closed. Only a call with `patienceMs` can end so. */
  get isMissing(): boolean {
    return this.reply.status === 0;
  }

  get response(): Record<string, unknown> | undefined {
    const response = dig(this.reply.json, "response");
    return isObject(response) ? response : undefined;
  }

  /** What the server meant, even where it spelt `ok` wrongly: that is one finding of its own, not one in every check. */
  get succeeded(): boolean {
    const { response, reply } = this;
    if (!response) return false;
    if (response.ok !== undefined) return [true, "true", 1].some((yes) => yes === response.ok);
    return reply.status < 400 && !(response.message || response.error || dig(reply.json, "error"));
  }

  get outerId(): unknown {
    return dig(this.reply.json, "id");
  }

  get innerId(): unknown {
    return this.response?.request;
  }

  /** Undefined unless it has a response and a signature. */
  get signed(): Envelope | undefined {
    const isSigned = this.response !== undefined && (dig(this.reply.json, "signature") ?? "") !== "";
    return isSigned ? readEnvelope(this.reply.body, "response") : undefined;
  }

  get signature(): Buffer | undefined {
    return decodeSignature(dig(this.reply.json, "signature"));
  }

  /** It has an r or s with a leading zero, or may have lost one: then it is short, or filled up in another place. */
  get bearsOnZeros(): boolean {
    const { response, signature, reply } = this;
    if (!response || !dig(reply.json, "signature")) return false;
    return !signature || [0, 31, 32, 63].some((at) => signature[at] === 0);
  }

  toString(): string {
    return String(this.reply);
  }
}

/** Loosely: an envelope with a wrong shape is still the server's own. */
export function recognises({ json, text }: Reply): boolean {
  if (!isObject(json)) return text.trim() === "pong";
  return "response" in json || "ok" in json || ("id" in json && ("error" in json || "result" in json));
}

export const succeeded = (answer: Answer) => answer.succeeded;

export function expectEcho(answer: Answer, where: "id" | "response.request", what: string): void {
  const echo = where === "id" ? answer.outerId : answer.innerId;
  if (echo === answer.id) return;
  if (answer.reply.json === undefined) expectEnvelope(answer, what);
  fail(`in the answer to ${what}, ${where} is ${echo === undefined ? "missing" : "not the call's id"}`, {
    expected: JSON.stringify(answer.id),
    actual: JSON.stringify(echo) ?? String(answer),
  });
}

export function expectEnvelope(answer: Answer, what: string): void {
  if (answer.response) return;
  fail(`${what} was not answered with an envelope`, {
    expected: "JSON with a response object",
    actual: String(answer),
  });
}

export function expectShape(answer: Answer, shape: "success" | "error", what: string): void {
  expectEnvelope(answer, what);
  const ok = answer.response?.ok;
  if (ok !== undefined && typeof ok !== "boolean") {
    fail(`in the answer to ${what}, ok is no boolean`, { flaw: "ok-type", actual: String(answer) });
  }
  shapes[shape].expect(answer.reply);
}

/** Ends a check in which calls that the server may drop got no answer, since silence is not a refusal. */
export function skipIfUnanswered(calls: readonly string[]): void {
  if (calls.length === 0) return;
  skip(`no refusal was seen: ${calls.join(", and ")} got no answer, which the specification leaves open`);
}

/** For a call that breaks the specification, which does not say outright that it gets an error all the same. */
export const UNANSWERED = { flaw: "unanswered", expected: "an error envelope", actual: "no answer" };
