import { unescape as unescapePath } from "node:querystring";
import { type Context, dig, fail, parseJson, type Reply, type Request } from "../../harness/index.ts";
import { type KeyPair, keyOfDid, keyPair } from "../../wire/didery/keys.ts";
import type { Collection } from "../../wire/didery/messages.ts";
import { holdsRecord, isRefusal, recordIn } from "./messages.ts";
import { Write } from "./write.ts";

/** What a record holds after the last accepted write. In doubt, the server is asked before it is removed. */
interface Tracked {
  record: unknown;
  isInDoubt: boolean;
}

/** Sends a check's requests, remembers what they stored and with which keys, and removes it all afterwards. */
export class Records {
  readonly #t: Context;
  readonly #keys = new Map<string, KeyPair>();
  readonly #tracked = new Map<string, Tracked>();

  constructor(t: Context) {
    this.#t = t;
  }

  /** A fresh key, optionally one whose text has a given shape. */
  newKey(shape = /./): KeyPair {
    let key = keyPair();
    while (!shape.test(key.publicKey)) key = keyPair();
    this.#keys.set(key.publicKey, key);
    return key;
  }

  /** What the server should hold for a DID: undefined for nothing. */
  expected(collection: Collection, did: string): unknown {
    return this.#tracked.get(`${collection}/${did}`)?.record;
  }

  get(path: string): Promise<Reply> {
    return this.#t.http({ method: "GET", path, headers: { Accept: "application/json" } });
  }

  /** `meant` is the DID of the valid request, where this one may be an altered copy of it. */
  async send(request: Request, meant?: string): Promise<Reply> {
    const [, collection = "", inPath] = /^\/(history|blob)(?:\/([^?]+))?/.exec(request.path ?? "") ?? [];
    const body = request.body === undefined ? undefined : parseJson(request.body);
    const named = inPath === undefined ? dig(body, "id") : unescapePath(inPath);
    const did = typeof named === "string" && named !== "" ? named : meant;
    if (request.method === "GET" || collection === "" || did === undefined) return this.#t.http(request);

    const tracked = this.#track(collection as Collection, did);
    const wasInDoubt = tracked.isInDoubt;
    tracked.isInDoubt = true;
    const reply = await this.#t.http(request);
    if (reply.ok) Object.assign(tracked, { record: request.method === "DELETE" ? undefined : body, isInDoubt: false });
    else if (reply.status < 500) tracked.isInDoubt = wasInDoubt;
    // There is no telling which record a server changes when it accepts a write that misnames it.
    if (reply.ok && meant && (named !== meant || dig(body, "id") !== meant))
      for (const each of [did, meant]) this.doubt(collection as Collection, each);
    return reply;
  }

  /** The server holds something other than what we expected. */
  doubt(collection: Collection, did: string): void {
    this.#track(collection, did).isInDoubt = true;
  }

  #track(collection: Collection, did: string): Tracked {
    const name = `${collection}/${did}`;
    const known = this.#tracked.get(name);
    if (known) return known;
    const tracked: Tracked = { record: undefined, isInDoubt: false };
    this.#tracked.set(name, tracked);
    this.#t.cleanup(
      () => this.#remove(collection, did, tracked),
      () => (tracked.record !== undefined || tracked.isInDoubt ? name : undefined),
    );
    return tracked;
  }

  async #remove(collection: Collection, did: string, tracked: Tracked): Promise<void> {
    const path = `/${collection}/${encodeURI(did).replace(/[?#/]/g, encodeURIComponent)}`;
    const lookUp = async () => {
      const reply = await this.get(path);
      if (reply.ok || isRefusal(reply)) tracked.record = holdsRecord(reply) ? recordIn(reply.json) : undefined;
      return tracked.record;
    };
    const record = tracked.isInDoubt ? await lookUp() : tracked.record;
    if (record === undefined) return;
    tracked.isInDoubt = true;

    const signers = [dig(record, "signers") ?? []].flat();
    const current = signers[Number(JSON.stringify(dig(record, "signer"))?.replaceAll('"', ""))];
    // A revoked history has no current key. The upstream server then takes the last one before the null.
    const likeliestFirst = new Set([current, ...signers.toReversed(), keyOfDid(did)]);
    const keys = [...likeliestFirst].flatMap((key) => this.#keys.get(key as string) ?? []);
    for (const signer of keys) {
      const plain = new Write({ name: "", method: "DELETE", collection, did, fields: { id: did }, keys: { signer } });
      let reply = await this.#t.http({ ...plain.request(), path });
      if (!reply.ok && collection === "history")
        reply = await this.#t.http({ ...plain.with({ vk: signers[0] }).request(), path });
      if (reply.ok) return;
    }
    // The status of a refusal does not tell whether the record was there.
    if ((await lookUp()) !== undefined) fail(`the server would not delete ${path}`);
  }
}
