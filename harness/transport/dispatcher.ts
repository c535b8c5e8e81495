import { readFileSync } from "node:fs";
import { unescape as unescapePercent } from "node:querystring";
import tlsModule, { createSecureContext } from "node:tls";
import { Agent, buildConnector, type Dispatcher, Pool, ProxyAgent } from "undici";
import type { TlsOptions } from "../model/target.ts";
import { type NamedProxy, type Proxies, proxyFor } from "../settings/proxies.ts";
import { passOverInterimAnswers } from "./interim.ts";

export const MAX_BODY_BYTES = 8 * 1024 * 1024;

/** Under the idle limit of any known server, so that a pooled connection is rarely stale, and above a distant round trip. */
const IDLE_MS = 900;

export interface ConnectionOptions {
  url: URL;
  tls: TlsOptions;
  proxies: Proxies;
  timeoutMs: number;
  /** A server that we started: only its own CA is trusted if it has one. */
  isOurs: boolean;
}

/** One dispatcher for direct connections, and one for each proxy. */
export class Dispatchers {
  readonly #options: ConnectionOptions;
  readonly #made = new Map<NamedProxy | undefined, Dispatcher>();
  readonly #retired: Dispatcher[] = [];

  constructor(options: ConnectionOptions) {
    this.#options = options;
  }

  to(url: URL): Dispatcher {
    const proxy = proxyFor(this.#options.proxies, url);
    const dispatcher = this.#made.get(proxy) ?? createDispatcher(this.#options, proxy);
    this.#made.set(proxy, dispatcher);
    return dispatcher;
  }

  /** Later requests get new connections. Those under way keep theirs. */
  renew(): void {
    this.#retired.push(...this.#made.values());
    this.#made.clear();
  }

  async destroy(): Promise<void> {
    await Promise.all([...this.#retired, ...this.#made.values()].map((dispatcher) => dispatcher.destroy()));
  }
}

function createDispatcher(
  { url, tls, timeoutMs, isOurs }: ConnectionOptions,
  proxy: NamedProxy | undefined,
): Dispatcher {
  // Made once: parsing the system's roots again for each connection would cost more than the handshake.
  const ca = tls.ca?.length ? [...tls.ca, ...(isOurs ? [] : defaultAnchors())] : undefined;
  const trusting = (identity: Pick<TlsOptions, "cert" | "key">) => ({
    secureContext: ca || identity.cert ? createSecureContext({ ca, ...identity }) : undefined,
    rejectUnauthorized: !tls.insecure,
    timeout: timeoutMs,
  });
  const toTarget = trusting({ cert: tls.cert, key: tls.key });
  const options = {
    factory: tolerantPool,
    keepAliveTimeout: IDLE_MS,
    keepAliveMaxTimeout: IDLE_MS,
    // One deadline covers the whole exchange, since these two would let a trickling answer go on for ever.
    headersTimeout: 0,
    bodyTimeout: 0,
    webSocket: { maxPayloadSize: MAX_BODY_BYTES },
  };
  if (!proxy) return new Agent({ ...options, connect: buildConnector(toTarget) });

  // undici throws on a % that begins no escape. curl takes it as it stands.
  const uri = new URL(proxy.url);
  const [user = "", password = ""] = [uri.username, uri.password].map(unescapePercent);
  Object.assign(uri, { username: encodeURIComponent(user), password: encodeURIComponent(password) });
  return new ProxyAgent({
    ...options,
    uri: uri.href,
    token: user || password ? `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` : undefined,
    requestTls: toTarget,
    proxyTls: trusting({}),
    // Many proxies allow CONNECT to port 443 only, so plain HTTP is forwarded. An upgrade would not survive that.
    proxyTunnel: url.protocol === "ws:",
  });
}

function tolerantPool(origin: string | URL, options: object): Dispatcher {
  const { connect } = options as { connect: buildConnector.connector };
  return new Pool(origin, {
    ...options,
    connect: (to, done) =>
      connect(to, (...outcome) => {
        if (outcome[1]) passOverInterimAnswers(outcome[1]);
        done(...outcome);
      }),
  });
}

/** What Node would have trusted, had no CA been given. */
function defaultAnchors(): string[] {
  const { getCACertificates } = tlsModule as { getCACertificates?(type: string): string[] };
  if (getCACertificates) return getCACertificates("default");
  try {
    return [...tlsModule.rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? "", "utf8")];
  } catch {
    // The variable is not set, or Node has already warned about its file.
    return [...tlsModule.rootCertificates];
  }
}
