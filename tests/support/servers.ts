// Servers on loopback that live for one test.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { startServer } from "../../library/index.ts";

export async function reference(protocol, options = {}) {
  const server = await startServer(protocol, options);
  onTestFinished(server.close);
  return server;
}

export async function listening(server, scheme = "http") {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(stop);
  return {
    url: `${scheme}://127.0.0.1:${port}`,
    port,
    stop,
    resume: () => void (server.listening || server.listen(port, "127.0.0.1")),
  };
}

/** `handle` gets Node's request, with its `body` read, and response. */
export function httpServer(handle) {
  return listening(
    createServer(async (incoming, response) => {
      incoming.body = await buffer(incoming).catch(() => Buffer.alloc(0));
      await handle(incoming, response);
    }),
  );
}

export const tcpServer = (onConnection) => listening(createTcpServer(onConnection));

/** A proxy in front of `url`. `intercept` may answer by itself, or call `forward` (with another path, if it likes). */
export function inFrontOf(url, intercept) {
  return httpServer((incoming, response) => {
    const forward = async ({ path = incoming.url, headers: extra = {}, change = (body) => body } = {}) => {
      const { hostname, port } = new URL(url);
      const outgoing = request({ hostname, port, path, method: incoming.method, headers: incoming.headers });
      const [answer] = await once(outgoing.end(incoming.body), "response").catch(() => []);
      if (!answer) return response.destroy();
      const { "content-length": _, ...headers } = answer.headers;
      const body = change(await buffer(answer), answer.statusCode);
      response.writeHead(answer.statusCode, { ...headers, ...extra }).end(body);
    };
    return intercept(incoming, response, forward);
  });
}

/** A loopback URL at which nothing listens. */
export async function deadUrl() {
  const { url, stop } = await tcpServer(() => {});
  stop();
  return url;
}
