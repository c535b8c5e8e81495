import { setTimeout as sleep } from "node:timers/promises";
import { dig, isObject } from "../../../harness/index.ts";
import { writeEnvelope } from "../../../wire/vocdoni/envelope.ts";
import {
  type Change,
  errorsAre400,
  fault,
  idOptional,
  isRefusal,
  LENIENT,
  overWebSocket,
  refusalOf,
  respondsWith,
  type VocdoniFault,
} from "../departures.ts";
import { METHOD_RULE } from "../methods.ts";
import { Refusal } from "../refusal.ts";
import type { Outcome } from "../rules.ts";

const echoes =
  (change: (id: string) => string): Change =>
  (sound) => ({ idOf: (call) => change(sound.idOf(call)) });

const outerId =
  (id: (outcome: Outcome) => unknown): Change =>
  () => ({ wrap: (outcome, text, signature) => writeEnvelope("response", id(outcome), text, signature) });

const plainText =
  (when: (outcome: Outcome) => boolean, status: number): Change =>
  () => ({
    statusOf: (outcome) => (when(outcome) ? status : 200),
    deliver: (answer, outcome) => [when(outcome) ? "Something went wrong" : answer],
  });

const silentOn =
  (when: (outcome: Outcome) => boolean): Change =>
  () => ({ deliver: (answer, outcome) => (when(outcome) ? [] : [answer]) });

const hangsUpOn =
  (when: (outcome: Outcome) => boolean): Change =>
  (sound) => ({ ...silentOn(when)(sound), closesSocket: when });

const NO_ERROR_TO_JUDGE = {
  impact: "outage",
  except: { blocks: "the checks of an error's ids and signature cannot be judged without the error" },
} as const;

const withoutRequest = ({ request: _, ...rest }: Record<string, unknown>) => rest;
const INFO = { method: "getInfo" };

export const envelopeFaults: VocdoniFault[] = [
  fault("result-for-response", "V-REQ-1", "Answers under result, as JSON-RPC does", () => ({
    wrap: ({ id }, text) => `{"id":${JSON.stringify(id)},"result":${text}}`,
  })),
  fault("id-comes-first", "V-REQ-1", "Reads only an envelope that opens with its id", (sound) => ({
    idOf: (call) => sound.idOf(call.body.toString().startsWith('{"id"') ? call : { ...call, id: undefined }),
  })),
  fault("empty-signature-refused", "V-X-3", "Verifies the empty signature that clients put on public calls", () => ({
    needsSignature: (method, call) => method.isProtected || call.signature !== undefined,
  })),
  overWebSocket(
    fault("socket-dead-after-error", "V-REQ-1", "Fails every call on a WebSocket once one has failed", (sound) => {
      const failed = new WeakSet<object>();
      return {
        requestOf: (call) => sound.requestOf(failed.has(call.connection) ? { ...call, payload: undefined } : call),
        deliver(answer, outcome) {
          if (outcome.call && isRefusal(outcome)) failed.add(outcome.call.connection);
          return [answer];
        },
      };
    }),
  ),
  fault("method-defaults", "V-REQ-2", "Runs getInfo when the method is missing", (sound) => ({
    requestOf: (call) => (isObject(call.payload) ? { ...INFO, ...call.payload } : sound.requestOf(call)),
  })),
  fault("request-optional", "V-REQ-2", "Takes the method from the envelope when there is no request", (sound) => ({
    requestOf: (call) => sound.requestOf({ ...call, payload: call.payload ?? JSON.parse(call.body.toString()) }),
  })),
  fault("broken-json-succeeds", "V-REQ-2", "Reports success for a body that it could not parse", (sound) => ({
    responseTo: (outcome, now) => sound.responseTo(outcome.call ? outcome : { id: "", result: {} }, now),
  })),
  fault("id-optional", "V-REQ-3", "Serves a call that has no id", idOptional),
  fault("extra-field-throws", "V-REQ-4", "Throws on a field that the method does not define", () => ({
    checkFields({ method: _, timestamp: __, ...rest }, { fields }) {
      if (Object.keys(rest).some((name) => !fields.includes(name))) throw new TypeError("unexpected argument");
    },
  })),

  fault(
    "no-outer-id",
    "V-RES-1",
    "Leaves out the outer id",
    outerId(() => undefined),
  ),
  fault(
    "no-outer-id-on-errors",
    "V-RES-1",
    "Leaves the outer id out of errors",
    outerId((outcome) => (isRefusal(outcome) ? undefined : outcome.id)),
  ),
  fault(
    "id-truncated",
    "V-RES-1",
    "Cuts the id to 64 characters",
    echoes((id) => id.slice(0, 64)),
  ),
  fault(
    "id-trimmed",
    "V-RES-1",
    "Trims the id",
    echoes((id) => id.trim()),
  ),
  fault(
    "id-latin-1",
    "V-RES-1",
    "Reads the id as Latin-1",
    echoes((id) => Buffer.from(id).toString("latin1")),
  ),
  fault(
    "id-becomes-number",
    "V-RES-1",
    "Echoes an id of digits as a number",
    outerId(({ id }) => (/^\d+$/.test(id) ? Number(id) : id)),
  ),
  fault("id-unescaped", "V-RES-1", "Pastes the id into the answer without escaping it", () => ({
    wrap: ({ id }, text, signature) => `{"id":"${id}","response":${text},"signature":"${signature}"}`,
  })),
  overWebSocket(
    fault("id-kept-on-socket", "V-RES-1", "Keeps the id on the connection, so calls in flight share one", (sound) => {
      const latest = new WeakMap<object, string>();
      return {
        async deliver(answer, { call, id }) {
          if (!call) return [answer];
          latest.set(call.connection, id);
          await sleep(20);
          const now = latest.get(call.connection) ?? id;
          return [
            now === id ? answer : sound.wrap({ id: now, result: {} }, JSON.stringify({ ok: true, request: now }), ""),
          ];
        },
      };
    }),
  ),
  fault("no-inner-id", "V-RES-2", "Leaves out response.request", respondsWith(withoutRequest)),
  fault(
    "no-inner-id-on-errors",
    "V-RES-2",
    "Leaves response.request out of errors",
    respondsWith(withoutRequest, isRefusal),
  ),
  fault(
    "no-inner-id-when-protected",
    "V-RES-2",
    "Leaves response.request out of addFile's answer",
    respondsWith(withoutRequest, ({ result }) => dig(result, "uri") !== undefined),
  ),
  fault(
    "inner-id-lower-case",
    "V-RES-2",
    "Puts response.request into lower case",
    respondsWith((response) => ({ ...response, request: String(response.request).toLowerCase() })),
  ),
  fault(
    "no-ok",
    "V-RES-3",
    "Leaves ok out of a success",
    respondsWith(
      ({ ok: _, ...rest }) => rest,
      (outcome) => !isRefusal(outcome),
    ),
  ),
  fault(
    "ok-as-text",
    "V-RES-3",
    "Writes ok as a string",
    respondsWith((response) => ({ ...response, ok: String(response.ok) })),
  ),

  fault(
    "false-omitted",
    "V-ERR-1",
    "Leaves ok out where it is false",
    respondsWith(({ ok: _, ...rest }) => rest, isRefusal),
  ),
  fault(
    "no-message",
    "V-ERR-1",
    "Gives no message",
    respondsWith(({ message: _, ...rest }) => rest),
  ),
  fault(
    "method-error-without-id",
    "V-ERR-1",
    "Leaves response.request out where the method itself fails",
    respondsWith(withoutRequest, refusalOf(METHOD_RULE)),
  ),
  fault(
    "empty-message",
    "V-ERR-1",
    "Gives an empty message",
    respondsWith((response) => ({ ...response, message: "" }), isRefusal),
  ),
  fault("missing-request-throws", "V-ERR-1", "Reads the method of a request that is not there", () => ({
    requestOf({ payload }) {
      if (!isObject(payload)) throw new TypeError("cannot read the method");
      return payload;
    },
  })),
  fault("plain-401", "V-ERR-1", "Refuses strangers with a plain-text 401", plainText(refusalOf("V-AUTH-3"), 401)),
  fault(
    "bad-signature-throws",
    "V-ERR-1",
    "Answers a signature that it cannot decode with a plain-text 500",
    plainText((outcome) => refusalOf("V-AUTH-2")(outcome) && Boolean(outcome.call?.signature), 500),
  ),
  fault(
    "silent-without-method",
    "V-ERR-1",
    "Never answers a request that has no method",
    silentOn(({ call }) => isObject(call?.payload) && call.payload.method === undefined),
  ),
  overWebSocket(
    fault(
      "silent-on-bad-request",
      "V-REQ-2",
      "Drops a message that holds no valid request",
      silentOn(refusalOf("V-REQ-2")),
      { impact: "form" },
    ),
  ),
  overWebSocket(
    fault(
      "hangs-up-on-strangers",
      "V-ERR-1",
      "Closes the WebSocket in place of refusing a signature",
      hangsUpOn(refusalOf("V-AUTH")),
      NO_ERROR_TO_JUDGE,
    ),
  ),
  overWebSocket(
    fault(
      "hangs-up-on-unknown-method",
      "V-ERR-2",
      "Closes the WebSocket in place of refusing an unknown method",
      hangsUpOn((outcome) => refusalOf("V-ERR-2")(outcome) && dig(outcome.call?.payload, "method") !== ""),
      NO_ERROR_TO_JUDGE,
    ),
  ),
  fault(
    "unknown-method-succeeds",
    "V-ERR-2",
    "Runs getInfo for an unknown method",
    (sound) => ({
      findMethod: (name, methods) => sound.findMethod(methods.has(name) ? name : INFO.method, methods),
    }),
    LENIENT,
  ),
  fault(
    "unknown-method-404",
    "V-ERR-2",
    "Answers an unknown method with a plain-text 404",
    plainText(refusalOf("V-ERR-2"), 404),
  ),
  fault(
    "inherited-methods",
    "V-ERR-2",
    "Finds toString and its kin in its table of methods",
    (sound) => ({
      findMethod: (name, methods) =>
        String(name) in {} ? { isProtected: false, fields: [], run: () => ({}) } : sound.findMethod(name, methods),
    }),
    LENIENT,
  ),
  fault("error-member", "V-ERR-2", "Puts errors under error, as gateways did before April 2020", (sound) => ({
    wrap: (outcome, text, signature) =>
      outcome.result instanceof Refusal
        ? `{"id":${JSON.stringify(outcome.id)},"error":${text}}`
        : sound.wrap(outcome, text, signature),
  })),

  fault("errors-are-400", "V-X-1", "Sends errors with status 400", () => errorsAre400),
  fault("ping-says-ok", "V-X-2", "Answers /ping with OK", () => ({ pong: "OK" })),
];
