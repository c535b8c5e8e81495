// How a request is read, verified and answered. What the three APIs then do is in api-rules.ts.
import { isUtf8 } from "node:buffer";
import type { KeyObject } from "node:crypto";
import type { Incoming, Outgoing } from "../../harness/index.ts";
import { type Body, fieldsIn, isField, readBody } from "../../wire/baoquan/body.ts";
import { type Entry, MalformedBody } from "../../wire/baoquan/form.ts";
import { diagnose } from "../../wire/baoquan/misreadings.ts";
import { FIELD_NAMES, type FieldName, type Fields, verifies } from "../../wire/baoquan/signature.ts";
import { apiRules } from "./api-rules.ts";
import type { Api, Call, Keys } from "./call.ts";
import { badSignature, invalid, Refusal } from "./refusal.ts";
import type { Store } from "./store.ts";

/** The vendor documents 32, and its Java and Python clients send 36. */
const MAX_REQUEST_ID_LENGTH = 64;

const REQUIRED_BY: Partial<Record<FieldName, string>> = { signature: "B-SIG-5", access_key: "B-KEY-2" };

/** A diagnosis hashes the payload some hundred times. */
const MAX_DIAGNOSED_LENGTH = 256 * 1024;

function slipIn({ message, fields: { signature = "" } }: Call, key: KeyObject) {
  return () => (message.payload.length > MAX_DIAGNOSED_LENGTH ? undefined : diagnose(message, signature, key));
}

export function json(status: number, value: unknown): Outgoing {
  return { status, headers: { "Content-Type": "application/json; charset=UTF-8" }, body: JSON.stringify(value) };
}

export const rules = {
  ...apiRules,

  /** Whether the settings that the server writes for a run claim the vendor's API. */
  claimsVendorApi: true,

  route(path: string): Api {
    const [, api] = /^\/api\/v[12]\/(attestations|factoids|attestation)$/.exec(path) ?? [];
    if (!api) throw new Refusal("B-ERR-2", 404, "There is no such API.");
    return api as Api;
  },

  requirePost({ method }: Incoming): void {
    if (method !== "POST") throw new Refusal("B-ERR-2", 405, "Use POST.");
  },

  readEntries(body: Body): Entry[] {
    try {
      return readBody(body);
    } catch (error) {
      throw error instanceof MalformedBody ? invalid("B-FORM-1", `The body ${error.message}.`) : error;
    }
  },

  readFields: (entries: Entry[]): Fields => fieldsIn(entries),

  requireFields({ fields, message }: Call): void {
    const missing = FIELD_NAMES.find((name) => !fields[name]);
    if (missing) throw invalid(REQUIRED_BY[missing] ?? "B-ERR-2", `The field ${missing} is missing or empty.`);
    if (message.request_id.length > MAX_REQUEST_ID_LENGTH) {
      throw invalid("B-ERR-2", `The field request_id has ${MAX_REQUEST_ID_LENGTH} characters at most.`);
    }
  },

  /** With two payloads, one could be verified and the other stored. */
  requireEachOnce({ entries, fields }: Call): void {
    if (entries.filter(isField).length > Object.keys(fields).length) throw invalid("B-SIG-6", "A field is repeated.");
  },

  keyFor(accessKey: string, keys: Keys): KeyObject {
    const key = keys.get(accessKey);
    if (!key) throw invalid("B-KEY-2", "The access key is not registered.");
    return key;
  },

  requireSignature(call: Call, key: KeyObject, _keys: Keys): void {
    const garbled = call.entries.find((entry) => isField(entry) && !isUtf8(entry.value));
    if (garbled) throw invalid("B-SIG-3", `The field ${garbled.name} is not UTF-8.`, slipIn(call, key));
    if (!verifies(call.message, call.fields.signature ?? "", key)) throw badSignature(slipIn(call, key));
  },

  /** How many seconds `tonce` lies before `now`, which is in milliseconds. */
  ageOf(tonce: string, now: number): number {
    if (!/^\d+$/.test(tonce)) throw invalid("B-TIME-1", "The field tonce must be whole seconds since 1970.");
    return Math.floor(now / 1000) - Number(tonce);
  },

  requireFresh(age: number, window: number, call: Call, key: KeyObject): void {
    if (Math.abs(age) <= window) return;
    const why = `The tonce is ${Math.abs(age)} s ${age > 0 ? "behind" : "ahead of"} the server's clock; ${window} s are allowed.`;
    throw invalid("B-TIME-1", why, slipIn(call, key));
  },

  requireNewId({ message }: Call, store: Store): void {
    if (!store.isNewRequestId(message.access_key, message.request_id)) {
      throw invalid("B-ID-1", "The request_id has been used.");
    }
  },

  /** A repeated write changes nothing, but a repeated read would show the attestation to whoever recorded it. */
  requireNewRead({ fields: { signature = "" } }: Call, store: Store): void {
    if (!store.isNewRead(signature)) throw invalid("B-ID-1", "This signed read has been answered; sign a new one.");
  },

  /** Nothing is read from the payload, and nothing stored, until the request is known to be genuine. */
  inOrder(authenticate: () => void, perform: () => unknown, _call: Call): unknown {
    authenticate();
    return perform();
  },

  showSuccess: (data: unknown, { message }: Call): Outgoing => json(200, { request_id: message.request_id, data }),

  showRefusal: ({ status, message }: Refusal, requestId: string | undefined, now: number): Outgoing =>
    json(status, { request_id: requestId ?? null, message, timestamp: now }),
};

export type Rules = typeof rules;
