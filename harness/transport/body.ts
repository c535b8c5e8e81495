import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { MAX_BODY_BYTES } from "./dispatcher.ts";

const SMALL_BYTES = 256 * 1024;
const LARGE_BODIES_KEPT = 2;

let largeBodies = 0;
let collect: (() => void) | undefined;

/** Left to itself, V8 lets some 200 MB of bodies and their texts pile up, which a small CI runner may not have. */
function collectGarbage(): void {
  if (!collect) setFlagsFromString("--expose-gc");
  collect ??= runInNewContext("gc") as () => void;
  collect();
}

/** Gathers an answer's pieces. Those of a large one are copied as they come, so that they are not all held as well. */
export class Body {
  size = 0;
  #pieces: Buffer[] = [];
  /** Memory that is never written to costs nothing. */
  #large: Buffer | undefined;

  add(piece: Buffer): void {
    if (!this.#large && this.size + piece.length > SMALL_BYTES) {
      if (++largeBodies % LARGE_BODIES_KEPT === 0) collectGarbage();
      this.#large = Buffer.allocUnsafeSlow(MAX_BODY_BYTES);
      Buffer.concat(this.#pieces.splice(0)).copy(this.#large);
    }
    if (this.#large) piece.copy(this.#large, this.size);
    else this.#pieces.push(piece);
    this.size += piece.length;
  }

  get bytes(): Buffer {
    return this.#large?.subarray(0, this.size) ?? Buffer.concat(this.#pieces);
  }
}
