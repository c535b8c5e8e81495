// Servers that refuse genuine requests. One also lets the first account sign for the others.
import { isUtf8 } from "node:buffer";
import { unescape as unescapePercent } from "node:querystring";
import { formatOf } from "../../../wire/baoquan/body.ts";
import { misreadings, type Slip } from "../../../wire/baoquan/misreadings.ts";
import { type Message, verifies } from "../../../wire/baoquan/signature.ts";
import { type BaoquanFault, breaking, failingOn, isGenuine, signatureOf, verifyingBy } from "./kit.ts";

/** Most misreadings show on any request, and these only on some payloads. */
const FIRST_BROKEN: Record<string, string> = {
  "payload-trimmed": "B-SIG-7",
  "line-ends-changed": "B-SIG-7",
  "json-unescaped": "B-SIG-7",
  "json-escaped": "B-SIG-3",
  "json-compacted": "B-SIG-7",
  "json-ascii": "B-SIG-7",
  "json-php": "B-SIG-7",
  "latin-1": "B-SIG-3",
  gbk: "B-SIG-3",
  ascii: "B-SIG-3",
  "utf-8-twice": "B-SIG-3",
};

function planted(slip: Slip): BaoquanFault {
  return {
    id: slip.id,
    breaks: FIRST_BROKEN[slip.id] ?? "B-SIG-1",
    summary: `The server ${slip.slip}`,
    impact: "rejection",
    misreading: slip.id,
    config: slip.id === "path-with-prefix" ? { basePath: "/gateway" } : undefined,
    rules: (sound) => ({
      ...verifyingBy((call, key) => verifies(call.message, signatureOf(call), key, slip))(sound),
      ageOf: (tonce, now) => sound.ageOf(tonce, now * slip.toncesPerSecond) / slip.toncesPerSecond,
    }),
  };
}

const verifyingAfter = (change: (message: Message) => Partial<Message>) =>
  verifyingBy((call, key) => verifies({ ...call.message, ...change(call.message) }, signatureOf(call), key));

export const refusingFaults: BaoquanFault[] = [
  ...misreadings.map(planted),
  ...breaking("B-SIG-1", "rejection", [
    "request-id-as-number",
    "A request_id of digits is read as a number before verifying",
    verifyingAfter(({ request_id: id }) => ({ request_id: /^\d+$/.test(id) ? String(Number(id)) : id })),
  ]),
  ...breaking("B-SIG-1", "forgery", [
    "first-key-kept",
    "The first registered key serves for every account",
    verifyingBy((call, _, keys) => [...keys.values()].slice(0, 1).some((first) => isGenuine(call, first, keys))),
  ]),
  ...breaking(
    "B-SIG-3",
    "rejection",
    [
      "astral-lost",
      "Characters beyond U+FFFF become question marks before verifying",
      verifyingAfter(({ payload }) => ({ payload: payload.replace(/[\u{10000}-\u{10ffff}]/gu, "?") })),
    ],
    [
      "urlencoded-as-ascii",
      "Text beyond ASCII is garbled in a URL-encoded body alone",
      failingOn(({ body, message }) => formatOf(body.contentType) === "urlencoded" && /[^ -~]/.test(message.payload)),
    ],
    [
      "decoded-in-pieces",
      "A long body is decoded 64 KiB at a time, which splits a character",
      failingOn(({ body }) => body.bytes.length > 65_536 && !isUtf8(body.bytes.subarray(0, 65_536))),
    ],
    [
      "text-normalised",
      "The payload is brought to Unicode's composed form before verifying",
      verifyingAfter(({ payload }) => ({ payload: payload.normalize() })),
    ],
  ),
  ...breaking(
    "B-SIG-4",
    "rejection",
    [
      "leading-zero-dropped",
      "The signature passes through a big integer, and loses a leading zero byte",
      failingOn((call) => Buffer.from(signatureOf(call), "base64")[0] === 0),
    ],
    [
      "pluses-collapsed",
      "Each + becomes a space, and a run of spaces is turned back into one +",
      failingOn((call) => signatureOf(call).includes("++")),
    ],
  ),
  ...breaking(
    "B-SIG-7",
    "rejection",
    [
      "markup-filtered",
      "A filter for markup escapes < before verifying",
      verifyingAfter(({ payload }) => ({ payload: payload.replaceAll("<", "&lt;") })),
    ],
    [
      "payload-unescaped-twice",
      "Percent escapes in the payload's own text are undone before verifying",
      verifyingAfter(({ payload }) => ({ payload: unescapePercent(payload) })),
    ],
    [
      "payload-cut-short",
      "Only the payload's first 4,096 characters are verified",
      verifyingAfter(({ payload }) => ({ payload: payload.slice(0, 4096) })),
    ],
  ),
];
