import { isDeepStrictEqual } from "node:util";
import { block, type Context, type Evidence, expectStatus, fail, type Reply } from "../../harness/index.ts";
import type { Collection } from "../../wire/didery/messages.ts";
import { misreadingsShownBy, type Slip } from "../../wire/didery/misreadings.ts";
import { Identity } from "./identity.ts";
import { holdsRecord, isRefusal, meaningOf, recordIn } from "./messages.ts";
import { Records } from "./records.ts";
import type { Refusal } from "./refusals.ts";
import type { Write } from "./write.ts";

interface ReadBack {
  /** Default: what the accepted writes left there. */
  expected?: unknown;
  /** Says what went wrong if the server holds anything else: "a rotation was not stored". */
  otherwise?: string;
  /** Names the read where it is itself under test. Otherwise a read that goes wrong blocks the check. */
  reading?: string;
  flaw?: string;
}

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
    const withVk = (owner: Identity, write: Write) => write.with({ vk: owner.key(0).publicKey });
    const wantsVk = await this.#t.once("didery: deletion wants vk", async () => {
      const trial = await this.incepted();
      const takes = async (write: Write) => (await this.#t.given("a trial deletion", () => this.send(write))).ok;
      return !(await takes(trial.deletion())) && (await takes(withVk(trial, trial.deletion())));
    });
    return wantsVk ? withVk(identity, identity.deletion(current)) : identity.deletion(current);
  }

  /** These digits after the seconds, or none for a server that refuses any. RPL-2 has the one finding on that. */
  async fraction(digits: string): Promise<string> {
    const takesFractions = await this.#t.once("didery: takes fractions", async () => {
      const trial = this.identity();
      const write = trial.inception().with({ changed: trial.stamp(0, { fraction: "000000" }) });
      return !isRefusal(await this.#t.given("a trial inception", () => this.send(write)));
    });
    return takesFractions ? digits : "";
  }

  send(write: Write, mistake?: Slip): Promise<Reply> {
    return this.records.send(write.request(mistake));
  }

  read(collection: Collection, did: string): Promise<Reply> {
    return this.records.get(`/${collection}/${did}`);
  }

  /** A write that the check depends on. */
  given(write: Write): Promise<Reply> {
    return this.#t.given(write.parts.name, () => this.accepts(write));
  }

  accepts(write: Write, what = write.parts.name): Promise<Reply> {
    return this.#t.accepts({
      what,
      send: (mistake?: Slip) => this.send(write, mistake),
      accepted: (reply) => reply.ok,
      misreadings: () => misreadingsShownBy((mistake) => write.request(mistake).headers?.Signature),
    });
  }

  /** Each altered write is refused and changes nothing, while `valid` is accepted. Names continue the write's own. */
  refuses(valid: Write, refusal: Refusal, altered: Record<string, Write>): Promise<Reply[]> {
    const writes = new Map(Object.entries(altered).map(([how, write]) => [`${write.parts.name} ${how}`, write]));
    const addressed = new Map([...writes.values()].map(({ parts }) => [parts.did, parts.collection]));
    const sendAltered = async (write: Write) => {
      const reply = await this.send(write);
      // There is no telling what a server makes of an invalid write that it accepts.
      const named = [valid.parts.did, write.parts.did, write.parts.fields.id].filter((did) => typeof did === "string");
      if (reply.ok) for (const did of named) this.records.doubt(write.parts.collection, did);
      return reply;
    };
    return this.#t.refuses({
      altered: Object.fromEntries(
        [...writes].map(([what, write]) => [what, { send: () => sendAltered(write), ...write.parts.ifAccepted }]),
      ),
      twin: () => this.send(valid),
      get unsentTwin() {
        return valid.request();
      },
      accepted: (reply) => reply.ok,
      refused: (reply, what) => this.expectRefusal(reply, writes.get(what)?.parts.refusal ?? refusal, what),
      unchanged: async () => {
        for (const [did, collection] of addressed) await this.expectStored(collection, did);
      },
    });
  }

  expectRefusal(reply: Reply, { fitting, isSpecified }: Refusal, what: string): void {
    if (isSpecified || !isRefusal(reply)) expectStatus(reply, fitting, what);
    if (!fitting.includes(reply.status))
      this.#t.warn(`${what} got ${reply.status}, where ${fitting.join(" or ")} fits`, { wrongStatus: reply.status });
  }

  /** The server holds what the accepted writes left there, or nothing if they left nothing. */
  async expectStored(
    collection: Collection,
    did: string,
    { expected = this.records.expected(collection, did), otherwise, reading, flaw }: ReadBack = {},
  ): Promise<void> {
    const reply = await this.read(collection, did);
    const saying = (seen: string) => `${otherwise ? `${otherwise}: ` : ""}the ${collection} ${seen}`;
    try {
      if (!reply.ok && !(await this.#meansUnknown(collection, reply, expected !== undefined))) {
        if (reading) fail(`${reading} was answered with ${reply.status}`, { actual: `${reply}` });
        block(`the ${collection} could not be read back: ${reply}`);
      }
      if (expected === undefined) {
        if (holdsRecord(reply)) fail(saying("exists"), { expected: "HTTP 404", actual: `${reply}`, flaw });
      } else if (!reply.ok) fail(saying("is not there"), { expected: "HTTP 200", actual: `${reply}`, flaw });
      else expectRecord(collection, reply.json, expected, saying("holds other values"), { flaw });
    } catch (error) {
      this.records.doubt(collection, did);
      throw error;
    }
  }

  /** Whether a read that failed says that there is no record. Whether it says so with 404 is for other checks. */
  async #meansUnknown(collection: Collection, reply: Reply, shouldExist: boolean): Promise<boolean> {
    if (reply.status === 404 || (isRefusal(reply) && !shouldExist)) return true;
    if (!isRefusal(reply) && shouldExist) return false;
    const unknown = await this.#t.once(`didery: status of an unknown ${collection}`, async () => {
      const { did } = this.identity();
      return (await this.#t.given(`a read of an unknown ${collection}`, () => this.read(collection, did))).status;
    });
    return reply.status === unknown;
  }
}

/** Fails with `otherwise` unless the answer holds the expected record. */
export function expectRecord(
  collection: Collection,
  answer: unknown,
  expected: unknown,
  otherwise: string,
  evidence?: Evidence,
): void {
  const [seen, owed] = [meaningOf(collection, recordIn(answer)), meaningOf(collection, expected)];
  if (isDeepStrictEqual(seen, owed)) return;
  fail(otherwise, { expected: JSON.stringify(owed, null, 2), actual: JSON.stringify(seen, null, 2), ...evidence });
}
