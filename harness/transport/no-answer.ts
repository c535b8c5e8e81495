import { dig } from "../base/json.ts";
import { messageOf } from "../base/usage-error.ts";

export type Loss = "unreachable" | "closed" | "timeout" | "not-http" | "gateway";

/** A request got no answer from the server itself. The runner finds out why before anyone is blamed. */
export class NoAnswer extends Error {
  readonly loss: Loss;

  constructor(loss: Loss, message: string) {
    super(message);
    this.loss = loss;
  }
}

/** The request was not sent, because another went unanswered or the user stopped the run. */
export class Halted extends Error {}

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_(UNTRUSTED|SIGNATURE|REVOKED)|INVALID_(CA|PURPOSE)/;

/** Puts a network error into words that name the cause and, where there is one, the flag that fixes it. */
export function classify(error: unknown, delivered: boolean): NoAnswer {
  const code = String(dig(error, "code") ?? dig(error, "cause", "code") ?? "");
  const detail = messageOf(error).trim().split("\n")[0] || code;
  if (isProxyRefusal(error)) {
    return unreachable(
      detail.includes("(407)")
        ? "the proxy answered 407, and wants a valid user name and password in its URL"
        : `the proxy refused to connect, with status ${/\d{3}/.exec(detail)}`,
    );
  }
  // A port without TLS answers with a frame of settings, whose length begins with two zero bytes.
  if (code.endsWith("NO_APPLICATION_PROTOCOL") || String(dig(error, "data")).startsWith("\0\0")) {
    return unreachable(
      "the port speaks only HTTP/2, and sigconform speaks HTTP/1.1; allow that on the server or its gateway",
    );
  }
  if (UNTRUSTED.test(code)) {
    return unreachable(`the server's certificate is not trusted (${detail}); give its CA with --ca, or use --insecure`);
  }
  if (/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID|CERT_ALTNAME/.test(code)) {
    return unreachable(`the server's certificate is not valid here (${detail}); fix it, or use --insecure`);
  }
  if (/CERTIFICATE_REQUIRED|ALERT_(BAD_CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/.test(code)) {
    return unreachable(
      `the TLS handshake failed (${code}); if the server wants a client certificate, give --cert and --key`,
    );
  }
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code)) {
    return unreachable("the server does not speak TLS on this port; try a URL without it");
  }
  if (code === "ECONNREFUSED") return unreachable("the connection was refused");
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return unreachable("the host name does not resolve");
  if (code.startsWith("HPE_") || /HTTPParserError|HeadersOverflowError/.test(String(dig(error, "name")))) {
    return new NoAnswer("not-http", `the answer is not valid HTTP (${detail})`);
  }
  if (code.startsWith("ERR_SSL_")) {
    return unreachable(`TLS failed: ${code.slice("ERR_SSL_".length).replaceAll("_", " ").toLowerCase()}`);
  }
  return delivered
    ? new NoAnswer("closed", `the connection was closed without a complete answer (${detail})`)
    : unreachable(`no connection could be made (${detail})`);
}

/** undici has no code for this, and files a 407 under invalid arguments. */
export function isProxyRefusal(error: unknown): boolean {
  return /^Proxy (response|Authentication Required) \(\d{3}\)/.test(messageOf(error));
}

function unreachable(message: string): NoAnswer {
  return new NoAnswer("unreachable", message);
}
