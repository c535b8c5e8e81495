// Tells the application's answers from those of whatever stands in front of it. Only the first are evidence.
import type { Reply } from "../model/reply.ts";

/** Whether an answer is in the protocol's own format. Absent where the protocol has none. */
export type Recogniser = ((reply: Reply) => boolean) | undefined;

/** HTTP has these for turning a client away before its request is looked at. */
const POLICY_STATUSES = [403, 407, 421, 426, 451, 511];
const EXCERPT_BYTES = 4096;
const QUOTED_LENGTH = 160;

/** A gateway's word that it got no answer itself. CDNs have numbers of their own for that, from 520 on. */
export function saysUnavailable({ status }: Reply): boolean {
  return (status >= 502 && status <= 504) || (status >= 520 && status <= 530);
}

/**
 * One refusal that is a gateway's: an error page signed by the software that delivered it, or a refusal by policy in
 * a format that the protocol does not have. A 404 or a 500 is about the application even on a gateway's page.
 */
export function isGatewayRefusal(reply: Reply, recognises: Recogniser): boolean {
  const { status } = reply;
  if (status < 400 || status === 404 || (status >= 500 && status !== 511) || recognises?.(reply)) return false;
  return isSignedPage(reply) || (recognises !== undefined && POLICY_STATUSES.includes(status));
}

/** Watches one origin for a wall: one answer to every request, which shows no sign of the application. */
export class Wall {
  readonly #recognises: Recogniser;
  readonly #isProxied: boolean;
  #first: Reply | undefined;
  #isBreached = false;

  constructor(recognises: Recogniser, isProxied: boolean) {
    this.#recognises = recognises;
    this.#isProxied = isProxied;
  }

  /** The wall's answer, if nothing else has come so far. */
  get answer(): Reply | undefined {
    return this.#isBreached ? undefined : this.#first;
  }

  see(reply: Reply): void {
    if (this.#isBreached) return;
    this.#first ??= reply;
    this.#isBreached = reply.status !== this.#first.status || !this.#couldBeWall(reply);
  }

  #couldBeWall(reply: Reply): boolean {
    const { status } = reply;
    if (status < 200 || this.#recognises?.(reply)) return false;
    // A login page, or the default page of a site.
    if (status < 400) return isPage(reply);
    if (isSignedPage(reply) && status !== 500) return true;
    // An application that is asked at the wrong path, or crashes on everything, is still the application.
    if (status === 404 || status === 405 || (status >= 500 && status !== 511)) return false;
    return (
      (this.#recognises !== undefined && (status === 401 || POLICY_STATUSES.includes(status))) ||
      isPage(reply) ||
      (this.#isProxied && POLICY_STATUSES.includes(status)) ||
      /^(basic|bearer|digest|negotiate|ntlm)\b/i.test(reply.header("www-authenticate") ?? "") ||
      /\b(https|ssl|tls|alpn)\b|certificate/i.test(textOf(reply))
    );
  }
}

/** Quotes a gateway's answer, and says what may get us past it. It is redacted first, so that no cut splits a secret. */
export function describeObstacle(reply: Reply, url: URL, redact: (text: string) => string): string {
  const text = withoutMarkup(redact(reply.body.toString("utf8", 0, 8 * EXCERPT_BYTES)));
  const quoted = text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH).replace(/\S*$/, "")}…` : text;
  return `HTTP ${reply.status}${quoted && ` "${quoted}"`}; ${adviceOn(reply, text, url)}`;
}

function adviceOn({ status }: Reply, text: string, url: URL): string {
  const isPlain = url.protocol === "http:" || url.protocol === "ws:";
  if (/certificate/i.test(text) && !isPlain) return "give a client certificate with --cert and --key";
  if (isPlain && (status === 426 || /\b(https|ssl|tls)\b/i.test(text)))
    return `the port seems to want TLS, so use ${url.protocol.replace(":", "s")}://`;
  if (/\b(alpn|h2|http\/2)\b/i.test(text)) return "the port speaks only HTTP/2, and sigconform speaks HTTP/1.1";
  if (status === 413 || status === 414 || status === 431) return "raise the gateway's limit on size";
  if (status === 404 || status === 405 || status === 421) return "check the URL's host and base path";
  if (status < 400) return "check the URL, and give --header what a login needs";
  return "if a gateway wants credentials give them with --header, or else let these requests through it";
}

function isPage(reply: Reply): boolean {
  return /^\s*<(!doctype html|html|head|body|h1|title)\b/i.test(startOf(reply));
}

/** Gateways put their name under their own pages, and the same name in the header that says who answered. */
function isSignedPage(reply: Reply): boolean {
  if (!isPage(reply)) return false;
  const names = [reply.header("server"), reply.header("via")].flatMap((value) => /[a-z]{4,}/i.exec(value ?? "") ?? []);
  const end = reply.body.toString("utf8", Math.max(0, reply.body.length - EXCERPT_BYTES));
  const words = withoutMarkup(`${startOf(reply)} ${end}`)
    .toLowerCase()
    .split(/[^a-z]+/);
  return names.some((name) => words.includes(name.toLowerCase()));
}

function textOf(reply: Reply): string {
  return withoutMarkup(startOf(reply));
}

function startOf(reply: Reply): string {
  return reply.body.toString("utf8", 0, EXCERPT_BYTES);
}

function withoutMarkup(text: string): string {
  return text
    .replace(/<(style|script)\b.*?(<\/\1>|$)|<\/?[a-z!][^<>]*>/gis, " ")
    .replace(/\s+/g, " ")
    .trim();
}
