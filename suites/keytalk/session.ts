import type { Context, Reply, Request } from "../../harness/index.ts";
import { keyBlocksIn, packagePassword } from "../../wire/keytalk/package.ts";
import { atLeast, COOKIE, SINCE, sessionIdIn } from "../../wire/keytalk/values.ts";
import { Answer } from "./answer.ts";

/** A parameter that is undefined is left out. */
export type Parameters = Record<string, string | undefined>;

export interface CallOptions {
  /** Default: the one that the specification gives for the call at this version. */
  method?: string;
  /** In place of the session's own id. `null` sends none. */
  id?: string | null;
}

const MIN_TELLING_LENGTH = 8;

export function formText(parameters: Parameters): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return new URLSearchParams(given).toString();
}

export function formRequest(method: string, path: string, parameters: Parameters): Request {
  const form = formText(parameters);
  if (method === "GET") return { method, path: form ? `${path}?${form}` : path };
  return { method, path, headers: { "Content-Type": "application/x-www-form-urlencoded" }, body: form };
}

/** With microseconds, as in the specification's example. */
export const utcNow = (offsetMs = 0): string => new Date(Date.now() + offsetMs).toISOString().replace("Z", "000Z");

/** One RCDP conversation. It is ended with eoc when the check ends. */
export class Session {
  version: string;
  id: string | undefined;
  /** The id with which the latest call was made, should the server have changed it since. */
  previousId: string | undefined;
  /** Who last got OK in it. */
  user: string | undefined;
  readonly #t: Context<unknown>;
  /** Those of a load balancer, say. */
  readonly #otherCookies = new Map<string, string>();
  #isOpen = false;

  constructor(t: Context<unknown>, version: string) {
    this.#t = t;
    this.version = version;
    t.cleanup(() => this.end());
  }

  async end(): Promise<void> {
    if (this.#isOpen) await this.call("eoc");
  }

  methodOf(action: string, parameters: Parameters = {}): string {
    const hasSecrets = action === "authentication" || action === "change-password";
    return "csr" in parameters || (hasSecrets && atLeast(this.version, SINCE.post)) ? "POST" : "GET";
  }

  call(action: string, parameters: Parameters = {}, options: CallOptions = {}): Promise<Answer> {
    const method = options.method ?? this.methodOf(action, parameters);
    return this.send(action, formRequest(method, `/rcdp/${this.version}/${action}`, parameters), options);
  }

  handshake(utc = utcNow()): Promise<Answer> {
    return this.call("handshake", { "caller-utc": utc });
  }

  async send(action: string, request: Request, { id = this.id }: CallOptions = {}): Promise<Answer> {
    const cookies = [...(typeof id === "string" ? [`${COOKIE}=${id}`] : []), ...this.#otherCookies.values()];
    const headers = { ...request.headers, ...(cookies.length > 0 ? { Cookie: cookies.join("; ") } : {}) };
    const answer = new Answer(action, await this.#t.http({ ...request, headers }));
    const isOwn = id === this.id;
    if (isOwn) this.previousId = id;
    // It may be nearly the real one.
    else if (id && id.length >= MIN_TELLING_LENGTH) this.#t.secret(id);
    this.#takeCookies(answer.reply, isOwn && (answer.succeeded || answer.status === "auth-result") && action !== "eoc");
    if (isOwn && answer.status === "eoc") this.#isOpen = false;
    // No call revokes one.
    if (action === "cert" && answer.succeeded)
      this.#t.leftBehind(`certificates issued to ${this.user ?? "sessions that had not authenticated"}`);
    hideBareKeys(this.#t, answer.get("cert"));
    return answer;
  }

  #takeCookies(reply: Reply, isKept: boolean): void {
    for (const header of [reply.headers["set-cookie"] ?? []].flat().slice(0, 10)) {
      const [pair, name] = /^([\w.-]+)=[!-:<-~]{0,1000}/.exec(header) ?? [];
      const id = name === COOKIE ? sessionIdIn(pair) : undefined;
      // The id opens the private key.
      if (id) for (const secret of [id, packagePassword(id)]) this.#t.secret(secret);
      if (!isKept || !pair || !name) continue;
      if (name !== COOKIE && this.#otherCookies.size < 10) this.#otherCookies.set(name, pair);
      if (id) [this.id, this.#isOpen] = [id, true];
    }
  }
}

/** A faulty server's key may be unencrypted, or under a password that anyone can guess. */
export function hideBareKeys(t: Context<unknown>, text: unknown): void {
  if (typeof text !== "string" || text.length > 100_000) return;
  for (const block of keyBlocksIn(text)) t.secret(block.text);
  if (/^[A-Za-z\d+/=\s]{500,}$/.test(text)) t.secret(text);
}
