import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { dig } from "../base/json.ts";
import { messageOf, UsageError } from "../base/usage-error.ts";
import type { Incoming, ListenOptions, Outgoing } from "../model/reference.ts";

export interface Listening {
  server: Server;
  port: number;
  close(): Promise<void>;
}

const DEFAULT_MAX_BODY_BYTES = 1024 * 1024;
const REQUEST_TIMEOUT_MS = 30_000;
/** Some clients hold one connection through a whole flow, prompts and delays included, and never reconnect. */
const IDLE_MS = 300_000;

/** An HTTP server that hands over each request with its exact bytes. A handler that throws gives a 500. */
export async function listen(
  handle: (request: Incoming) => Outgoing | Promise<Outgoing>,
  options: ListenOptions & { host: string; onError(error: unknown): void },
): Promise<Listening> {
  const { maxBodyBytes = DEFAULT_MAX_BODY_BYTES, tooLarge = { status: 413 } } = options;
  const onRequest = (request: IncomingMessage, response: ServerResponse) => {
    const chunks: Buffer[] = [];
    let size = 0;
    // The rest of an oversized body is read and dropped: closing on it would lose the answer to a reset.
    const refuse = () => response.headersSent || respond(response, tooLarge);
    if (Number(request.headers["content-length"]) > maxBodyBytes) refuse();
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxBodyBytes) refuse();
      else chunks.push(chunk);
    });
    request.on("end", async () => {
      if (response.headersSent) return;
      try {
        respond(response, await handle(incoming(request, Buffer.concat(chunks))));
      } catch (error) {
        options.onError(error);
        respond(response, { status: 500 });
      }
    });
  };
  const limits = { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS, keepAliveTimeout: IDLE_MS };
  const server = options.tls
    ? createTlsServer({ ...limits, ...options.tls }, onRequest)
    : createServer(limits, onRequest);

  // Upgraded connections are no longer the server's own, so all are tracked here.
  const connections = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    connections.add(socket);
    socket.once("close", () => connections.delete(socket));
  });
  try {
    await once(server.listen(options.port ?? 0, options.host), "listening");
  } catch (error) {
    const problem = dig(error, "code") === "EADDRINUSE" ? "the port is in use; 0 picks a free one" : messageOf(error);
    throw new UsageError(`cannot listen on ${options.host}:${options.port}: ${problem}`);
  }
  return {
    server,
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of connections) socket.destroy();
      }),
  };
}

function incoming(request: IncomingMessage, body: Buffer): Incoming {
  const [, path = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
  const rawHeaders = request.rawHeaders.flatMap((name, at, all) =>
    at % 2 ? [] : [[name, all[at + 1] ?? ""] as const],
  );
  return {
    method: request.method ?? "",
    path,
    query,
    headers: request.headers as Incoming["headers"],
    rawHeaders,
    body,
  };
}

function respond(response: ServerResponse, { status, headers, body = "" }: Outgoing): void {
  response.writeHead(status, { ...headers, "Content-Length": Buffer.byteLength(body) });
  response.end(body);
}
