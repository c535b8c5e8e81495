import type { Exchange } from "../model/exchange.ts";
import type { Check } from "../model/suite.ts";
import type { Overlap } from "../transport/overlap.ts";
import type { Attempt } from "./attempt.ts";

/** After this many, a 5xx is taken for the server's usual answer to an invalid request. */
const MAX_CONFIRMED = 3;

/** Tells a 5xx that our own load drew from one that a request earns by itself. */
export class Overload {
  readonly #overlap: Overlap;
  readonly #doubted = new Set<Check>();
  #confirmed = 0;

  constructor(overlap: Overlap) {
    this.#overlap = overlap;
  }

  /** Whether the attempt is to be set aside, and the check run again alone. */
  mayExplain({ check, t, ending }: Attempt): boolean {
    const { warnings, deferred, stoppedAt } = t.strand;
    const isClean = !ending && warnings.length + deferred.length === 0;
    if (this.#doubted.delete(check)) {
      if (isClean) this.#overlap.beCareful();
      else this.#confirmed++;
      return false;
    }
    const isDoubtful = ({ overlapped, reply, role }: Exchange) =>
      overlapped &&
      (reply?.status ?? 0) >= 500 &&
      (this.#confirmed < MAX_CONFIRMED || !["altered", "probe"].includes(role));
    // No load explains an accepted forgery.
    if (isClean || stoppedAt !== undefined || !this.#overlap.isDistant || !t.exchanges.some(isDoubtful)) return false;
    this.#doubted.add(check);
    return true;
  }
}
