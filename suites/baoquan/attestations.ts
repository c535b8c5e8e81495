// The vendor's three APIs, as checks use them.
import { type Context, dig, expectEqual, skip } from "../../harness/index.ts";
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

  async expectStored(no: string, ...sent: { payload: string }[]): Promise<void> {
    const answer = await this.#client.given("a read", this.reading(no));
    expectEqual(factoidsShown(answer), sent.flatMap(factoidsSent), "the list of stored factoids");
  }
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

/** A server that greets every unknown path with 200 would seem to accept forgeries there. */
export async function skipIfAnyPathAnswers(client: BaoquanClient, t: Context<Settings>): Promise<void> {
  const isAnswered = await t.once("baoquan: any path answers", async () => {
    const unsigned = { path: client.pathOf("sigconform-unknown"), ...withSignature(undefined) };
    return (await t.given("a trial of an unknown path", () => client.send(unsigned))).accepted;
  });
  if (isAnswered) skip("the server answers paths that do not exist with success, so other paths tell nothing");
}
