import type { Context } from "../model/context.ts";
import { Reply } from "../model/reply.ts";
import { toBuffer } from "../model/request.ts";
import type { Catalogue, Operation, Parts, Scheme, Signed } from "./description.ts";
import type { Signer } from "./signers.ts";

/** Inside the engine, a suite's own types do not matter. */
export type AnyCatalogue = Catalogue<unknown, unknown, unknown, unknown>;

/** An operation with the catalogue's scheme filled in. */
export type Described = Operation<unknown> & Scheme<unknown>;

export interface Stage {
  catalogue: AnyCatalogue;
  operations: readonly Described[];
  client: unknown;
  t: Context;
}

/** One subject, which signs and sends, and remembers what an observer has seen it send. */
export class Actor {
  readonly subject: unknown;
  readonly seen: { operation: Described; message: Signed }[] = [];
  readonly #stage: Stage;

  private constructor(stage: Stage, subject: unknown) {
    this.#stage = stage;
    this.subject = subject;
  }

  static async of(stage: Stage, operation: Described): Promise<Actor> {
    return new Actor(stage, await stage.catalogue.subject(stage.client, stage.t, operation.id));
  }

  /** A fresh subject for which the operation is valid now. */
  static async readyFor(stage: Stage, operation: Described): Promise<Actor> {
    const actor = await Actor.of(stage, operation);
    await actor.prepare(operation);
    return actor;
  }

  /** Stores what the operation acts on, unless that is there already. */
  async prepare({ after }: Described): Promise<void> {
    const earlier = this.#stage.operations.find(({ id }) => id === after);
    if (earlier && !this.seen.some(({ operation }) => operation === earlier)) await this.perform(earlier);
  }

  /** Sends a valid request that the check depends on. */
  async perform(operation: Described): Promise<Signed> {
    await this.prepare(operation);
    const { t } = this.#stage;
    let message = { parts: {}, signatures: {} } as Signed;
    const next = () => {
      message = this.sign(operation);
      return message;
    };
    const accepted = (answer: unknown) => isAccepted(this.#stage, answer, operation);
    await t.given(operation.name, () =>
      t.accepts({ what: operation.name, send: () => this.send(operation, next), accepted }),
    );
    this.seen.push({ operation, message });
    return message;
  }

  send(operation: Described, next: () => Signed = () => this.sign(operation)): Promise<unknown> {
    return this.#stage.catalogue.send(next, this.subject, operation.id);
  }

  signersOf(operation: Described): [name: string, signer: Signer][] {
    return operation.unsigned ? [] : Object.entries(operation.signers(this.subject));
  }

  sign(operation: Described, unsealed: Parts = operation.valid(this.subject)): Signed {
    const parts = this.seal(operation, unsealed);
    const signers = this.signersOf(operation);
    if (signers.length === 0) return { parts, signatures: {} };
    const signed = this.bytesOf(operation, parts);
    const signatures = signers.map(([name, signer]) => [name, encode(operation, signer.sign(signed))]);
    return { parts, signed, signatures: Object.fromEntries(signatures) };
  }

  seal(operation: Described, parts: Parts): Parts {
    return operation.seal?.(parts, this.subject) ?? parts;
  }

  bytesOf(operation: Described, parts: Parts): Buffer {
    return toBuffer(operation.signed(parts, this.subject));
  }
}

export function encode({ encoding }: Described, signature: Buffer): string {
  return typeof encoding === "function" ? encoding(signature) : signature.toString(encoding);
}

export function isAccepted({ catalogue, client }: Stage, answer: unknown, { id }: Described): boolean {
  return catalogue.accepted ? catalogue.accepted(answer, id, client) : asReply(answer).ok;
}

export function asReply(answer: unknown): Reply {
  if (answer instanceof Reply) return answer;
  throw new TypeError('a catalogue whose "send" gives no Reply needs "accepted" and "refused"');
}
