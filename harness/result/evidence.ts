// The one place where raw evidence becomes a result: redacted first, then cut, so that no cut splits a secret.
import { isUtf8 } from "node:buffer";
import { encodeCase } from "../base/saved-case.ts";
import type { Exchange } from "../model/exchange.ts";
import { type Headers, lengthOf, Reply } from "../model/reply.ts";
import { toBuffer } from "../model/request.ts";
import type { Bytes, CheckResult, Finding, Reading, RecordedExchange } from "../model/result.ts";
import type { Violation } from "../model/signals.ts";
import type { Secrets } from "./secrets.ts";

export interface RawEvidence {
  message: string;
  violation?: Violation;
  readings?: Reading[];
  exchanges?: Exchange[];
}

/** A finding's requests are kept nearly whole, so that its curl line sends the same bytes. */
const LIMITS = {
  finding: { request: 128 * 1024, response: 16 * 1024, exchanges: 80 },
  other: { request: 4 * 1024, response: 2 * 1024, exchanges: 40 },
};
const MAX_TEXT_LENGTH = 4000;
const MAX_READINGS = 60;
const MAX_MESSAGE_LENGTH = 600;
/** How far past a cut we look for a secret that straddles it. */
const LONGEST_SECRET = 16 * 1024;
/** No more of an answer than this is ever looked at. */
export const EVIDENCE_BYTES = LIMITS.finding.response + LONGEST_SECRET;

type Redact = (text: string) => string;

export function recordEvidence(
  raw: RawEvidence,
  secrets: Secrets,
): Pick<CheckResult, "message" | "finding" | "readings" | "exchanges"> {
  const { violation, readings = [] } = raw;
  const limits = violation ? LIMITS.finding : LIMITS.other;
  const redact: Redact = (text) => secrets.redact(text);
  // The last exchanges are the ones that led to the outcome.
  const exchanges = (raw.exchanges ?? []).slice(-limits.exchanges);
  const shownAt = violation?.exchange ? exchanges.indexOf(violation.exchange) : -1;
  return {
    message: cutText(redact(raw.message), MAX_MESSAGE_LENGTH),
    finding: violation && { exchange: shownAt < 0 ? undefined : shownAt, ...recordFinding(violation, redact) },
    readings: readings.length > 0 ? readings.slice(0, MAX_READINGS).map((each) => mapText(each, redact)) : undefined,
    exchanges: exchanges.map((exchange) => recordExchange(exchange, limits, secrets)),
  };
}

function recordFinding({ evidence, counterexample }: Violation, redact: Redact): Finding {
  const { flaw, wrongStatus, expected, actual, schemaErrors, hints, misreading, specBytes, serverBytes } = evidence;
  return {
    ...mapText({ flaw, wrongStatus: wrongStatus?.toString() }, redact),
    ...mapText({ expected: asText(expected), actual: asText(actual), schemaErrors, hints }, redact),
    counterexample: counterexample && {
      value: mapText(encodeCase(counterexample.value), redact, Number.POSITIVE_INFINITY),
      shrinks: counterexample.shrinks,
    },
    misreading: misreading && { id: misreading.id, slip: misreading.slip, mend: misreading.mend },
    specBytes: recordBytes(specBytes, LIMITS.finding.response, redact),
    serverBytes: recordBytes(serverBytes, LIMITS.finding.response, redact),
  };
}

/** An outside suite has met no type checker, and may give a status or a parsed body. */
function asText(value: unknown): string | undefined {
  if (value === undefined || typeof value === "string") return value;
  return value instanceof Reply ? String(value) : JSON.stringify(encodeCase(value));
}

function recordExchange(exchange: Exchange, limits: typeof LIMITS.other, secrets: Secrets): RecordedExchange {
  const { reply, body, signed, plain } = exchange;
  const requestHeaders = Object.fromEntries(
    Object.entries(flatten(exchange.headers)).map(([name, value]) => [name, secrets.redactHeader(name, value)]),
  );
  const responseHeaders = flatten(reply?.headers ?? {});
  const searchable = (value: Uint8Array | string | undefined, limit: number) =>
    value === undefined ? "" : decode(toBuffer(value).subarray(0, limit + LONGEST_SECRET)).text;
  const redact = secrets.isEmpty
    ? (text: string) => text
    : secrets.redactorFor(
        [
          [exchange.url, exchange.label, exchange.problem],
          Object.entries(requestHeaders).concat(Object.entries(responseHeaders)),
          [body, signed, plain].map((value) => searchable(value, limits.request)),
          [reply?.body, reply?.plain].map((value) => searchable(value, limits.response)),
        ].join("\n"),
      );
  return {
    role: exchange.role,
    label: exchange.label && redact(exchange.label),
    startedAt: new Date(exchange.startedAt).toISOString(),
    durationMs: Math.round(exchange.durationMs * 10) / 10,
    request: {
      method: exchange.method,
      url: redact(exchange.url),
      headers: mapText(requestHeaders, redact, limits.request),
      headerLines: exchange.headerLines?.map(([name, value]) => [
        name,
        cutText(redact(secrets.redactHeader(name, value)), limits.request),
      ]),
      body: recordBytes(body, limits.request, redact),
      signed: recordBytes(signed, limits.request, redact),
      plain: recordBytes(plain, limits.request, redact),
    },
    response: reply && {
      status: reply.status,
      headers: mapText(responseHeaders, redact),
      body: recordBytes(reply.body, limits.response, redact, lengthOf(reply)),
      plain: recordBytes(reply.plain, limits.response, redact),
    },
    problem: exchange.problem && redact(exchange.problem),
  };
}

export function recordBytes(
  value: Uint8Array | string | undefined,
  limit: number,
  redact: Redact,
  wholeLength?: number,
): Bytes | undefined {
  if (value === undefined || value.length === 0) return undefined;
  const bytes = toBuffer(value);
  const length = wholeLength ?? bytes.length;
  const { text, isText } = decode(bytes.subarray(0, limit + LONGEST_SECRET));
  const redacted = redact(text);
  const kept = redacted.slice(0, limit).replace(/[\ud800-\udbff]$/, "");
  const isCut = kept.length < redacted.length || length > limit + LONGEST_SECRET;
  return {
    text: isText ? kept : Buffer.from(kept, "latin1").toString("base64"),
    encoding: isText ? undefined : "base64",
    cutFrom: isCut ? length : undefined,
  };
}

/** Text whose only flaw is a character split by our own cut is still text. */
function decode(bytes: Buffer): { text: string; isText: boolean } {
  const slack = bytes.length > LONGEST_SECRET ? [0, 1, 2, 3] : [0];
  const isText = slack.some((dropped) => isUtf8(bytes.subarray(0, bytes.length - dropped)));
  return { text: bytes.toString(isText ? "utf8" : "latin1"), isText };
}

function flatten(headers: Headers): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value ?? ""].flat().join(", ")]));
}

function mapText<Value>(value: Value, redact: Redact, limit = MAX_TEXT_LENGTH): Value {
  if (typeof value === "string") return cutText(redact(value), limit) as Value;
  if (Array.isArray(value)) return value.map((item) => mapText(item, redact, limit)) as Value;
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapText(item, redact, limit)])) as Value;
}

function cutText(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit)}… [cut from ${text.length} characters]`;
}
