import type { Card } from "./card.ts";

/** Cards that one check at a time may use. */
export type Hand = Card[];

interface Claim {
  fits(hand: Hand): boolean;
  grant(hand: Hand): void;
}

/** Deals hands to the checks that wait for one, in turn. */
export class Hands {
  readonly #free: Hand[];
  readonly #claims: Claim[] = [];

  constructor(hands: readonly Hand[]) {
    this.#free = [...hands];
  }

  /** `goesFirst` is for a check that holds a hand already, or that only one hand fits. */
  take(fits: Claim["fits"], goesFirst: boolean): Promise<Hand> {
    return new Promise((grant) => {
      this.#claims.splice(goesFirst ? 0 : this.#claims.length, 0, { fits, grant });
      this.giveBack([]);
    });
  }

  giveBack(hands: readonly Hand[]): void {
    this.#free.push(...hands);
    for (const claim of [...this.#claims]) {
      const hand = this.#free.find(claim.fits);
      if (!hand) continue;
      this.#free.splice(this.#free.indexOf(hand), 1);
      this.#claims.splice(this.#claims.indexOf(claim), 1);
      claim.grant(hand);
    }
  }
}
