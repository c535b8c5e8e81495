import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, request } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export interface Asked {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface Answer<Body = Buffer> {
  status: number;
  headers?: IncomingHttpHeaders;
  body: Body;
}

/** Gets each request, and the function that forwards it. */
export type Around = (
  request: Asked,
  forward: () => Promise<Answer>,
) => Answer<Buffer | Readable> | Promise<Answer<Buffer | Readable>>;

/** An exchange as it is saved for replay, with its body in base64. */
export type Recorded = Omit<Asked, "body"> & { body: string; status: number };

export const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
export const CLI = here("../../dist/cli/main.js");

const REPORT_USAGE =
  "data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))";

/** What a whole Node process takes. It must exit with `exits`. */
export async function timed(args: readonly (string | number)[], exits = 0) {
  const started = performance.now();
  const child = spawn(process.execPath, ["--import", REPORT_USAGE, ...args.map(String)], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, "close")]);
  if (code !== exits) throw new Error(`${args.join(" ")} exited with ${code}: ${stderr}`);
  const usage: NodeJS.ResourceUsage = JSON.parse(stderr.trim().split("\n").at(-1) ?? "");
  return {
    ms: Math.round(performance.now() - started),
    cpuMs: Math.round((usage.userCPUTime + usage.systemCPUTime) / 1000),
    peakMb: Math.round(usage.maxRSS / 1024),
  };
}

/** Runs `use` against a reference server that is new, and in a process of its own. `serve` are that command's arguments. */
export async function withFreshServer<Value>(use: (url: string) => Promise<Value>, serve = ["didery"]): Promise<Value> {
  const server = spawn(process.execPath, [CLI, "serve", ...serve, "--port", "0"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [line] = await once(server.stdout, "data");
  server.stdout.resume();
  try {
    return await use(/http:\S+/.exec(line)?.[0] ?? "");
  } finally {
    server.kill();
  }
}

/** Runs `use` against a proxy in front of `url`. */
export async function withProxy<Value>(
  url: string,
  around: Around,
  use: (url: string) => Promise<Value>,
): Promise<Value> {
  const proxy = createServer(async (incoming, response) => {
    const { method = "", url: path = "", headers } = incoming;
    const body = await buffer(incoming);
    const answer = await around({ method, path, headers, body }, async () => {
      const [forwarded] = await once(request(url + path, { method, headers }).end(body), "response");
      return { status: forwarded.statusCode, headers: forwarded.headers, body: await buffer(forwarded) };
    });
    response.writeHead(answer.status, answer.headers);
    if (answer.body instanceof Readable) answer.body.pipe(response);
    else response.end(answer.body);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  try {
    return await use(`http://127.0.0.1:${(proxy.address() as AddressInfo).port}`);
  } finally {
    proxy.close();
  }
}

export const ratio = (a: number, b: number) => Math.round((a / b) * 100) / 100;

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}
