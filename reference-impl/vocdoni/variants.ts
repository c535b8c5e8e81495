import { setTimeout as sleep } from "node:timers/promises";
import { dig, type Variant } from "../../harness/index.ts";
import { encodeSignature } from "../../wire/vocdoni/keys.ts";
import { AS_SPECIFIED, RESPONSE_SCHEMES, UNPREFIXED } from "../../wire/vocdoni/signing.ts";
import { goStringify, stringify } from "../../wire/vocdoni/stringify.ts";
import type { Config } from "./config.ts";
import {
  type Change,
  errorsAre400,
  errorsUnsigned,
  idOptional,
  refusalOf,
  requestIn,
  signsResponses,
  verifiesAs,
} from "./departures.ts";
import { METHOD_RULE } from "./methods.ts";
import { Refusal } from "./refusal.ts";
import type { Call, Outcome, Rules } from "./rules.ts";

const MAX_INT32 = 2 ** 31 - 1;

/** The Go router drops a call whose envelope does not fit its struct. */
const fitsGoStruct = (call?: Call) =>
  call !== undefined && [call.id, call.signature].every((member) => typeof (member ?? "") === "string");

/** Its addFile returns without a word when the call has no type. */
const lacksType = (outcome: Outcome) =>
  refusalOf(METHOD_RULE)(outcome) &&
  dig(outcome.call?.payload, "method") === "addFile" &&
  dig(outcome.call?.payload, "type") === undefined;

const goRouter: Change = (sound) => ({
  ...idOptional(sound),
  ...signsResponses({
    ...AS_SPECIFIED,
    encode: (signature) => encodeSignature(signature, { withoutPrefix: true, zeroBasedV: true }),
  }),
  paths: ["/dvote"],
  findMethod: (name, methods) => sound.findMethod(name === "getInfo" ? undefined : name, methods),
  checkFields({ timestamp }) {
    const fits = Number.isInteger(timestamp ?? 0) && Math.abs(Number(timestamp ?? 0)) <= MAX_INT32;
    if (!fits) throw new Refusal("V-TIME-1", "The timestamp is no 32-bit integer");
  },
  signedTexts: (call) => [call.sent],
  checkTimestamp() {},
  writeResponse: goStringify,
  wrap: ({ id }, text, signature) => `{"response":${text},"id":${goStringify(id)},"signature":"${signature}"}\n`,
  deliver: (answer, outcome) => (fitsGoStruct(outcome.call) && !lacksType(outcome) ? [answer] : []),
  binaryFrames: true,
});

const KNOWN_FIELDS = ["method", "timestamp", "type", "name", "content", "uri"];

const GO_WARNS = ["V-REQ-2", "V-AUTH-5", "V-TIME-1"];

export const variants: Variant<Rules, Config>[] = [
  { id: "websocket", summary: "Is reached over WebSocket", config: { transport: "ws" } },
  {
    id: "go-router",
    summary: "Behaves like the recorded Go router: verifies the bytes sent, has no window, ignores broken JSON",
    rules: goRouter,
    warns: GO_WARNS,
  },
  {
    id: "go-router-websocket",
    summary: "Behaves like the recorded Go router over WebSocket, with binary frames",
    config: { transport: "ws" },
    rules: goRouter,
    warns: GO_WARNS,
  },
  {
    id: "sha256-responses",
    summary: "Follows the specification's letter: signs responses over sha256, and verifies only the sorted text",
    rules: () => ({ ...signsResponses(RESPONSE_SCHEMES.sha256), signedTexts: (call) => [AS_SPECIFIED.text(call)] }),
  },
  {
    id: "loose-layout",
    summary:
      "Sends responses indented and unsorted, signs their sorted text over prefixed sha256, takes raw signatures",
    rules: (sound) => ({
      ...verifiesAs(AS_SPECIFIED, UNPREFIXED),
      ...signsResponses(RESPONSE_SCHEMES["sha256 with the Ethereum prefix"]),
      wrap: (outcome, text, signature) => {
        const reversed = Object.fromEntries(Object.entries(JSON.parse(text)).reverse());
        return sound.wrap(outcome, ` ${JSON.stringify(reversed, null, 2)}\n`, signature);
      },
    }),
  },
  {
    id: "minimal",
    summary: "Neither signs nor stamps responses, and verifies the fields that it knows as Go re-serialises them",
    warns: ["V-AUTH-4"],
    rules: () => ({
      signedTexts(call) {
        const known = Object.entries(requestIn(call)).filter(([name]) => KNOWN_FIELDS.includes(name));
        return [Buffer.from(goStringify(Object.fromEntries(known)))];
      },
      writeResponse: ({ timestamp: _, ...rest }) => stringify(rest),
      signResponse: () => undefined,
    }),
  },
  {
    id: "strict",
    summary: "Refuses unknown fields, and any id or signed request that it has seen; errors are unsigned 400s",
    rules(sound) {
      const seen = new Set<string>();
      const isNew = (value: string) => seen.size < seen.add(value).size;
      return {
        ...errorsAre400,
        ...errorsUnsigned(sound),
        checkFields({ method: _, timestamp: __, ...rest }, { fields }) {
          if (Object.keys(rest).some((name) => !fields.includes(name))) throw new Refusal("V-REQ-4", "Unknown field");
        },
        requestOf(call) {
          if (call.id === "" || !isNew(`id ${call.id}`)) throw new Refusal("V-REQ-3", "The id is empty or used up");
          return sound.requestOf(call);
        },
        isWhitelisted: (address, whitelist, call) =>
          sound.isWhitelisted(address, whitelist, call) && isNew(stringify(requestIn(call))),
      };
    },
  },
  {
    id: "one-call-socket",
    summary: "Closes its WebSocket after each answer",
    config: { transport: "ws" },
    rules: () => ({ closesSocket: () => true }),
  },
  {
    id: "chatty-socket",
    summary: "Over WebSocket, answers out of order and sends notices of its own in between",
    config: { transport: "ws" },
    rules() {
      let calls = 0;
      return {
        async deliver(answer) {
          await sleep(9 - (calls++ % 4) * 3);
          return ['{"event":"heartbeat"}', answer];
        },
      };
    },
  },
];
