import { WebSocket } from "undici";
import { dig } from "../json.ts";
import type { Sender } from "./exchange.ts";
import { classify, NoAnswer } from "./no-answer.ts";
import { Reply } from "./reply.ts";
import { type Fresh, freshly, type Request, toBuffer } from "./request.ts";
import type { Transport } from "./transport.ts";

export interface Message extends Pick<Request, "signed" | "plain" | "patienceMs"> {
  /** A string goes in a text frame, and bytes in a binary one. */
  body: Uint8Array | string;
  /** Picks this message's reply when several are under way. Default: the next that no other call claims. */
  isReply?(reply: Reply): boolean;
}

export interface Socket {
  readonly open: boolean;
  /** Sends a message and waits for its reply, whose header `frame` is `text` or `binary`. */
  call(message: Fresh<Message>): Promise<Reply>;
  close(): void;
}

interface Waiter {
  message: Message;
  settle(outcome: Reply | NoAnswer): void;
}

export async function openSocket(transport: Transport, sender: Sender): Promise<Socket> {
  const { timeoutMs } = transport.options;
  let webSocket!: WebSocket;
  const handshake: Sender = {
    id: sender.id,
    role: "setup",
    label: "WebSocket handshake",
    record: (e) => sender.record(e),
  };
  await transport.inTurn(sender, () =>
    transport.observe(handshake, { method: "GET" }, async (exchange) => {
      webSocket = await connect(transport);
      exchange.delivered = true;
      return new Reply(101, {}, Buffer.alloc(0));
    }),
  );

  const waiters = new Set<Waiter>();
  const closed = (code?: number) =>
    new NoAnswer("closed", `the WebSocket was closed${code ? ` with code ${code}` : ""}`);
  webSocket.addEventListener("message", ({ data }) => {
    const reply = new Reply(101, { frame: typeof data === "string" ? "text" : "binary" }, Buffer.from(data));
    const waiting = [...waiters];
    const waiter =
      waiting.find(({ message }) => message.isReply?.(reply)) ?? waiting.find(({ message }) => !message.isReply);
    waiter?.settle(reply);
  });
  webSocket.addEventListener("close", ({ code }) => {
    for (const waiter of waiters) waiter.settle(closed(code));
  });

  const send = (message: Message) =>
    new Promise<Reply>((resolve, reject) => {
      const waitMs = message.patienceMs ?? timeoutMs;
      const deadline = setTimeout(
        () => waiter.settle(new NoAnswer("timeout", `no reply came within ${waitMs} ms`)),
        waitMs,
      );
      const waiter: Waiter = {
        message,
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
    call: (fresh) =>
      transport.inTurn(sender, () => {
        const message = freshly(fresh);
        return transport.observe(sender, { ...message, method: "WS" }, async (exchange) => {
          if (webSocket.readyState !== WebSocket.OPEN) throw closed();
          exchange.delivered = true;
          return send(message);
        });
      }),
    close: () => webSocket.close(),
  };
}

function connect(transport: Transport): Promise<WebSocket> {
  const { url, headers, timeoutMs } = transport.options;
  return new Promise((resolve, reject) => {
    // The WebSocket API hides why a handshake failed, so the dispatcher is watched for it.
    let failure = new NoAnswer("unreachable", "the server did not accept the WebSocket handshake");
    const dispatcher = transport.dispatcher.compose((dispatch) => (options, handler) => {
      const onResponseError = handler.onResponseError?.bind(handler);
      const onResponseStart = handler.onResponseStart?.bind(handler);
      handler.onResponseError = (controller, error) => {
        if (dig(error, "code")) failure = classify(error, false);
        onResponseError?.(controller, error);
      };
      handler.onResponseStart = (controller, status, ...rest) => {
        failure = new NoAnswer("unreachable", `the server answered the WebSocket handshake with HTTP ${status}`);
        onResponseStart?.(controller, status, ...rest);
      };
      const onRequestUpgrade = handler.onRequestUpgrade?.bind(handler);
      handler.onRequestUpgrade = (controller, status, upgradeHeaders, connection) => {
        transport.adopt(connection);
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
      resolve(webSocket);
    });
    webSocket.addEventListener("error", () => {
      clearTimeout(deadline);
      reject(failure);
    });
  });
}
