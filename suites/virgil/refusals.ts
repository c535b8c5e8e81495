// Refusals, each beside its accepted control request: a valid call with exactly one thing changed.
import { block, type Evidence, fail, type Impact } from "../../harness/index.ts";
import type { Operation } from "../../wire/virgil/messages.ts";
import { type Answer, type Due, expectRefusal, isAccepted } from "./answer.ts";
import { type Call, requestFor } from "./call.ts";
import type { Card } from "./card.ts";
import type { VirgilClient } from "./client.ts";
import { FLAW } from "./kin.ts";

export type Change = (call: Call, client: VirgilClient) => Partial<Call> | Promise<Partial<Call>>;

/** `how` follows "a store": "without a signature". `due` and `impact` are for a way that the check's own do not fit. */
export type Way = [how: string, change: Change, due?: Due, impact?: Impact];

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
  let saidNoKey = false;
  return client.t.refuses({
    altered: Object.fromEntries(
      ways.map(([how, change, , impact]) => [nameOf(how), { send: () => send(change), impact }]),
    ),
    twin: () => client.send(twin),
    // A grab changes nothing, and one that comes first also shows up a server that remembers who was valid.
    twinFirst: !isWrite,
    independent: !isWrite,
    unsentTwin: isWrite ? requestFor(twin, await client.service()) : undefined,
    accepted: isAccepted,
    refused(answer, what) {
      saidNoKey ||= answer.saysNoKey;
      if (!isWrite) expectWithheld(answer, held, `the refusal of ${what}`);
      expectRefusal(answer, ways.find(([how]) => nameOf(how) === what)?.[2] ?? due, what);
    },
    async unchanged() {
      if (isWrite) await expectHolding(client, card, held);
      // A grab that was refused because the key had gone proves nothing.
      else if (saidNoKey) await client.given("grab", card);
    },
  });
}

/** Fails unless the owner's grab gives this key, or finds none where none is named. `when` opens the message. */
export async function expectHolding(
  client: VirgilClient,
  card: Card,
  key: string | undefined,
  when = "",
): Promise<void> {
  const sight = await client.look(card);
  if (!sight.saysNoKey && sight.key === undefined) block(`a grab does not show what the card holds: ${sight}`);
  if (sight.key === key) return;
  // A deleted key that is served says nothing either way. The control store that follows needs an empty card.
  const mayBeStale = key === undefined && card.hasDeleted(sight.key);
  if (mayBeStale && card.servesDeletedKeys) return;
  if (mayBeStale || key !== undefined) {
    const afterDelete = await client.t.given("grabs that show what a card holds", () => tryGrabs(client, card));
    if (mayBeStale && !afterDelete.saysNoKey) return;
  }
  const found = sight.key === undefined ? "no key" : key === undefined ? "a key" : "another key";
  fail(`${when}a grab finds ${found}`, {
    expected: key === undefined ? "no key" : "the key that was stored",
    actual: found,
  });
}

/** A faulty grab must not pass for a forged write. Fails unless grabs show a fresh key, and gives one after its delete. */
async function tryGrabs(client: VirgilClient, card: Card): Promise<Answer> {
  await client.cards.deleteOurs(card);
  await client.given("store", card);
  for (const which of ["a grab", "a second grab"]) {
    if ((await client.look(card)).key !== card.held) fail(`${which} does not return the key that was stored`);
  }
  await client.given("delete", card);
  return client.look(card);
}

/** A key shows as it was sent, or decoded: then the first line of its PEM text, which has the scalar, is enough. */
function isIn(texts: string[], key: string | undefined): boolean {
  if (key === undefined) return false;
  const firstLine = /^[A-Za-z0-9+/]{64}$/m.exec(Buffer.from(key, "base64").toString()) ?? [];
  return texts.some((text) => [key, ...firstLine].some((form) => text.replaceAll("\\/", "/").includes(form)));
}

export function expectUndisclosed(answer: Answer, key: string | undefined, what: string, evidence?: Evidence): void {
  if (!isIn(answer.readable, key)) return;
  fail(`${what} shows the private key in the clear`, { impact: "forgery", actual: String(answer), ...evidence });
}

/** A server that sends its error and forgets to stop goes on to send the key. */
export function expectWithheld(answer: Answer, key: string | undefined, what: string): void {
  const evidence = { impact: "forgery", flaw: FLAW.keyInRefusal, actual: String(answer) } as const;
  expectUndisclosed(answer, key, what, evidence);
  if (isIn(answer.enclosed, key)) {
    fail(`${what} still holds the private key, encrypted`, evidence);
  }
}
