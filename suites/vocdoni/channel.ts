import { randomBytes } from "node:crypto";
import { type Context, isObject, type Message, type Reply, type Socket } from "../../harness/index.ts";
import { Answer } from "./answer.ts";

/** Makes a call's bytes at the moment of sending, since its timestamp ages. */
export type Draft = (id: string) => Pick<Message, "body" | "signed" | "specified">;

export interface Sending {
  id?: string;
  patienceMs?: number;
  /** Default: one that the channel keeps. */
  socket?: Socket;
  isReply?(reply: Reply): boolean;
}

/** How long the Go router was seen to stay silent on what it cannot parse. */
export const PATIENCE_MS = 2500;

const MAX_KEPT = 32;

/** The settings of the targets that have closed a socket under a lone call. Unlike `t.once`, it outlasts a restart. */
const closingTargets = new WeakSet<object>();

export const nonce = () => randomBytes(6).toString("hex");

/** A message of the server's own, such as a greeting or a heartbeat. */
export function isNotice({ json }: Reply): boolean {
  return isObject(json) && !["id", "response", "error", "ok"].some((member) => member in json);
}

/** Carries calls over the transport that the URL's scheme names. */
export class Channel {
  readonly isWebSocket: boolean;
  readonly #t: Context<object>;
  /** Sockets on which every call so far has succeeded under its own id. */
  readonly #idle: Socket[] = [];

  constructor(t: Context<object>) {
    this.#t = t;
    this.isWebSocket = t.url.protocol.startsWith("ws");
  }

  async send(draft: Draft, sending: Sending = {}): Promise<Answer> {
    const answer = await this.#carry(draft, sending);
    if (answer.bearsOnZeros) {
      const kept = await this.answersOnZeros();
      if (kept.length < MAX_KEPT) kept.push(answer);
    }
    return answer;
  }

  /** Those of the whole run so far, whichever check got them. */
  answersOnZeros(): Promise<Answer[]> {
    return this.#t.once("answers that bear on zeros", async () => []);
  }

  /**
   * A lone call takes the next answer whatever its id, so that a wrong id is seen and not waited out. That is only sound
   * on a socket with nothing left over from earlier calls, so after anything but a clean success a new one is opened.
   */
  async #carry(draft: Draft, sending: Sending): Promise<Answer> {
    if (!this.isWebSocket) return this.post(draft, sending);
    if (sending.socket) return this.#call(sending.socket, draft, sending);
    const idle = this.#idle.pop();
    const reused = idle?.open && !closingTargets.has(this.#t.settings) ? idle : undefined;
    if (!reused) idle?.close();
    const socket = reused ?? (await this.#t.socket());
    // The server may have been closing it after the last answer. The runner's second attempt then gets new sockets.
    const answer = await this.#call(socket, draft, sending).finally(() => {
      if (reused && !reused.open) closingTargets.add(this.#t.settings);
    });
    const isOwn = answer.outerId === answer.id || answer.innerId === answer.id;
    const isInDoubt = reused && (answer.isMissing ? !reused.open : !isOwn);
    if (isOwn && answer.succeeded) this.#idle.push(socket);
    else socket.close();
    return isInDoubt ? this.#carry(draft, sending) : answer;
  }

  /** Makes the next lone call open a socket of its own. */
  startAfresh(): void {
    for (const socket of this.#idle.splice(0)) socket.close();
  }

  post(draft: Draft, { id, patienceMs }: Sending = {}): Promise<Answer> {
    const headers = { "Content-Type": "application/json" };
    return timed(draft, id, (make) => this.#t.http(() => ({ ...make(), method: "POST", headers, patienceMs })));
  }

  /** One socket for several calls, where the transport has such a thing. */
  async connection(): Promise<Socket | undefined> {
    return this.isWebSocket ? this.#t.socket() : undefined;
  }

  #call(socket: Socket, draft: Draft, { id, patienceMs, isReply = (reply) => !isNotice(reply) }: Sending) {
    return timed(draft, id, (make) => socket.call(() => ({ ...make(), patienceMs, isReply })));
  }
}

async function timed(
  draft: Draft,
  givenId: string | undefined,
  transmit: (make: () => ReturnType<Draft>) => Promise<Reply>,
): Promise<Answer> {
  let [id, sentAt] = ["", 0];
  const reply = await transmit(() => {
    [id, sentAt] = [givenId ?? `req-${nonce()}`, Date.now()];
    return draft(id);
  });
  return new Answer(id, reply, sentAt);
}
