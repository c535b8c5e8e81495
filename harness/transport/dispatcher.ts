import { createSecureContext, rootCertificates } from "node:tls";
import { Agent, type Dispatcher, EnvHttpProxyAgent } from "undici";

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

const PROXY_VARIABLES = ["http_proxy", "HTTP_PROXY", "https_proxy", "HTTPS_PROXY"];

export function createDispatcher(tls: TlsOptions, timeoutMs: number, isOurs: boolean): Dispatcher {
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
  if (isOurs || !PROXY_VARIABLES.some((name) => process.env[name])) return new Agent(options);
  // Many proxies allow CONNECT to port 443 only, so plain HTTP is forwarded instead.
  return new EnvHttpProxyAgent({ ...options, requestTls: connect, proxyTunnel: false });
}
