import type { Duplex } from "node:stream";

const INTERIM = /^HTTP\/1\.[01] 1(?!01)\d\d/;
const SHORTEST_INTERIM = "HTTP/1.1 100";
const MAX_HEAD_BYTES = 16 * 1024;

/** HTTP lets a server say "100 Continue" unasked, and undici hangs up on that. So it never gets to see one. */
export function passOverInterimAnswers(socket: Duplex): void {
  const [push, write] = [socket.push.bind(socket), socket.write.bind(socket)];
  /** The start of an answer, while it may still be an interim one. */
  let head: Buffer | undefined;

  socket.write = ((...args: Parameters<typeof write>) => {
    head ??= Buffer.alloc(0);
    return write(...args);
  }) as typeof write;

  socket.push = (chunk: Buffer | null) => {
    if (head === undefined || chunk === null) return push(chunk);
    head = Buffer.concat([head, chunk]);
    while (mayBeInterim(head)) {
      const end = head.indexOf("\r\n\r\n");
      if (end >= 0) head = head.subarray(end + 4);
      else if (head.length < MAX_HEAD_BYTES) return true;
      else break;
    }
    const answer = head;
    head = undefined;
    return push(answer);
  };
}

function mayBeInterim(head: Buffer): boolean {
  const start = head.toString("latin1", 0, SHORTEST_INTERIM.length);
  return INTERIM.test(start + SHORTEST_INTERIM.slice(start.length));
}
