import type { Duplex } from "node:stream";
import { WebSocket } from "undici";
import { dig } from "../base/json.ts";
import type { Sender } from "../model/exchange.ts";
import { type Headers, Reply } from "../model/reply.ts";
import { freshly, toBuffer } from "../model/request.ts";
import { Blocked } from "../model/signals.ts";
import type { Message, Socket } from "../model/socket.ts";
import { MAX_BODY_BYTES } from "./dispatcher.ts";
import { classify, NoAnswer } from "./no-answer.ts";
import { asksToWait } from "./pace.ts";
import type { Transport } from "./transport.ts";

interface Waiter {
  message: Message;
  /** How many messages came meanwhile that were not its reply. */
  passedOver: number;
  settle(outcome: Reply | Error): void;
}

interface Connected {
  webSocket: WebSocket;
  /** Of the answer to the handshake. */
  headers: Headers;
  /** Whether it was the server that ended the connection. */
  serverLeft(): boolean;
}

const MAX_UNCLAIMED = 4;
/** The close code of a connection that ended without a close frame. */
const ABNORMAL = 1006;
const UNREADABLE = `the server sent an invalid WebSocket frame, or a message larger than the ${MAX_BODY_BYTES / 1024 / 1024} MiB that sigconform reads`;

export async function openSocket(transport: Transport, sender: Sender): Promise<Socket> {
  const { webSocket, serverLeft } = await shakeHands(transport, sender);
  const waiters = new Set<Waiter>();
  const unclaimed: Reply[] = [];
  let ending: Error = new NoAnswer("closed", "the server dropped the open WebSocket");

  webSocket.addEventListener("message", ({ data }) => {
    const reply = new Reply(101, { frame: typeof data === "string" ? "text" : "binary" }, Buffer.from(data));
    const waiting = [...waiters];
    const waiter =
      waiting.find(({ message }) => message.isReply?.(reply)) ?? waiting.find(({ message }) => !message.isReply);
    if (waiter) return waiter.settle(reply);
    for (const each of waiting) each.passedOver++;
    if (unclaimed.push(reply) > MAX_UNCLAIMED) unclaimed.shift();
  });
  webSocket.addEventListener("close", ({ code }) => {
    // The WebSocket API gives one code for a server that hangs up and for a frame on which we do.
    if (code !== ABNORMAL) ending = new NoAnswer("closed", `the server closed the WebSocket with code ${code}`);
    else if (!serverLeft() && !transport.options.signal.aborted) ending = new Blocked(UNREADABLE);
    for (const waiter of waiters) waiter.settle(ending);
  });

  const send = (message: Message) =>
    new Promise<Reply>((resolve, reject) => {
      const waitMs = message.patienceMs ?? transport.options.timeoutMs;
      const deadline = setTimeout(() => {
        const others = waiter.passedOver > 0 ? `, only ${waiter.passedOver} other message(s)` : "";
        waiter.settle(new NoAnswer("timeout", `no reply came within ${waitMs} ms${others}`));
      }, waitMs);
      const waiter: Waiter = {
        message,
        passedOver: 0,
        settle(outcome) {
          clearTimeout(deadline);
          waiters.delete(waiter);
          if (outcome instanceof Reply) resolve(outcome);
          else reject(outcome);
        },
      };
      waiters.add(waiter);
      webSocket.send(typeof message.body === "string" ? message.body : new Uint8Array(toBuffer(message.body)));
    });

  return {
    get open() {
      return webSocket.readyState === WebSocket.OPEN;
    },
    unclaimed,
    call: (fresh) =>
      transport.inTurn(sender, () => {
        const message = freshly(fresh);
        return transport.observe(sender, { ...message, method: "WS" }, async (exchange) => {
          // A socket that was open when the check last used it has been closed on that check, like one that closes now.
          exchange.delivered = true;
          if (webSocket.readyState !== WebSocket.OPEN) throw ending;
          return send(message);
        });
      }),
    close: () => webSocket.close(),
  };
}

async function shakeHands(transport: Transport, sender: Sender): Promise<Connected> {
  const handshake: Sender = {
    id: sender.id,
    role: sender.role === "cleanup" ? "cleanup" : "setup",
    label: "WebSocket handshake",
    record: (exchange) => sender.record(exchange),
  };
  const url = transport.options.url.href;
  const { connected } = await transport.untilServed(handshake, async (mayRetry) => {
    let connected: Connected | undefined;
    const reply = await transport.observe(handshake, { method: "GET" }, async (exchange) => {
      const outcome = await connect(transport, exchange.headers);
      if (!(outcome instanceof Reply)) {
        [connected, exchange.delivered] = [outcome, true];
        return new Reply(101, outcome.headers, Buffer.alloc(0));
      }
      exchange.reply = outcome;
      if (asksToWait(outcome) || (mayRetry && outcome.status === 503)) return outcome;
      const advice = adviceOn(outcome, transport.options.url);
      throw new NoAnswer("unreachable", `the WebSocket handshake was answered with HTTP ${outcome.status}${advice}`);
    });
    return { reply, url, connected };
  });
  if (!connected) throw new Error("a handshake that is served has a connection");
  return connected;
}

/** Gives the reply, without its body, where the connection is not upgraded. */
function connect(transport: Transport, headers: Record<string, string>): Promise<Connected | Reply> {
  const { url, timeoutMs } = transport.options;
  return new Promise((resolve, reject) => {
    const unreachable = (why: string) => new NoAnswer("unreachable", why);
    // The WebSocket API hides why a handshake failed, so the dispatcher is watched for it.
    let failure = unreachable(`port ${url.port} is one that the WebSocket standard forbids clients to use`);
    let upgrade: { headers: Headers; connection: Duplex } | undefined;
    const dispatcher = transport.dispatchers.to(url).compose((dispatch) => (options, handler) => {
      failure = unreachable("the server did not complete the WebSocket handshake");
      const onResponseError = handler.onResponseError?.bind(handler);
      const onResponseStart = handler.onResponseStart?.bind(handler);
      const onRequestUpgrade = handler.onRequestUpgrade?.bind(handler);
      let isAnswered = false;
      handler.onResponseError = (controller, error) => {
        if (!isAnswered && (dig(error, "code") || dig(error, "name") === "HTTPParserError"))
          failure = classify(error, false);
        onResponseError?.(controller, error);
      };
      handler.onResponseStart = (controller, status, answerHeaders, ...rest) => {
        isAnswered = true;
        resolve(new Reply(status, answerHeaders, Buffer.alloc(0)));
        onResponseStart?.(controller, status, answerHeaders, ...rest);
      };
      handler.onRequestUpgrade = (controller, status, upgradeHeaders, connection) => {
        transport.adopt(connection);
        upgrade = { headers: upgradeHeaders, connection };
        failure = unreachable("the server's answer to the WebSocket handshake is not valid");
        onRequestUpgrade?.(controller, status, upgradeHeaders, connection);
      };
      return dispatch(options, handler);
    });
    const webSocket = new WebSocket(url, { dispatcher, headers });
    webSocket.binaryType = "arraybuffer";
    const deadline = setTimeout(() => {
      reject(new NoAnswer("timeout", `the WebSocket did not open within ${timeoutMs} ms`));
      webSocket.close();
    }, timeoutMs);
    webSocket.addEventListener("open", () => {
      clearTimeout(deadline);
      const serverLeft = () =>
        Boolean(upgrade?.connection.readableEnded || dig(upgrade?.connection.errored, "syscall"));
      resolve({ webSocket, headers: upgrade?.headers ?? {}, serverLeft });
    });
    webSocket.addEventListener("error", () => {
      clearTimeout(deadline);
      reject(failure);
    });
  });
}

function adviceOn({ status }: Reply, { protocol }: URL): string {
  if (status >= 300 && status < 400) return ", and no redirect is followed; give the final URL";
  if (status === 503) return "; if that is a rate limit, slow down with --rate";
  if (status >= 500) return "";
  if (status === 401 || status === 403) return "; if a gateway wants credentials, give them with --header";
  const tls =
    protocol === "wss:" ? "if it wants a client certificate, give --cert and --key" : "if it wants TLS, use wss://";
  return `; check the path, or try an http URL${status === 400 ? `; ${tls}` : ""}`;
}
