import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dispatcher } from "undici";
import { groupBy } from "../base/group-by.ts";
import { dig } from "../base/json.ts";
import type { Exchange } from "../model/exchange.ts";
import { type Headers, Reply } from "../model/reply.ts";
import { Blocked } from "../model/signals.ts";
import { Body } from "./body.ts";
import { decoded, TOO_LARGE } from "./content-coding.ts";
import { MAX_BODY_BYTES } from "./dispatcher.ts";
import { linesOf } from "./headers.ts";
import { classify, isProxyRefusal, NoAnswer } from "./no-answer.ts";

/** Long enough for a server to read what has come so far. Jitter could join pieces again on their way to a distant one. */
const PAUSE_BETWEEN_PIECES_MS = { near: 25, distant: 200 };

/** Sends one request exactly once, and reads its answer within a deadline and a size limit. */
export function roundTrip(
  dispatcher: Dispatcher,
  exchange: Exchange,
  options: { origin: string; timeoutMs: number; reuseConnection: boolean; isDistant: boolean },
): Promise<Reply> {
  return new Promise<Reply>((resolve, reject) => {
    const body = new Body();
    let head: { status: number; headers: Headers } = { status: 0, headers: {} };
    let controller: Dispatcher.DispatchController | undefined;
    let abandoned: Error | undefined;

    const abandon = (reason: Error) => {
      abandoned = reason;
      clearTimeout(deadline);
      reject(reason);
      controller?.abort(reason);
    };
    const deadline = setTimeout(() => {
      const missing = exchange.delivered ? "no complete answer came" : "no connection was made";
      abandon(new NoAnswer("timeout", `${missing} within ${options.timeoutMs} ms`));
    }, options.timeoutMs);

    dispatcher.dispatch(
      {
        origin: options.origin,
        path: exchange.url.slice(options.origin.length),
        method: exchange.method,
        ...contentOf(exchange, PAUSE_BETWEEN_PIECES_MS[options.isDistant ? "distant" : "near"]),
        idempotent: false,
        reset: !options.reuseConnection,
      },
      {
        onRequestStart(started) {
          controller = started;
          if (abandoned) started.abort(abandoned);
          else exchange.delivered = true;
        },
        onResponseStart(_, status, headers) {
          head = { status, headers };
        },
        onResponseData(_, chunk) {
          if (body.size + chunk.length > MAX_BODY_BYTES) abandon(new Blocked(TOO_LARGE));
          else body.add(chunk);
        },
        onResponseEnd() {
          clearTimeout(deadline);
          resolve(new Reply(head.status, head.headers, body.bytes));
        },
        onResponseError(_, error) {
          clearTimeout(deadline);
          const isOurs = dig(error, "code") === "UND_ERR_INVALID_ARG" && !isProxyRefusal(error);
          reject(isOurs ? error : classify(error, exchange.delivered));
        },
      },
    );
  }).then(decoded);
}

function contentOf(exchange: Exchange, pauseMs: number): Pick<Dispatcher.DispatchOptions, "headers" | "body"> {
  const { body, splitAt = [] } = exchange;
  // undici sends a line for each value in a list.
  const groups = [...groupBy(linesOf(exchange), ([name]) => name.toLowerCase()).values()];
  const headers = Object.fromEntries(
    groups.map((all) => [all[0][0], all.length > 1 ? all.map(([, value]) => value) : all[0][1]]),
  );
  if (splitAt.length === 0 || body.length === 0) return { headers, body: body.length > 0 ? body : null };
  return {
    headers: { ...headers, "content-length": String(body.length) },
    body: Readable.from(piecesOf(body, splitAt, pauseMs)),
  };
}

async function* piecesOf(body: Buffer, starts: readonly number[], pauseMs: number): AsyncGenerator<Buffer> {
  for (const [at, start] of [0, ...starts].entries()) {
    if (at > 0) await sleep(pauseMs);
    yield body.subarray(start, starts[at]);
  }
}
