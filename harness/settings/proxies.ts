import { UsageError } from "../usage-error.ts";

export interface Proxy {
  /** The environment variable that names it. */
  variable: string;
  url: URL;
}

export interface Proxies {
  http?: Proxy;
  https?: Proxy;
}

/** As in undici and npm, the proxy for HTTP also carries HTTPS unless that has its own. */
export function readProxies(): Proxies {
  const http = readProxy("http_proxy");
  return { http, https: readProxy("https_proxy") ?? http };
}

/** A proxy that is down or refuses looks just like a target that is. */
export function proxyHint(proxies: Proxies, { protocol, hostname }: URL): string {
  const proxy = protocol === "https:" || protocol === "wss:" ? proxies.https : proxies.http;
  return proxy ? `; ${proxy.variable} sends requests through ${proxy.url.host} unless NO_PROXY names ${hostname}` : "";
}

function readProxy(name: string): Proxy | undefined {
  const variable = [name, name.toUpperCase()].find((each) => process.env[each]?.trim());
  if (variable === undefined) return undefined;
  const value = process.env[variable]?.trim() ?? "";
  // curl takes host:port for an HTTP proxy, so many machines have it set that way.
  const text = value.includes("://") ? value : `http://${value}`;
  if (/^(https?|socks5?):/i.test(text) && URL.canParse(text)) return { variable, url: new URL(text) };
  // The value is left out, as it may hold a password.
  throw new UsageError(`the variable ${variable} is not the URL of an http, https or socks5 proxy`);
}
