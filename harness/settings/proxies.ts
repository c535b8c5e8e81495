// The proxy variables, as curl reads them.
import { BlockList, isIP } from "node:net";
import { UsageError } from "../base/usage-error.ts";

export interface NamedProxy {
  /** The environment variable that names it. */
  variable: string;
  url: URL;
}

export interface Proxies {
  http?: NamedProxy;
  https?: NamedProxy;
  /** The entries of NO_PROXY. */
  except?: string[];
}

/** As in undici and npm, the proxy for HTTP also carries HTTPS unless that has its own. */
export function readProxies(): Proxies {
  const http = readProxy("http_proxy");
  const except = readVariable("no_proxy")
    ?.value.toLowerCase()
    .split(/[\s,]+/);
  return { http, https: readProxy("https_proxy") ?? http, except };
}

export function proxyFor({ http, https, except = [] }: Proxies, url: URL): NamedProxy | undefined {
  const isTls = url.protocol === "https:" || url.protocol === "wss:";
  const proxy = isTls ? https : http;
  if (!proxy) return undefined;
  const [host, port] = [bare(url.hostname), url.port || (isTls ? "443" : "80")];
  return except.some((entry) => names(entry, host, port)) ? undefined : proxy;
}

/** A proxy that is down or refuses looks just like a target that is. */
export function proxyHint(proxies: Proxies, url: URL): string {
  const proxy = proxyFor(proxies, url);
  if (!proxy) return "";
  return `; ${proxy.variable} sends requests through the proxy ${proxy.url.host} unless NO_PROXY names ${url.hostname}`;
}

/** An entry is `*`, a domain, an address or a CIDR range. Node's own tools also take `*.` before it and a port after it. */
function names(entry: string, host: string, port: string): boolean {
  if (entry === "*") return true;
  const [, name = entry, ownPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (ownPort !== port) return false;
  const [base = "", bits] = name.split("/").map(bare);
  const version = isIP(host);
  if (version === 0) return base !== "" && `.${host}`.endsWith(`.${base.replace(/^\*?\./, "")}`);
  const width = version === 4 ? 32 : 128;
  if (isIP(base) !== version || !/^\d+$/.test(bits ?? "0") || Number(bits) > width) return false;
  const [range, family] = [new BlockList(), version === 4 ? "ipv4" : "ipv6"] as const;
  range.addSubnet(base, Number(bits ?? width), family);
  return range.check(host, family);
}

function bare(host: string): string {
  return host.replace(/^\[|\]$|\.$/g, "");
}

function readProxy(name: string): NamedProxy | undefined {
  const found = readVariable(name);
  if (!found) return undefined;
  const { variable, value } = found;
  // curl takes host:port for an HTTP proxy, so many machines have it set that way.
  const text = value.includes("://") ? value : `http://${value}`;
  if (/^(https?|socks5?):/i.test(text) && URL.canParse(text)) return { variable, url: new URL(text) };
  // The value is left out, as it may hold a password.
  throw new UsageError(`the variable ${variable} is not the URL of an http, https or socks5 proxy`);
}

/** The lower-case name comes first, unless it is empty. */
function readVariable(name: string): { variable: string; value: string } | undefined {
  return [name, name.toUpperCase()]
    .map((variable) => ({ variable, value: process.env[variable]?.trim() ?? "" }))
    .find(({ value }) => value !== "");
}
