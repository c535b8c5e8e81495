import { block, type Context, expectEqual, expectStatus, fail, type Reply } from "../../harness/index.ts";
import type { Collection } from "../../wire/didery/messages.ts";
import { misreadings, type Slip } from "../../wire/didery/misreadings.ts";
import { Identity } from "./identity.ts";
import { meaningOf, recordIn } from "./messages.ts";
import { Records } from "./records.ts";
import type { Write } from "./write.ts";

/** The statuses of a refusal. Any 4xx refuses, so one outside `fitting` fails only where the spec names the status. */
export interface Refusal {
  fitting: readonly number[];
  isSpecified?: boolean;
}

export const UNAUTHORISED: Refusal = { fitting: [401], isSpecified: true };
export const NOT_FOUND: Refusal = { fitting: [404], isSpecified: true };
export const BAD_REQUEST: Refusal = { fitting: [400] };
export const BAD_OR_UNAUTHORISED: Refusal = { fitting: [400, 401] };
export const CONFLICT: Refusal = { fitting: [400, 409] };
/** For a request that breaks a rule which a server may notice at any of its stages. */
export const DENIED: Refusal = { fitting: [400, 401, 409] };

export class DideryClient {
  readonly records: Records;
  readonly #t: Context;

  constructor(t: Context) {
    this.#t = t;
    this.records = new Records(t);
  }

  identity(keyShape?: RegExp): Identity {
    return new Identity(() => this.records.newKey(keyShape));
  }

  /** A stored history whose current key is number `rotations`. */
  async incepted(rotations = 0): Promise<Identity> {
    const identity = this.identity();
    await this.given(identity.inception());
    for (let to = 1; to <= rotations; to++) await this.given(identity.rotation(to));
    return identity;
  }

  async withBlob(): Promise<Identity> {
    const identity = this.identity();
    await this.given(identity.blobAddition());
    return identity;
  }

  /** Later upstream versions want `vk` in the body. One check holds to the plain body, and the others adapt. */
  async deletion(identity: Identity, current = 0): Promise<Write> {
    const wantsVk = await this.#t.once("didery: deletion wants vk", async () => {
      const trial = await this.incepted();
      return (await this.#t.given("a trial deletion", () => this.send(trial.deletion()))).status === 400;
    });
    return wantsVk ? identity.deletion(current).with({ vk: identity.key(0).publicKey }) : identity.deletion(current);
  }

  /** These digits after the seconds, or none for a server that refuses any. RPL-2 has the one finding on that. */
  async fraction(digits: string): Promise<string> {
    const takesFractions = await this.#t.once("didery: takes fractions", async () => {
      const trial = this.identity();
      const write = trial.inception().with({ changed: trial.stamp(0, { fraction: "000000" }) });
      return (await this.#t.given("a trial inception", () => this.send(write))).status !== 400;
    });
    return takesFractions ? digits : "";
  }

  send(write: Write, slip?: Slip): Promise<Reply> {
    return this.records.send(write.request(slip));
  }

  read(collection: Collection, did: string): Promise<Reply> {
    return this.records.get(`/${collection}/${did}`);
  }

  /** A write that the check depends on. */
  given(write: Write): Promise<Reply> {
    return this.#t.given(write.parts.name, () => this.accepts(write));
  }

  accepts(write: Write, what = write.parts.name): Promise<Reply> {
    const headerWith = (slip?: Slip) => write.request(slip).headers?.Signature;
    return this.#t.accepts({
      what,
      send: (slip?: Slip) => this.send(write, slip),
      accepted: (reply) => reply.ok,
      misreadings: () => misreadings.filter((slip) => headerWith(slip) !== headerWith()),
    });
  }

  /** Each altered write is refused and changes nothing, while `valid` is accepted. Names continue the write's own. */
  refuses(
    valid: Write,
    refusal: Refusal,
    altered: Record<string, Write>,
    twin = () => this.send(valid),
  ): Promise<Reply[]> {
    const writes = Object.entries(altered);
    const addressed = new Map(writes.map(([, { parts }]) => [parts.did, parts.collection]));
    const sendAltered = async (write: Write) => {
      const reply = await this.send(write);
      // There is no telling what a server makes of an invalid write that it accepts.
      const named = [valid.parts.did, write.parts.did, write.parts.fields.id].filter((did) => typeof did === "string");
      if (reply.ok) for (const did of named) this.records.doubt(write.parts.collection, did);
      return reply;
    };
    return this.#t.refuses({
      altered: Object.fromEntries(
        writes.map(([how, write]) => [`${write.parts.name} ${how}`, () => sendAltered(write)]),
      ),
      twin,
      get unsentTwin() {
        return valid.request();
      },
      accepted: (reply) => reply.ok,
      refused: (reply, what) => this.expectRefusal(reply, refusal, what),
      unchanged: async () => {
        for (const [did, collection] of addressed) await this.expectStored(collection, did);
      },
    });
  }

  /**
   * As `refuses`, and the refusals leave no trace that a read would miss, such as a DID or a stamp marked as used.
   * Where `valid` is then refused, the same write on an untouched record tells whether they are the cause.
   */
  async refusesWithoutTrace(
    valid: Write,
    refusal: Refusal,
    altered: Record<string, Write>,
    untouched: () => Promise<Write>,
  ) {
    let hindered: Reply | undefined;
    await this.refuses(valid, refusal, altered, async () => {
      const reply = await this.send(valid);
      if (reply.ok || reply.status >= 500) return reply;
      hindered = reply;
      return this.send(await untouched());
    });
    if (hindered) {
      fail(`${valid.parts.name} that is valid was refused after a forged one for the same DID, and accepted without`, {
        expected: "a refused request changes nothing",
        actual: `${hindered}`,
      });
    }
  }

  expectRefusal(reply: Reply, { fitting, isSpecified }: Refusal, what: string): void {
    if (isSpecified || reply.status < 400 || reply.status >= 500) expectStatus(reply, fitting, what);
    if (!fitting.includes(reply.status))
      this.#t.warn(`${what} got ${reply.status}, where ${fitting.join(" or ")} fits`);
  }

  /**
   * The server holds what the accepted writes left there, or nothing if they left nothing. A read that goes wrong
   * blocks the check, unless it is itself under test and so has a name: `reading`.
   */
  async expectStored(
    collection: Collection,
    did: string,
    { expected = this.records.expected(collection, did), whose = "the", reading = "" } = {},
  ) {
    const reply = await this.read(collection, did);
    try {
      if (!reply.ok && reply.status !== 404) {
        if (reading) expectStatus(reply, expected === undefined ? 404 : 200, reading);
        block(`the ${collection} could not be read back: ${reply}`);
      }
      if (expected === undefined && reply.ok)
        fail(`the ${collection} exists`, { expected: "HTTP 404", actual: `${reply}` });
      if (expected === undefined) return reply;
      if (!reply.ok) fail(`${whose} ${collection} is gone`, { expected: "HTTP 200", actual: `${reply}` });
      expectRecord(collection, reply.json, expected, `${whose} stored ${collection}`);
      return reply;
    } catch (error) {
      this.records.doubt(collection, did);
      throw error;
    }
  }
}

export function expectRecord(collection: Collection, answer: unknown, expected: unknown, what: string): void {
  expectEqual(meaningOf(collection, recordIn(answer)), meaningOf(collection, expected), what);
}
