// Refusals, each beside its accepted twin: a valid call with exactly one thing changed.
import { block, fail } from "../../harness/index.ts";
import type { Operation } from "../../wire/virgil/messages.ts";
import { type Answer, type Due, expectRefusal, isAccepted } from "./answer.ts";
import { type Call, requestFor } from "./call.ts";
import type { Card } from "./card.ts";
import type { VirgilCheck, VirgilClient } from "./client.ts";

export type Change = (call: Call, client: VirgilClient) => Partial<Call> | Promise<Partial<Call>>;

/** `how` follows "a store": "without a signature". `due` is for a way that the flaw's own codes do not fit. */
export type Way = [how: string, change: Change, due?: Due];

/** One thing that can be wrong with a request, in one or more ways. */
export interface Flaw extends Omit<VirgilCheck, "kind" | "run"> {
  operations: readonly Operation[];
  due: Due;
  ways: Way[];
}

/** A refusal shows something only where a key can be stored, grabbed and deleted, and errors can be read. */
export const BASICS = ["virgil/delete/removes-key", "virgil/delete/store-again", "virgil/errors/shape"];
export const SIGNED: readonly Operation[] = ["store", "delete"];

export async function altered(client: VirgilClient, operation: Operation, card: Card, change: Change): Promise<Call> {
  const call = await client.valid(operation, card);
  return { ...call, ...(await change(call, client)) };
}

export async function refuses(client: VirgilClient, operation: Operation, card: Card, due: Due, ways: Way[]) {
  await client.readyFor(operation, card);
  const { held } = card;
  const nameOf = (how: string) => `a ${operation} ${how}`;
  const send = async (change: Change) => client.send(await altered(client, operation, card, change));
  const twin = await client.valid(operation, card);
  const isWrite = operation !== "grab";
  return client.t.refuses({
    altered: Object.fromEntries(ways.map(([how, change]) => [nameOf(how), () => send(change)])),
    twin: () => client.send(twin),
    // A grab changes nothing, and one that comes first also shows up a server that remembers who was valid.
    twinFirst: !isWrite,
    unsentTwin: isWrite ? requestFor(twin, await client.service()) : undefined,
    accepted: isAccepted,
    refused(answer, what) {
      if (!isWrite) expectWithheld(answer, held, `the refusal of ${what}`);
      expectRefusal(answer, ways.find(([how]) => nameOf(how) === what)?.[2] ?? due, what);
    },
    unchanged: isWrite ? () => expectHolding(client, card, held) : undefined,
  });
}

/** Fails unless the owner's grab gives this key, or finds none where none is named. */
export async function expectHolding(client: VirgilClient, card: Card, key: string | undefined): Promise<void> {
  const sight = await client.look(card);
  if (!sight.saysNoKey && sight.key === undefined) block(`a grab does not show what the card holds: ${sight}`);
  if (sight.key === key) return;
  const found = sight.key === undefined ? "no key" : key === undefined ? "a key" : "another key";
  fail(`a grab finds ${found}`, { expected: key === undefined ? "no key" : "the key that was stored", actual: found });
}

/** A key shows as it was sent, or decoded: then the first line of its PEM text, which has the scalar, is enough. */
function isIn(texts: string[], key: string | undefined): boolean {
  if (key === undefined) return false;
  const firstLine = /^[A-Za-z0-9+/]{64}$/m.exec(Buffer.from(key, "base64").toString()) ?? [];
  return texts.some((text) => [key, ...firstLine].some((form) => text.replaceAll("\\/", "/").includes(form)));
}

export function expectUndisclosed(answer: Answer, key: string | undefined, what: string): void {
  if (isIn(answer.readable, key)) fail(`${what} shows the private key in the clear`, { actual: String(answer) });
}

/** A server that sends its error and forgets to stop goes on to send the key. */
function expectWithheld(answer: Answer, key: string | undefined, what: string): void {
  expectUndisclosed(answer, key, what);
  if (isIn(answer.enclosed, key)) {
    fail(`${what} still holds the private key, under the request's password`, { actual: String(answer) });
  }
}

/** The check that sends a flaw to each of its endpoints, since one of them may have been forgotten. */
export function checkOf({ operations, due, ways, needs = [], ...check }: Flaw): VirgilCheck {
  return {
    ...check,
    kind: "behaviour",
    needs: [...BASICS, ...needs],
    async run(client) {
      const card = await client.emptyCard();
      for (const operation of operations) await refuses(client, operation, card, due, ways);
    },
  };
}
