import type { Arbitrary } from "fast-check";
import { DEFAULTS } from "../base/defaults.ts";
import type { Acceptance, Context, PropertyOptions, Twins } from "../model/context.ts";
import type { Misreading } from "../model/misreading.ts";
import { judgeAcceptance } from "./diagnosis.ts";
import { checkProperty, deriveSeed } from "./property.ts";
import { judgeTwins } from "./twins.ts";
import { Worksheet } from "./worksheet.ts";

/** Carries out `Context`: a worksheet, and the steps that judge. */
export class CheckContext extends Worksheet implements Context<Record<string, unknown>> {
  /** The judging steps that have not ended, each with its name. */
  readonly #underWay = new Map<Promise<unknown>, string>();
  #properties = 0;
  #choices = 0;
  /** Replaces the generated cases of the check's property with one that was saved. */
  savedCase?: { value: unknown };

  accepts<Answer, Slip extends Misreading>(acceptance: Acceptance<Answer, Slip>): Promise<Answer> {
    return this.#tracked("t.accepts", judgeAcceptance(this, acceptance));
  }

  refuses<Answer>(twins: Twins<Answer>): Promise<Answer[]> {
    return this.#tracked("t.refuses", judgeTwins(this, twins));
  }

  forAll<Value>(
    values: Arbitrary<Value>,
    holds: (value: Value) => Promise<unknown>,
    options: PropertyOptions<Value> = {},
  ): Promise<void> {
    const seed = deriveSeed(this.shared.seed, `${this.id} ${this.#properties++}`);
    const cases = this.savedCase ? { examples: [this.savedCase.value as Value], runs: 0 } : { runs: this.shared.runs };
    return this.#tracked("t.forAll", checkProperty(this, values, holds, { ...options, seed, ...cases }));
  }

  override each<Item>(items: Iterable<Item>, step: (item: Item, at: number) => Promise<unknown>): Promise<void> {
    return this.#tracked("t.each", super.each(items, step));
  }

  some<Item>(items: readonly Item[]): Item[] {
    const { seed, runs } = this.shared;
    const round = this.#choices++;
    return items
      .map((item, at) => ({ item, rank: deriveSeed(seed, `${this.id} choice ${round} ${at}`) }))
      .sort((a, b) => a.rank - b.rank)
      .slice(0, Math.floor(runs / DEFAULTS.runs))
      .map(({ item }) => item);
  }

  #tracked<Value>(name: string, step: Promise<Value>): Promise<Value> {
    const tracked = step.finally(() => this.#underWay.delete(tracked));
    this.#underWay.set(tracked, name);
    return tracked;
  }

  /** A check that returns before its own judgement would pass on any server. */
  async assertAllAwaited(): Promise<void> {
    const [name] = this.#underWay.values();
    if (name === undefined) return;
    await Promise.allSettled(this.#underWay.keys());
    throw new Error(`the check returned before its ${name} had ended; await it`);
  }
}
