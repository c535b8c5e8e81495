import type { Bytes, CheckResult, RecordedExchange, RecordedMessage, Report } from "../harness/model/result.ts";
import { NOT_SENT } from "../harness/model/result.ts";
import { toBytes } from "./text.ts";

/** HAR 1.2. Members that begin with an underscore are ours, as the format allows. */
export function renderHar({ targets, tool }: Report): string {
  const entries = targets
    .flatMap((target) => target.checks)
    .flatMap((check) => check.exchanges.filter(wasSent).map((exchange) => entryOf(exchange, check)))
    .sort((a, b) => (a.startedDateTime < b.startedDateTime ? -1 : 1));
  return `${JSON.stringify({ log: { version: "1.2", creator: tool, entries } })}\n`;
}

function wasSent({ problem }: RecordedExchange): boolean {
  return problem !== NOT_SENT;
}

function entryOf({ request, response, startedAt, durationMs, role, problem }: RecordedExchange, check: CheckResult) {
  const { body } = request;
  const query = new URLSearchParams(/\?(.*)/.exec(request.url)?.[1]);
  return {
    startedDateTime: startedAt,
    time: durationMs,
    comment: `${check.id} (${role === "twin" ? "control" : role})`,
    request: {
      method: request.method,
      url: request.url,
      ...commonTo(request),
      queryString: [...query].map(([name, value]) => ({ name, value })),
      postData: body && { mimeType: typeOf(request), text: body.text, _encoding: body.encoding, comment: cutOf(body) },
    },
    response: {
      status: response?.status ?? 0,
      statusText: "",
      ...commonTo(response),
      content: {
        size: sizeOf(response?.body),
        mimeType: typeOf(response),
        text: response?.body?.text,
        encoding: response?.body?.encoding,
        comment: cutOf(response?.body),
      },
      redirectURL: response?.headers.location ?? "",
      _error: problem,
    },
    cache: {},
    timings: { send: 0, wait: durationMs, receive: 0 },
  };
}

function commonTo(message: RecordedMessage | undefined) {
  const headers = (message?.headerLines ?? Object.entries(message?.headers ?? {})).map(([name, value]) => ({
    name,
    value,
  }));
  return { httpVersion: "HTTP/1.1", cookies: [], headers, headersSize: -1, bodySize: sizeOf(message?.body) };
}

function typeOf(message: RecordedMessage | undefined): string {
  return Object.entries(message?.headers ?? {}).find(([name]) => name.toLowerCase() === "content-type")?.[1] ?? "";
}

function sizeOf(body: Bytes | undefined): number {
  return body ? (body.cutFrom ?? toBytes(body).length) : 0;
}

function cutOf(body: Bytes | undefined): string | undefined {
  return body?.cutFrom === undefined ? undefined : `cut from ${body.cutFrom} bytes`;
}
