import { generateKeyPairSync, type KeyObject, randomBytes } from "node:crypto";
import { type Context, dig, fail, type Impact, type Reply, type Request, skip } from "sigconform/suite";
import {
  AS_SPECIFIED,
  asymmetric,
  misreadings,
  type Signed,
  type Signer,
  type Signing,
  type Slip,
  symmetric,
} from "./signing.ts";

export interface Settings {
  secret?: string;
  signingKey?: KeyObject;
  retiredSecret?: string;
  toleranceSeconds: number;
  payload: Record<string, unknown>;
  freeText: string;
}

export type Scheme = "v1" | "v1a";

/** How a delivery departs from a plain valid one. */
export interface Delivery {
  body?: string;
  id?: string;
  /** Seconds to add to the time of sending, or the header's text itself. */
  timestamp?: number | string;
  /** Turns the valid entry into the header. */
  signature?(entry: string, message: Signed): string;
  /** Changes the message after it has been signed. */
  afterSigning?(message: Signed): Partial<Signed>;
  /** A header to leave out. */
  without?: string;
  /** Signs the way a mistaken receiver would verify. */
  signing?: Partial<Signing>;
  /** Any status may refuse it: a serverless platform turns the verifier's exception into a 502. */
  isInvalid?: boolean;
  /** The harm if it is invalid and accepted, where that is not the check's own. */
  impact?: Impact;
}

export const newId = () => `msg_${randomBytes(12).toString("hex")}`;

function withMember(parent: unknown, [name, ...rest]: string[], value: string): unknown {
  if (name === undefined) return value;
  return { ...(parent as object), [name]: withMember(dig(parent, name), rest, value) };
}

/** Delivers webhooks under one scheme. Each has a new id, since a receiver may answer a known id without looking. */
export class Sender {
  readonly #t: Context<Settings>;
  readonly #scheme: Scheme;

  constructor(t: Context<Settings>, scheme: Scheme) {
    this.#t = t;
    this.#scheme = scheme;
  }

  /** Signs like this sender, with a key that the receiver has never seen. */
  get stranger(): Signer {
    return this.#scheme === "v1"
      ? symmetric(`whsec_${randomBytes(32).toString("base64")}`)
      : asymmetric(generateKeyPairSync("ed25519").privateKey);
  }

  /** The payload, with a text of ours in it or in a given layout. */
  body({ note, indent }: { note?: string; indent?: number } = {}): string {
    const { payload, freeText } = this.#t.settings;
    return JSON.stringify(note === undefined ? payload : withMember(payload, freeText.split("."), note), null, indent);
  }

  send(delivery: Delivery = {}, signing: Signing = { ...AS_SPECIFIED, ...delivery.signing }): Promise<Reply> {
    const signer = this.#signer();
    return this.#t.http((): Request => {
      const { id = newId(), body = this.body(), timestamp = 0, signature = (entry) => entry } = delivery;
      const stamp =
        typeof timestamp === "string" ? timestamp : signing.timestamp(Math.floor(Date.now() / 1000) + timestamp);
      const signed = { id, timestamp: stamp, body: Buffer.from(body) };
      const sent = { ...signed, ...delivery.afterSigning?.(signed) };
      const headers: Record<string, string> = {
        "content-type": "application/json",
        "webhook-id": sent.id,
        "webhook-timestamp": sent.timestamp,
        "webhook-signature": signature(signer(signed, signing), signed),
      };
      if (delivery.without) delete headers[delivery.without];
      return {
        method: "POST",
        headers,
        body: sent.body,
        signed: signing.content(signed),
        anyStatus: delivery.isInvalid,
      };
    });
  }

  accepts(what: string, delivery: Delivery = {}): Promise<Reply> {
    return this.#t.accepts({
      what,
      send: (mistake?: Slip) => this.send({ ...delivery, isInvalid: mistake !== undefined }, mistake),
      accepted: (reply) => reply.ok,
      misreadings,
      windowSeconds: this.#t.settings.toleranceSeconds,
      hints: ["The receiver may have another key, or may not take this payload: see the setting payload."],
    });
  }

  /** Any answer but a 2xx is a refusal, except a gateway's word that no answer came. */
  refuses(altered: Record<string, Delivery>): Promise<Reply[]> {
    return this.#t.refuses({
      twin: () => this.send(),
      twinFirst: true,
      altered: Object.fromEntries(
        Object.entries(altered).map(([how, delivery]) => [
          `a webhook ${how}`,
          { send: () => this.send({ ...delivery, isInvalid: true }), impact: delivery.impact },
        ]),
      ),
      accepted: (reply) => reply.ok,
      refused(reply, what) {
        if (reply.status !== 504) return;
        fail(`${what} went unanswered until a gateway gave up`, {
          impact: "outage",
          flaw: "no-answer",
          actual: `${reply}`,
        });
      },
    });
  }

  #signer(): Signer {
    const { secret, signingKey } = this.#t.settings;
    if (this.#scheme === "v1a")
      return asymmetric(signingKey ?? skip('v1a is tested only with the setting "signingKey"'));
    if (signingKey && !secret) skip('v1 is tested only with the setting "secret"');
    return symmetric(this.#t.need("secret"));
  }
}
