import type { Reply } from "./reply.ts";
import type { Fresh, Request } from "./request.ts";

export interface Message extends Pick<Request, "signed" | "specified" | "plain" | "patienceMs"> {
  /** A string goes in a text frame, and bytes in a binary one. */
  body: Uint8Array | string;
  /** Picks this message's reply when several are under way. Default: the next that no other call claims. */
  isReply?(reply: Reply): boolean;
}

export interface Socket {
  readonly open: boolean;
  /** The latest few messages that were no call's reply. */
  readonly unclaimed: readonly Reply[];
  /** Sends a message and waits for its reply, whose header `frame` is `text` or `binary`. */
  call(message: Fresh<Message>): Promise<Reply>;
  close(): void;
}
