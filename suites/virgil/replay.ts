// Sends a recording again in its own layout and with its own headers, but for our cards and with fresh secrets.
import { randomUUID } from "node:crypto";
import { block, dig, expectStatus, isObject, parseJson, type Step, type Vector } from "../../harness/index.ts";
import { fromBase64 } from "../../wire/virgil/base64.ts";
import * as messages from "../../wire/virgil/messages.ts";
import { ACCESS_TOKEN, isUuid, type Operation, REQUEST_ID, REQUEST_SIGN } from "../../wire/virgil/messages.ts";
import { type Slip, signatureSlips } from "../../wire/virgil/misreadings.ts";
import { makeValidationToken } from "../../wire/virgil/validation-token.ts";
import { expectKey, expectRefusal } from "./answer.ts";
import type { Call } from "./call.ts";
import type { Card } from "./card.ts";
import type { VirgilClient } from "./client.ts";
import { keyToStore, newPassword, stranger } from "./fresh.ts";
import { hideMembers } from "./secrets.ts";

/** What a step's `data.flaw` may say was wrong with it, where making it afresh would fix that. */
const FLAWS = ["wrong-signer", "wrong-access-token", "wrong-validation-token", "other-identity", "unknown-card"];
const ANY_UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/gi;
/** These belong to the recorded connection, or to whoever recorded it. */
const DROPPED_HEADERS =
  /^(host|connection|content-length|transfer-encoding|keep-alive|expect|upgrade|.*authorization|cookie)$/i;

interface Recorded extends Step {
  name: string;
  operation: Operation;
  text: string;
}

class Replay {
  readonly #client: VirgilClient;
  readonly #cards = new Map<string, Card>();
  readonly #ids = new Map<string, string>();
  #other: Card | undefined;

  constructor(client: VirgilClient) {
    this.#client = client;
  }

  /** A card that first comes up in a grab or a delete is given the key that the recording takes for granted. */
  async #cardFor({ text, operation, expect, data }: Recorded): Promise<Card> {
    const recorded = /"virgil_card_id"\s*:\s*"([^"]*)"/.exec(text)?.[1] ?? "";
    const isStandIn = isUuid(recorded) && data?.flaw !== "unknown-card";
    const known = isStandIn ? this.#cards.get(recorded) : [...this.#cards.values()][0];
    if (known) return known;
    const card = await (operation === "store" ? this.#client.emptyCard() : this.#client.cardWithKey());
    // A refusal proves nothing on a server that takes no store at all.
    if (operation === "store" && expect === "refused") {
      for (const step of ["store", "delete"] as const) await this.#client.given(step, card);
    }
    this.#cards.set(recorded, card);
    return card;
  }

  /** Every UUID is replaced, so that no recording can reach a card that is not ours. */
  #freshId(recorded: string): string {
    const id = this.#cards.get(recorded)?.id ?? this.#ids.get(recorded) ?? randomUUID();
    this.#ids.set(recorded, id);
    return id;
  }

  async #freshMembers({ operation, data }: Recorded, card: Card): Promise<Record<string, string>> {
    if (operation !== "grab") return { private_key: keyToStore() };
    if (data?.flaw === "other-identity") {
      this.#other ??= [...this.#cards.values()].find((each) => each !== card) ?? (await this.#client.emptyCard());
      return this.#client.claimOf(this.#other);
    }
    const forged = { validation_token: makeValidationToken(card.identity, stranger()) };
    return { ...(await this.#client.claimOf(card)), ...(data?.flaw === "wrong-validation-token" && forged) };
  }

  async afresh(step: Recorded): Promise<Call> {
    const card = await this.#cardFor(step);
    const fresh = await this.#freshMembers(step, card);
    const ownIds = step.text.replace(ANY_UUID, (id) =>
      step.data?.flaw === "unknown-card" ? randomUUID() : this.#freshId(id),
    );
    const text = messages.mapMembers(ownIds, (name, escaped) => {
      const old = String(parseJson(`"${escaped}"`) ?? "");
      if (name === "response_password") return newPassword([...old].length);
      const isKept = old === "" || !Object.hasOwn(fresh, name) || (name === "private_key" && !fromBase64(old));
      return isKept ? escaped : JSON.stringify(fresh[name]).slice(1, -1);
    });
    const parsed = parseJson(text);
    const named = JSON.stringify(dig(parsed, "virgil_card_id") ?? "").match(ANY_UUID) ?? [];
    if (named.some((id) => !ownIds.includes(id))) block(`${step.name} writes its card id with escapes`);
    const signer = step.data?.flaw === "wrong-signer" ? stranger() : undefined;
    return {
      operation: step.operation,
      card,
      fields: isObject(parsed) ? parsed : {},
      text,
      signer,
      ...this.#headers(step),
    };
  }

  /** A header that the recording lacks stays away, and an id that it repeats is repeated. */
  #headers({ request, data }: Recorded): Pick<Call, "headers" | "requestId"> {
    const recorded = Object.entries(request.headers ?? {});
    const headerNamed = (name: string) => recorded.find(([each]) => each.toLowerCase() === name.toLowerCase())?.[1];
    const ours = [ACCESS_TOKEN, REQUEST_ID, REQUEST_SIGN];
    const headers = Object.fromEntries([
      ...recorded
        .filter(([name]) => !DROPPED_HEADERS.test(name) && !ours.includes(name.toUpperCase()))
        .map(([name, value]) => [name, value.replace(ANY_UUID, (id) => this.#freshId(id))]),
      ...ours.filter((name) => headerNamed(name) === undefined).map((name) => [name, undefined]),
      ...(data?.flaw === "wrong-access-token" ? [[ACCESS_TOKEN, newPassword(32)]] : []),
    ]);
    return { headers, requestId: (headerNamed(REQUEST_ID) ?? "").replace(ANY_UUID, (id) => this.#freshId(id)) };
  }
}

/** Steps for the neighbouring services are passed over, since the suite has its own cards and tokens. */
function stepsOf({ steps }: Vector): Recorded[] {
  const own = steps.flatMap((step, at) => {
    const operation = messages.operationAt(step.request.path);
    if (!operation) return [];
    const name = `step ${at + 1} (${operation})`;
    const { plaintext = step.request.body?.trimStart().startsWith("{") ? step.request.body : undefined, flaw } =
      step.data ?? {};
    if (typeof plaintext !== "string") block(`${name} needs its decrypted body as data.plaintext`);
    if (flaw !== undefined && !FLAWS.includes(String(flaw)))
      block(`data.flaw of ${name} is none of ${FLAWS.join(", ")}`);
    const isSendable = Object.entries(step.request.headers ?? {}).every(
      ([key, value]) => /^[\w-]+$/.test(key) && /^[ -~]*$/.test(value),
    );
    if (!isSendable) block(`${name} has a header that is not printable ASCII`);
    return [{ ...step, name, operation, text: plaintext }];
  });
  return own.length > 0 ? own : block("the recording has no store, grab or delete");
}

export async function replay(vector: Vector, client: VirgilClient): Promise<void> {
  const replaying = new Replay(client);
  for (const step of stepsOf(vector)) {
    const { name, operation, expect, statuses, data, text } = step;
    hideMembers(client.t, text);
    const call = await replaying.afresh(step);
    // Each probe needs an id of its own, since the refused request may have used its one up.
    const send = (steps?: Slip) => client.send(steps ? { ...call, steps, requestId: undefined } : call);
    const misreadings = operation === "grab" ? [] : signatureSlips;
    const answer = await (expect === "accepted"
      ? client.t.accepts({
          what: `${name} of the recording "${vector.id}"`,
          send,
          accepted: ({ accepted }) => accepted,
          misreadings,
        })
      : client.t.provoke(send));
    if (expect === "refused") expectRefusal(answer, data?.code === undefined ? "any" : [Number(data.code)], name);
    else if (operation === "grab") expectKey(answer, call.card?.held, name);
    if (statuses) expectStatus(answer.reply, statuses, name);
  }
}
