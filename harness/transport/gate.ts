/**
 * Lets requests overlap, except for those that are to travel alone so that a crash has a single suspect.
 * The two kinds take turns in batches, which keeps the others bunched together.
 */
export class Gate {
  #inside = 0;
  #solitaryTurn = false;
  readonly #solitary: (() => void)[] = [];
  readonly #shared: (() => void)[] = [];

  async enter(alone: boolean): Promise<void> {
    const mayJoin = !alone && !this.#solitaryTurn && this.#solitary.length === 0;
    if (this.#inside > 0 && !mayJoin) {
      return new Promise((admit) => (alone ? this.#solitary : this.#shared).push(admit));
    }
    this.#inside++;
    this.#solitaryTurn = alone;
  }

  leave(): void {
    if (--this.#inside > 0) return;
    this.#solitaryTurn = this.#solitary.length > 0;
    const next = this.#solitaryTurn ? this.#solitary.splice(0, 1) : this.#shared.splice(0);
    this.#inside = next.length;
    for (const admit of next) admit();
  }
}
