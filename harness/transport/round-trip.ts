import type { Dispatcher } from "undici";
import { dig } from "../base/json.ts";
import type { Exchange } from "../model/exchange.ts";
import { type Headers, Reply } from "../model/reply.ts";
import { Blocked } from "../model/signals.ts";
import { decoded, TOO_LARGE } from "./content-coding.ts";
import { MAX_BODY_BYTES } from "./dispatcher.ts";
import { classify, isProxyRefusal, NoAnswer } from "./no-answer.ts";

/** Sends one request exactly once, and reads its answer within a deadline and a size limit. */
export function roundTrip(
  dispatcher: Dispatcher,
  exchange: Exchange,
  options: { origin: string; timeoutMs: number; reuseConnection: boolean },
): Promise<Reply> {
  return new Promise<Reply>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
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
        // A copy, because a proxy agent adds to it.
        headers: { ...exchange.headers },
        body: exchange.body.length > 0 ? exchange.body : null,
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
          size += chunk.length;
          if (size > MAX_BODY_BYTES) abandon(new Blocked(TOO_LARGE));
          else chunks.push(chunk);
        },
        onResponseEnd() {
          clearTimeout(deadline);
          resolve(new Reply(head.status, head.headers, Buffer.concat(chunks)));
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
