import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const CLI = here("../dist/cli/main.js");

/** The wall time of a whole Node process in milliseconds. It must exit with `exits`. */
export async function timed(args, exits = 0) {
  const started = performance.now();
  const child = spawn(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"] });
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, "close")]);
  if (code !== exits) throw new Error(`${args.join(" ")} exited with ${code}: ${stderr}`);
  return { ms: performance.now() - started, stderr };
}

/** Runs `use` against a reference server that is new, and in a process of its own. */
export async function withFreshServer(use) {
  const server = spawn(process.execPath, [CLI, "serve", "didery", "--port", "0"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [line] = await once(server.stdout, "data");
  server.stdout.resume();
  try {
    return await use(/http:\S+/.exec(line)[0]);
  } finally {
    server.kill();
  }
}

/** Runs `use` against a proxy in front of `url`. `around` gets each request and the function that forwards it. */
export async function withProxy(url, around, use) {
  const proxy = createServer(async (incoming, response) => {
    const { method, url: path, headers } = incoming;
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
    return await use(`http://127.0.0.1:${proxy.address().port}`);
  } finally {
    proxy.close();
  }
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
