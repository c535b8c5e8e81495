// Finds out what an endpoint takes.
import { type Context, skip } from "../../harness/index.ts";
import type { Mistake } from "../../wire/webhooks/misreadings.ts";
import { type Kind, type Provider, type Version, versionsOf } from "../../wire/webhooks/provider.ts";
import { Sender } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** A receiver may leave a kind that it does not know unanswered. Slack and Discord wait this long. */
export const PATIENCE_MS = 3000;

export interface Found {
  /** Sends the endpoint's main kind of event, signed as specified. */
  sender: Sender;
  /** The same, signed as the receiver wants it, so that one mistake hides no forgery. Undefined if it takes nothing. */
  working?: Sender;
}

export class Endpoint {
  readonly scheme: Version["scheme"];
  readonly #t: Context<Settings>;
  readonly #provider: Provider;
  readonly #version: Version;

  constructor(t: Context<Settings>, provider: Provider, version: Version) {
    this.scheme = t.settings.scheme ?? version.scheme;
    this.#t = t;
    this.#provider = provider;
    this.#version = version;
  }

  /** The kinds that may be the main one. The user's event is of the first. */
  get candidates(): Kind[] {
    const { kind, payload, freeText } = this.#t.settings;
    const { kinds } = this.#provider;
    const [first = kinds[0], ...rest] = kinds.filter(({ id }) => id === (kind ?? id));
    const main = { ...first, freeText: freeText ?? first.freeText };
    if (payload) return [{ ...main, payload, handshake: undefined, name: first.handshake ? "an event" : first.name }];
    // An answer to the handshake does not show that any event is taken.
    return [main, ...rest.filter(({ handshake }) => first.handshake || !handshake)];
  }

  senderOf(kind: Kind): Sender {
    const [t, provider, { version, keySetting }] = [this.#t, this.#provider, this.#version];
    const isOptional = keySetting === "signingKey" || t.settings.signingKey;
    if (isOptional && !t.settings[keySetting]) skip(`${version} is tested only with the setting "${keySetting}"`);
    return new Sender({ t, provider, scheme: this.scheme, key: t.need(keySetting), kind });
  }

  takes(kind: Kind): Promise<boolean> {
    const sender = this.senderOf(kind);
    const patienceMs = this.#provider.kinds.length > 1 ? PATIENCE_MS : undefined;
    const isFirst = kind.id === this.candidates[0]?.id;
    const ask = async () => {
      const reply = await sender.send({ patienceMs, isInvalid: !isFirst });
      // A development server may still be compiling the route.
      return sender.isAccepted(
        reply.status === 0 && isFirst ? await sender.send({ patienceMs: 2 * PATIENCE_MS }) : reply,
      );
    };
    return this.#t.once(`${this.#version.version} takes ${kind.id} ${kind.name}`, () => this.#t.given(kind.name, ask));
  }

  async find(): Promise<Found> {
    const fallback = this.senderOf(this.candidates[0] as Kind);
    const found = await this.#t.once(`${this.#version.version} endpoint`, () => this.#search());
    if (!found) return { sender: fallback };
    const sender = this.senderOf(found.kind);
    return { sender, working: found.mistake?.isDisabling ? undefined : sender.making(found.mistake) };
  }

  /** Whether the receiver takes anything, however it must be signed. */
  async takesAnything(): Promise<boolean> {
    return (await this.#t.once(`${this.#version.version} endpoint`, () => this.#search())) !== undefined;
  }

  async #search(): Promise<{ kind: Kind; mistake?: Mistake } | undefined> {
    // A mistake with the usual kind comes before another kind, as a JSON parser spoils events and lets forms by.
    for (const kind of this.candidates) {
      if (await this.takes(kind)) return { kind };
      const sender = this.senderOf(kind);
      for (const mistake of sender.mistakesIn()) {
        const probe = () => sender.making(mistake).send({ isInvalid: true, patienceMs: PATIENCE_MS });
        const reply = await this.#t.given(`a probe for ${mistake.id}`, probe);
        if (sender.isAccepted(reply)) return { kind, mistake };
        if (reply.status === 0) break;
      }
    }
    return undefined;
  }
}

export type Endpoints = Record<string, Endpoint>;

export function endpointsOf(provider: Provider, t: Context<Settings>): Endpoints {
  return Object.fromEntries(versionsOf(provider).map((each) => [each.version, new Endpoint(t, provider, each)]));
}
