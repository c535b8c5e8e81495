// The vendor's three APIs, as checks use them.
import { isDeepStrictEqual } from "node:util";
import { block, type Context, dig, type Evidence, fail, skip } from "../../harness/index.ts";
import { numberIn } from "./answers.ts";
import { type Call, newId } from "./call.ts";
import type { Answer, BaoquanClient } from "./client.ts";
import { withSignature } from "./forgeries.ts";
import type { Payload } from "./payloads.ts";
import type { Settings } from "./settings.ts";

export class Attestations {
  readonly #client: BaoquanClient;
  readonly #t: Context<Settings>;

  constructor(client: BaoquanClient, t: Context<Settings>) {
    if (t.settings.apiName !== "attestations") skip('the setting "apiName" names another API than attestations');
    this.#client = client;
    this.#t = t;
  }

  creation(more: Payload = {}, text?: string): { payload: string } {
    return { payload: JSON.stringify({ ...this.#t.settings.payloads.fresh(text), ...more }) };
  }

  addition(ano: string, more: Payload = { completed: false }, text?: string): Pick<Call, "path"> & { payload: string } {
    const payload = { ano, factoids: this.#t.settings.payloads.factoids(text), ...more };
    return { path: this.#client.pathOf("factoids"), payload: JSON.stringify(payload) };
  }

  reading(ano: string, more: Payload = { fields: null }): Partial<Call> {
    return { path: this.#client.pathOf("attestation"), payload: JSON.stringify({ ano, ...more }) };
  }

  /** The number of a new attestation. A server that gives none gets an invented one back. */
  async given(creation = this.creation({ completed: false })): Promise<string> {
    return numberIn((await this.#client.given("an attestation", creation)).reply) ?? newId();
  }

  /** The type and data of each stored factoid. Undefined where the server does not show them. */
  async stored(no: string): Promise<unknown[] | undefined> {
    const answer = await this.#t.given("a read", () => this.#client.send(this.reading(no)));
    return factoidsShown(answer);
  }

  /** `otherwise` says what has happened if the attestation holds other factoids than those sent. */
  async expectStored(no: string, sent: { payload: string }[], otherwise: string, evidence?: Evidence): Promise<void> {
    const answer = await this.#client.given("a read", this.reading(no));
    expectSame(factoidsShown(answer), sent.flatMap(factoidsSent), otherwise, evidence);
  }

  /** Whether the server does what a check builds on. Each trial is made once in a run, and is no verdict. */
  async has(ability: Ability): Promise<boolean> {
    if (ability !== "numbers" && !(await this.has("numbers"))) return false;
    const create = async () => numberIn((await this.#client.given("an attestation", this.creation())).reply);
    const trials: Record<Ability, () => Promise<boolean>> = {
      numbers: async () => new Set([undefined, await create(), await create()]).size === 3,
      reads: async () => {
        const creation = this.creation();
        return isDeepStrictEqual(await this.stored(await this.given(creation)), factoidsSent(creation));
      },
      additions: async () => {
        const addition = this.addition(await this.given());
        return (await this.#t.given("an addition", () => this.#client.send(addition))).accepted;
      },
    };
    return this.#t.once(`baoquan: has ${ability}`, trials[ability]);
  }
}

type Ability = keyof typeof LACKS;

const LACKS = {
  numbers: "the server does not give each attestation a number of its own",
  reads: "the server does not show an attestation as it was sent",
  additions: "the server does not take additions of factoids",
};

/** Ends a check that builds on a part of the vendor's API which the server lacks. Only a claim makes that a gap. */
export function lacking(t: Context<Settings>, reason: string): never {
  return t.settings.vendorApi ? block(`cannot be judged while ${reason}`) : skip(reason);
}

/** The vendor's APIs, on a server that numbers its attestations and has these abilities too. */
export async function vendorApis(
  client: BaoquanClient,
  t: Context<Settings>,
  ...more: Ability[]
): Promise<Attestations> {
  const api = new Attestations(client, t);
  for (const ability of ["numbers", ...more] as const) if (!(await api.has(ability))) lacking(t, LACKS[ability]);
  return api;
}

/** Like `expectEqual`, with a message that says what happened. */
export function expectSame(actual: unknown, expected: unknown, otherwise: string, evidence?: Evidence): void {
  if (isDeepStrictEqual(actual, expected)) return;
  const show = (value: unknown) => JSON.stringify(value, null, 2) ?? "nothing";
  fail(otherwise, { expected: show(expected), actual: show(actual), ...evidence });
}

function essenceOf(factoids: unknown): unknown[] | undefined {
  if (!Array.isArray(factoids)) return undefined;
  return factoids.map((factoid) => ({ type: dig(factoid, "type"), data: dig(factoid, "data") }));
}

export function factoidsShown({ accepted, reply }: Answer): unknown[] | undefined {
  return accepted ? essenceOf(dig(reply.json, "data", "factoids")) : undefined;
}

export function factoidsSent({ payload }: { payload: string }): unknown[] {
  return essenceOf(JSON.parse(payload).factoids) ?? [];
}

export function skipUnlessFactoidsHaveIds({ payload }: { payload: string }): void {
  const { factoids } = JSON.parse(payload);
  if (!factoids.every((each: unknown) => dig(each, "unique_id"))) skip("the payload's factoids have no unique_id");
}

/** A server that greets every unknown path with 200 would seem to accept forgeries there. */
export async function skipIfAnyPathAnswers(client: BaoquanClient, t: Context<Settings>): Promise<void> {
  const isAnswered = await t.once("baoquan: any path answers", async () => {
    const unsigned = { path: client.pathOf("sigconform-unknown"), ...withSignature(undefined) };
    return (await t.given("a trial of an unknown path", () => client.send(unsigned))).accepted;
  });
  if (isAnswered) skip("the server answers paths that do not exist with success, so other paths tell nothing");
}
