import type { Reply } from "./reply.ts";
import type { HeaderLine } from "./request.ts";

/** Why a check sent a request. A `probe` tries a misreading. */
export type Role = "check" | "setup" | "twin" | "altered" | "probe" | "cleanup";

/** One request and what came of it, before redaction. */
export interface Exchange {
  /** The id of the check that sent it. */
  owner: string;
  role: Role;
  /** What the check called this step. */
  label?: string;
  /** `WS` for a WebSocket message. */
  method: string;
  url: string;
  headers: Record<string, string>;
  /** Where a name is repeated: the lines that `headers` shows joined. */
  headerLines?: readonly HeaderLine[];
  body: Buffer;
  splitAt?: readonly number[];
  signed?: Uint8Array | string;
  specified?: Uint8Array | string;
  plain?: string;
  startedAt: number;
  durationMs: number;
  /** False until a connection took the request. */
  delivered: boolean;
  /** Another request was under way at the same time. */
  overlapped: boolean;
  reply?: Reply;
  /** Why there is no reply. */
  problem?: string;
}

/** Who sends, and where the record goes. */
export interface Sender {
  readonly id: string;
  readonly role: Role;
  readonly label: string | undefined;
  record(exchange: Exchange): void;
}
