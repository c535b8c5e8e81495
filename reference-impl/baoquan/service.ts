import type { Host, Incoming, Outgoing } from "../../harness/index.ts";
import { signedChecksums, uploadedChecksums } from "../../wire/baoquan/attachments.ts";
import { uploadsIn } from "../../wire/baoquan/body.ts";
import { messageOf } from "../../wire/baoquan/signature.ts";
import { blankAttestation } from "./api-rules.ts";
import type { Call, Keys } from "./call.ts";
import { type Config, clockOf } from "./config.ts";
import { Refusal } from "./refusal.ts";
import type { Rules } from "./rules.ts";
import { Store } from "./store.ts";

type Services = Pick<Host<Rules, Config>, "rules" | "config" | "refused">;

/** The rules that a request meets, in order. No step waits, so racing writes take effect one after the other. */
export class Baoquan {
  readonly #host: Services;
  readonly #keys: Keys;
  readonly #store: Store;
  readonly #now: () => number;

  constructor(host: Services, keys: Keys) {
    this.#host = host;
    this.#keys = keys;
    this.#store = new Store(host.config);
    this.#now = clockOf(host.config);
  }

  answer(request: Incoming): Outgoing {
    const { rules, refused } = this.#host;
    let requestId: string | undefined;
    try {
      const call = this.#read(request);
      requestId = call.fields.request_id;
      const data = rules.inOrder(
        () => this.#authenticate(call),
        () => this.#perform(call),
        call,
      );
      return this.#dated(rules.showSuccess(data, call));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { requirement, message: reason, misreading } = error;
      refused({ request: `${request.method} ${request.path}`, requirement, reason, misreading });
      return this.refuse(error, requestId);
    }
  }

  refuse(refusal: Refusal, requestId?: string): Outgoing {
    return this.#dated(this.#host.rules.showRefusal(refusal, requestId, this.#now()));
  }

  #dated(answer: Outgoing): Outgoing {
    return { ...answer, headers: { Date: new Date(this.#now()).toUTCString(), ...answer.headers } };
  }

  #read(request: Incoming): Call {
    const { rules, config } = this.#host;
    const prefix = config.basePath;
    const path = request.path.startsWith(prefix) ? request.path.slice(prefix.length) : "";
    const api = rules.route(path);
    rules.requirePost(request);
    const body = { contentType: request.headers["content-type"] ?? "", bytes: request.body };
    const entries = rules.readEntries(body);
    const fields = rules.readFields(entries);
    const place = { verb: request.method, path, prefix, origin: `http://${request.headers.host}` };
    return { api, body, entries, fields, message: messageOf(place, fields) };
  }

  #authenticate(call: Call): void {
    const { rules, config } = this.#host;
    rules.requireFields(call);
    rules.requireEachOnce(call);
    const key = rules.keyFor(call.message.access_key, this.#keys);
    rules.requireSignature(call, key, this.#keys);
    if (config.tonceWindow > 0) {
      rules.requireFresh(rules.ageOf(call.message.tonce, this.#now()), config.tonceWindow, call, key);
    }
    if (config.singleUseIds) rules.requireNewId(call, this.#store);
    if (call.api === "attestation") rules.requireNewRead(call, this.#store);
  }

  #perform(call: Call): unknown {
    const { rules, config } = this.#host;
    const account = call.message.access_key;
    const bytes = Buffer.byteLength(call.message.payload);
    const lookUp = (no: string) =>
      config.placeholders.includes(no) ? blankAttestation(no) : this.#store.byNumber(account, no);
    const payload = rules.readPayload(call);
    rules.requireChecksums(signedChecksums(payload), uploadedChecksums(uploadsIn(call.entries)), call.api);
    if (call.api === "attestation") return rules.showAttestation(rules.find(payload, lookUp), payload);

    const addition = rules.readAddition(payload);
    if (call.api === "factoids") {
      const attestation = rules.find(payload, lookUp);
      rules.requireOpen(attestation);
      this.#store.reserve(bytes);
      rules.append(attestation, addition);
      return rules.showAdded();
    }

    const attestation = rules.open(payload);
    const earlier = rules.earlier(this.#store, account, attestation.unique_id);
    if (earlier) return rules.showCreated(earlier);
    this.#store.add(account, attestation, bytes);
    rules.append(attestation, addition);
    return rules.showCreated(attestation);
  }
}
