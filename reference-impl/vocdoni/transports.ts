import type { Server } from "node:http";
import { WebSocketServer } from "ws";
import type { Host, Incoming, Outgoing } from "../../harness/index.ts";
import type { Config } from "./config.ts";
import type { Gateway } from "./gateway.ts";
import { Refusal } from "./refusal.ts";
import type { Rules } from "./rules.ts";

const MAX_MESSAGE_BYTES = 1024 * 1024;
/** Answers pile up for a client that sends calls and reads nothing. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const NORMAL_CLOSURE = 1000;
const INTERNAL_ERROR = 1011;

/** Dates an answer by the gateway's own clock, so that a client can tell when that is set. */
const dateOf = (gateway: Gateway) => new Date(gateway.now() * 1000).toUTCString();

/** Serves HTTP POST and WebSocket on one port, and gives its HTTP origin. */
export async function listen(gateway: Gateway, host: Host<Rules, Config>): Promise<string> {
  const tooLarge = {
    status: 413,
    headers: { "Content-Type": "application/json" },
    get body() {
      return gateway.write({ id: "", result: new Refusal("limit", `A call has ${MAX_MESSAGE_BYTES} bytes at most`) });
    },
  };
  const { url, server } = await host.listen(
    async (request) => {
      const { headers, ...answer } = await answerHttp(request, gateway, host.rules);
      // Wallets live in browsers, and a call carries all of its own authority.
      const cors = { "Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "Content-Type" };
      return { ...answer, headers: { ...headers, ...cors, Date: dateOf(gateway) } };
    },
    { maxBodyBytes: MAX_MESSAGE_BYTES, tooLarge },
  );
  acceptWebSockets(server, gateway, host);
  return url;
}

async function answerHttp({ method, path, body }: Incoming, gateway: Gateway, rules: Rules): Promise<Outgoing> {
  const plain = { "Content-Type": "text/plain" };
  if (path === "/ping") return { status: 200, headers: plain, body: rules.pong };
  if (!rules.paths.includes(path)) return { status: 404, headers: plain, body: "Calls go to /dvote\n" };
  if (method === "OPTIONS") return { status: 200 };
  const { status, messages } = await gateway.answer(body, {});
  if (messages.length === 0) return new Promise(() => {});
  return { status, headers: { "Content-Type": "application/json" }, body: messages[0] };
}

function acceptWebSockets(server: Server, gateway: Gateway, host: Host<Rules, Config>): void {
  const { rules, config } = host;
  const sockets: WebSocketServer = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_MESSAGE_BYTES,
    verifyClient({ req }, decide) {
      if (!rules.paths.includes(req.url?.split("?")[0] ?? "")) decide(false, 404);
      else decide(sockets.clients.size < config.maxSockets, 429);
    },
  });
  sockets.on("headers", (headers) => headers.push(`Date: ${dateOf(gateway)}`));
  server.on("upgrade", (request, connection, head) =>
    sockets.handleUpgrade(request, connection, head, (socket) => {
      // ws has already answered a broken or oversized frame with its close code.
      socket.on("error", () => {});
      socket.on("message", async (body: Buffer) => {
        if (socket.bufferedAmount > MAX_UNREAD_BYTES) return socket.terminate();
        try {
          const path = request.url?.split("?")[0] ?? "";
          await host.handle(
            { method: "WS", path, query: "", headers: { host: request.headers.host }, body },
            async () => {
              const { status, messages, closes } = await gateway.answer(body, socket);
              for (const message of messages) socket.send(message, { binary: rules.binaryFrames });
              if (closes) socket.close(NORMAL_CLOSURE);
              return { status, headers: { "Content-Type": "application/json" }, body: messages[0] };
            },
          );
        } catch {
          socket.close(INTERNAL_ERROR);
        }
      });
    }),
  );
}
