import { randomBytes } from "node:crypto";
import { type InnerList, isInnerList } from "structured-headers";
import { type Altered, block, type Impact, type Reply, type Request } from "../../harness/index.ts";
import { dictionaryOf } from "../../wire/rfc9421/components.ts";
import { attempt, Invalid } from "../../wire/rfc9421/message.ts";
import { mistakes } from "../../wire/rfc9421/misreadings.ts";
import type { Mistake } from "../../wire/rfc9421/mistake.ts";
import {
  coveredBy,
  type Draft,
  type Moment,
  messageOf,
  type Run,
  requestOf,
  requestWith,
  unsignedOf,
  withDialect,
} from "./draft.ts";

const GATEWAY_STATUSES = [502, 503, 504];
/** The Date header has whole seconds, so less than this is noise. */
const NOTABLE_SKEW_SECONDS = 3;

/** What a reply asks for in Accept-Signature, by label. */
export function challengesIn(reply: Reply): [label: string, input: InnerList][] {
  const all = attempt(() => dictionaryOf(reply.header("accept-signature") ?? "", "Accept-Signature"));
  return all instanceof Invalid
    ? []
    : [...all].flatMap(([label, input]) => (isInnerList(input) ? [[label, input]] : []));
}

/** A keyid that no server knows. It is no URL, since verifiers fetch those. */
export function unknownKeyId(): string {
  return `sigconform-unknown-${randomBytes(6).toString("hex")}`;
}

export class Client {
  readonly t: Run;

  constructor(t: Run) {
    this.t = t;
  }

  readonly accepted = (reply: Reply): boolean => {
    const { acceptedStatus, acceptedText = "" } = this.t.settings;
    return (acceptedStatus?.includes(reply.status) ?? reply.ok) && reply.text.includes(acceptedText);
  };

  /** By the server's clock, and with a new nonce, so that no refusal is for a replay. */
  moment(nonce = randomBytes(18).toString("hex")): Moment {
    const skew = this.t.clockSkew ?? 0;
    return { now: Math.floor(Date.now() / 1000) + (Math.abs(skew) < NOTABLE_SKEW_SECONDS ? 0 : skew), nonce };
  }

  /** The nonce that the server hands out, if it does. */
  async nonceFor(draft: Draft): Promise<string | undefined> {
    if (!draft.isChallenged) return undefined;
    const reply = await this.t.given("a nonce", () => this.sendUnsigned(draft));
    const nonce = challengesIn(reply)[0]?.[1][1].get("nonce");
    return typeof nonce === "string" ? nonce : undefined;
  }

  /** A redirect to a login is a refusal. A gateway's error is not, so the engine gets to see that one. */
  async http(request: () => Request): Promise<Reply> {
    const reply = await this.t.http(() => ({ ...request(), anyStatus: true }));
    return GATEWAY_STATUSES.includes(reply.status) ? this.t.http(request) : reply;
  }

  async send(draft: Draft): Promise<Reply> {
    const obstacle = this.obstacleTo(draft);
    if (obstacle) block(`the request cannot be signed: ${obstacle}`);
    const nonce = await this.nonceFor(draft);
    return this.http(() => requestOf(this.t, draft, this.moment(nonce)));
  }

  sendUnsigned(draft: Draft): Promise<Reply> {
    return this.http(() => requestWith(this.t, draft, this.moment(), []));
  }

  async takes(draft: Draft): Promise<boolean> {
    return !this.obstacleTo(draft) && this.accepted(await this.send(draft));
  }

  obstacleTo(draft: Draft): string | undefined {
    const bytes = attempt(() => draft.dialect.bytes(unsignedOf(this.t, draft, this.moment()).base));
    return bytes instanceof Invalid ? bytes.message : undefined;
  }

  covered(draft: Draft): string[] {
    return coveredBy(draft, messageOf(this.t, draft, this.moment()));
  }

  /** The mistakes that would each make another request of this one. */
  mistakesFor(draft: Draft, among: readonly Mistake[] = mistakes): Mistake[] {
    const moment = this.moment();
    const printOf = (each: Draft) => {
      const { message, base } = unsignedOf(this.t, each, moment);
      const { bytes, base64, dsaEncoding } = each.dialect;
      return [
        message.headers,
        bytes(base).toString("hex"),
        base64,
        each.algorithm.startsWith("ecdsa") && dsaEncoding,
      ].join();
    };
    const seen = new Set([attempt(() => printOf(draft))]);
    return among.filter(({ change }) => {
      const print = attempt(() => printOf(withDialect(draft, change)));
      return !(print instanceof Invalid) && !seen.has(print) && seen.add(print);
    });
  }

  /** Holds that the draft is accepted, and otherwise names the mistake that the server wants. */
  accepts(what: string, draft: Draft, misreadings: readonly Mistake[]): Promise<Reply> {
    const send = (mistake?: Mistake) => this.send(mistake ? withDialect(draft, mistake.change) : draft);
    return this.t.accepts({ what, send, accepted: this.accepted, misreadings });
  }

  /** Holds that each altered draft is refused, while the control request is accepted. */
  refuses(control: Draft, altered: Record<string, Draft & { impact?: Impact; flaw?: string }>): Promise<Reply[]> {
    const sending = Object.entries(altered).map(([what, draft]): [string, Altered<Reply>] => [
      what,
      { send: () => this.send(draft), impact: draft.impact, flaw: draft.flaw },
    ]);
    return this.t.refuses({
      altered: Object.fromEntries(sending),
      // A server that hands out nonces may keep only its latest.
      independent: !control.isChallenged,
      twin: () => this.send(control),
      accepted: this.accepted,
    });
  }

  found(topic: string, value: string): void {
    this.t.reading(topic, value, "The policy that this server was found to have");
  }
}
