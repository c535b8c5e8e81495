// Puts a server on loopback at a distance, for the benchmark and the runs with many seeds.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const LOOPBACK_PORT = /(?<=127\.0\.0\.1:)\d+/g;

/** Holds back whatever a client sends for `delayMs()`, and keeps its order, as a network does. */
async function delayingProxy(port: number, delayMs: () => number) {
  const open = new Set<Socket>();
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ port, host: "127.0.0.1", noDelay: true });
    let arrived: Promise<unknown> = Promise.resolve();
    const later = (step: () => unknown) => {
      arrived = Promise.all([arrived, sleep(delayMs())]).then(step);
    };
    open.add(client);
    client.on("data", (bytes) => later(() => server.write(bytes))).on("error", () => {});
    client.on("close", () => open.delete(client) && later(() => server.destroy()));
    server.on("error", () => client.destroy()).pipe(client);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    proxy.close();
    for (const client of open) client.destroy();
  };
  return { port: (proxy.address() as AddressInfo).port, close };
}

/** Runs `use` with settings in which every URL on loopback leads through such a proxy. */
export async function atDistance<Settings, Value>(
  settings: Settings,
  delayMs: () => number,
  use: (distant: Settings) => Promise<Value>,
): Promise<Value> {
  const text = JSON.stringify(settings);
  const proxies = new Map<string, Awaited<ReturnType<typeof delayingProxy>>>();
  for (const port of new Set(text.match(LOOPBACK_PORT))) proxies.set(port, await delayingProxy(Number(port), delayMs));
  try {
    return await use(JSON.parse(text.replace(LOOPBACK_PORT, (port) => String(proxies.get(port)?.port))));
  } finally {
    for (const proxy of proxies.values()) proxy.close();
  }
}
