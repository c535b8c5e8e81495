// Targets that try to exhaust the harness. Each gives the function that `withProxy` wraps around an exchange.
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import type { Around } from "./processes.ts";

const MIB = 1024 * 1024;
const spaces = Buffer.alloc(MIB, " ");

function* endless() {
  for (;;) yield spaces;
}

export function badTargets(): Record<string, Around> & { padsEveryAnswer: Around } {
  const bomb = Buffer.concat(Array(1024).fill(gzipSync(spaces)));
  return {
    hangs: () => new Promise(() => {}),
    streamsWithoutEnd: () => ({ status: 200, body: Readable.from(endless()) }),
    sendsGigabyteBomb: () => ({ status: 200, headers: { "content-encoding": "gzip" }, body: bomb }),
    // Valid JSON just under the cap, so that the whole run goes on.
    async padsEveryAnswer(_, forward) {
      const { status, body } = await forward();
      const padded = Buffer.concat([body, ...Array(7).fill(spaces)]);
      return { status, headers: { "content-type": "application/json" }, body: padded };
    },
  };
}
