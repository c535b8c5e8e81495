// Delivers one kind of event under one scheme.
import { randomUUID } from "node:crypto";
import { type Context, fail, type Impact, type Reply, type Request } from "../../harness/index.ts";
import { entryFor, hmacKey, type Key, newKey } from "../../wire/webhooks/keys.ts";
import { type Mistake, mistakesOf } from "../../wire/webhooks/misreadings.ts";
import type { Kind, Provider } from "../../wire/webhooks/provider.ts";
import {
  covers,
  digestOf,
  FORM,
  type Message,
  pack,
  type Scheme,
  signedBytes,
  ticksPerSecond,
} from "../../wire/webhooks/scheme.ts";
import { bodyOf, type Layout } from "./events.ts";
import type { Settings } from "./settings.ts";

/** A request before it is signed. */
export type Draft = { id?: string; timestamp?: string; query?: string; body?: string };

/** How a delivery departs from a plain valid one. */
export interface Delivery {
  draft?: Draft;
  layout?: Layout;
  /** Seconds to add to the time of sending. */
  shift?: number;
  key?: Key;
  /** Turns the valid entry into those that are sent. Undefined leaves the header out. */
  entries?(valid: string, bytes: Buffer): string[] | undefined;
  afterSigning?(draft: Draft): Draft;
  /** Sends the body in two pieces, the second of which begins inside this character. */
  splitIn?: string;
  patienceMs?: number;
  /** Any status may refuse it: a serverless platform turns the verifier's exception into a 502. */
  isInvalid?: boolean;
  /** The harm if it is invalid and accepted, where that is not the check's own. */
  impact?: Impact;
}

export interface Setup {
  t: Context<Settings>;
  provider: Provider;
  scheme: Scheme;
  key: Key;
  kind: Kind;
}

export class Sender {
  readonly t: Context<Settings>;
  readonly provider: Provider;
  readonly scheme: Scheme;
  readonly key: Key;
  readonly kind: Kind;

  constructor({ t, provider, scheme, key, kind }: Setup) {
    this.t = t;
    this.provider = provider;
    this.scheme = scheme;
    this.key = key;
    this.kind = kind;
  }

  /** Signs the way a mistaken receiver verifies. */
  making(mistake: Mistake | undefined): Sender {
    return new Sender({ ...this, scheme: { ...this.scheme, ...mistake?.change } });
  }

  strangersEntry(bytes: Buffer): string {
    return entryFor(this.scheme, newKey(this.scheme), bytes);
  }

  /** Each has a new id, since a receiver may answer a known one without looking. */
  draft({ draft, layout, shift = 0 }: Delivery = {}): Draft {
    const { digestParameter, idHeader } = this.scheme;
    const body = draft?.body ?? bodyOf(this.kind, layout);
    const digest = digestParameter && !this.kind.form ? `${digestParameter}=${digestOf(body)}` : undefined;
    return {
      id: idHeader ? `msg_${randomUUID().replaceAll("-", "")}` : undefined,
      timestamp: String(Math.floor((Date.now() / 1000 + shift) * ticksPerSecond(this.scheme))),
      query: digest,
      ...draft,
      body,
    };
  }

  bytesOf(draft: Draft, scheme = this.scheme): Buffer {
    return signedBytes(scheme, this.#messageOf(draft));
  }

  /** `signed` is what the valid signature covers, and `entries` are what is sent in its place. */
  requestOf(draft: Draft, entries: string[] | undefined, signed: Buffer, key = this.key): Request {
    const { scheme, provider, kind, t } = this;
    const headers = {
      "Content-Type": kind.form ? FORM : "application/json",
      ...provider.headers?.(randomUUID()),
      ...t.settings.eventHeaders,
      ...pack(scheme, { ...draft, entries }),
      ...this.#legacyHeader(entries?.[0], signed, key),
    };
    const byName = new Map(Object.entries(headers).map((line) => [line[0].toLowerCase(), line]));
    return {
      method: "POST",
      path: this.#pathOf(draft),
      headers: Object.fromEntries(byName.values()),
      body: draft.body,
      signed,
    };
  }

  /** `specified` is the right scheme, where this sender's is a mistaken one. */
  send(delivery: Delivery = {}, specified?: Scheme): Promise<Reply> {
    const { key = this.key, entries = (valid) => [valid], splitIn } = delivery;
    return this.t.http(() => {
      const draft = this.draft(delivery);
      const signed = this.bytesOf(draft);
      const sent = { ...draft, ...delivery.afterSigning?.(draft) };
      return {
        ...this.requestOf(sent, entries(entryFor(this.scheme, key, signed), signed), signed, key),
        specified: specified && this.bytesOf(draft, specified),
        splitAt: splitIn ? [Buffer.from(sent.body ?? "").indexOf(splitIn) + 1] : undefined,
        patienceMs: delivery.patienceMs,
        anyStatus: delivery.isInvalid,
      };
    });
  }

  isAccepted(reply: Reply): boolean {
    const { refusedWhen } = this.t.settings;
    if (!reply.ok || !refusedWhen) return reply.ok;
    const lines = Object.keys(reply.headers).map((name) => `${name}: ${reply.header(name)}`);
    return ![reply.text, `HTTP ${reply.status}`, ...lines].some((text) => refusedWhen.test(text));
  }

  /** The mistakes that would change this delivery. */
  mistakesIn(delivery: Delivery = {}): Mistake[] {
    const draft = this.draft(delivery);
    return mistakesOf(this.provider, this.scheme).filter(({ change }) => {
      const mistaken = { ...this.scheme, ...change };
      // A secret that decodes to nothing is the empty one, whose acceptance is a forgery.
      if (change.secretEncoding) return hmacKey(mistaken, String(this.key)).some(Boolean);
      return !(change.distort || change.compareNames) || !this.bytesOf(draft, mistaken).equals(this.bytesOf(draft));
    });
  }

  /** `hints` are for a delivery whose refusal has nothing to do with what is signed. */
  accepts(how: string, delivery: Delivery = {}, hints?: string[]): Promise<Reply> {
    const { provider, scheme, t } = this;
    return t.accepts({
      what: `${this.kind.name} ${how}`,
      send: (mistake?: Mistake) =>
        this.making(mistake).send({ ...delivery, isInvalid: mistake !== undefined }, mistake && scheme),
      accepted: (reply) => this.isAccepted(reply),
      misreadings: () => (hints ? [] : this.mistakesIn(delivery)),
      windowSeconds: covers(scheme, "timestamp") ? (provider.windowSeconds ?? t.settings.toleranceSeconds) : undefined,
      hints: hints ?? [
        "The receiver may have another key, or may not know this event: give one of its own as the setting payload.",
        ...(covers(scheme, "url") ? ["It may verify another URL: give that as the setting publicUrl."] : []),
      ],
    });
  }

  refuses(
    altered: Record<string, Delivery>,
    refused: (reply: Reply, what: string) => void = expectAnswer,
  ): Promise<Reply[]> {
    const requests = Object.entries(altered).map(([how, delivery]) => [
      `${this.kind.name} ${how}`,
      { send: () => this.send({ ...delivery, isInvalid: true }), ...(delivery.impact && { impact: delivery.impact }) },
    ]);
    return this.t.refuses({
      altered: Object.fromEntries(requests),
      twin: () => this.send(),
      accepted: (reply) => this.isAccepted(reply),
      refused,
    });
  }

  /** A receiver may verify either signature, so the older one is spoilt or left out whenever the newer is. */
  #legacyHeader(entry: string | undefined, signed: Buffer, key: Key): Record<string, string> {
    const { legacy, prefix = "" } = this.scheme;
    if (!legacy || entry === undefined) return {};
    const valid = entryFor({ ...this.scheme, ...legacy }, key, signed);
    const spoilt = entry.replace(prefix, legacy.prefix ?? "").slice(0, valid.length);
    return { [legacy.header]: entry === entryFor(this.scheme, key, signed) ? valid : spoilt };
  }

  #pathOf({ query }: Draft): string {
    const inherited = this.t.url.search ? undefined : this.t.settings.publicUrl?.split("?")[1];
    const all = [inherited, query].filter(Boolean).join("&");
    return all && `?${all}`;
  }

  #messageOf(draft: Draft): Message {
    const localUrl = this.t.asSent({ method: "POST", path: this.#pathOf(draft) }).url;
    const base = this.t.settings.publicUrl?.replace(/[?#].*/, "").replace(/\/\/[^/]*@/, "//");
    const url = base ? localUrl.replace(/^[^?]*/, () => base) : localUrl;
    return { ...draft, url, localUrl, body: Buffer.from(draft.body ?? ""), isForm: Boolean(this.kind.form) };
  }
}

/** Any answer but a 2xx is a refusal, except a gateway's word that no answer came. */
export function expectAnswer(reply: Reply, what: string): void {
  if (reply.status !== 504) return;
  fail(`${what} went unanswered until a gateway gave up`, { impact: "outage", flaw: "no-answer", actual: `${reply}` });
}
