import { createSecureContext, rootCertificates } from "node:tls";
import { Agent, type Dispatcher, EnvHttpProxyAgent } from "undici";
import type { Proxies } from "../settings/proxies.ts";

export interface TlsOptions {
  /** Trust anchors in PEM, beside the system's. */
  ca?: string[];
  insecure?: boolean;
  /** A client certificate and its key, in PEM. */
  cert?: string;
  key?: string;
}

export const MAX_BODY_BYTES = 8 * 1024 * 1024;

/** Well under the idle limit of any known server, so that a pooled connection is rarely stale. */
const IDLE_MS = 100;

export interface ConnectionOptions {
  url: URL;
  tls: TlsOptions;
  proxies: Proxies;
  timeoutMs: number;
  /** A server that we started: only its own CA is trusted if it has one. */
  isOurs: boolean;
}

export function createDispatcher({ url, tls, proxies, timeoutMs, isOurs }: ConnectionOptions): Dispatcher {
  // Made once: parsing the system's roots again for each connection would cost more than the handshake.
  const ca = tls.ca?.length ? [...tls.ca, ...(isOurs ? [] : rootCertificates)] : undefined;
  const secureContext = ca || tls.cert ? createSecureContext({ ca, cert: tls.cert, key: tls.key }) : undefined;
  const connect = { secureContext, rejectUnauthorized: !tls.insecure, timeout: timeoutMs };
  const options = {
    connect,
    keepAliveTimeout: IDLE_MS,
    keepAliveMaxTimeout: IDLE_MS,
    // One deadline covers the whole exchange, since these two would let a trickling answer go on for ever.
    headersTimeout: 0,
    bodyTimeout: 0,
    webSocket: { maxPayloadSize: MAX_BODY_BYTES },
  };
  if (!proxies.http && !proxies.https) return new Agent(options);
  return new EnvHttpProxyAgent({
    ...options,
    httpProxy: proxies.http?.url.href ?? "",
    httpsProxy: proxies.https?.url.href ?? "",
    requestTls: connect,
    // Many proxies allow CONNECT to port 443 only, so plain HTTP is forwarded. An upgrade would not survive that.
    proxyTunnel: url.protocol === "ws:",
  });
}
