// Faults in the vendor's rules for bodies, time, ids and answers.
import { isObject, parseJson } from "../../../harness/index.ts";
import { formatOf } from "../../../wire/baoquan/body.ts";
import { invalid, Refusal } from "../refusal.ts";
import { json } from "../rules.ts";
import { type BaoquanFault, breaking, type Change, failingOn } from "./kit.ts";

function unableToRead(isBeyondIt: (contentType: string) => boolean): Change {
  return (sound) => ({
    readEntries(body) {
      if (isBeyondIt(body.contentType)) throw invalid("B-FORM-1", "The body cannot be read.");
      return sound.readEntries(body);
    },
  });
}

function withAge(change: (age: number) => number): Change {
  return (sound) => ({ ageOf: (tonce, now) => change(sound.ageOf(tonce, now)) });
}

function withStatus(from: number, to: number): Change {
  return (sound) => ({
    showRefusal: (refusal, ...rest) =>
      sound.showRefusal(
        refusal.status === from ? new Refusal(refusal.requirement, to, refusal.message) : refusal,
        ...rest,
      ),
  });
}

function withError(
  change: (error: { request_id: string | null; message: string; timestamp: number }) => unknown,
): Change {
  return () => ({
    showRefusal: ({ status, message }, id, timestamp) =>
      json(status, change({ request_id: id ?? null, message, timestamp })),
  });
}

export const messageFaults: BaoquanFault[] = [
  ...breaking(
    "B-FORM-1",
    "rejection",
    ["no-multipart", "Multipart bodies are refused", unableToRead((type) => formatOf(type) === "multipart")],
    [
      "boundary-to-the-end",
      "A charset after the boundary, as Java sends it, is read as part of the boundary",
      unableToRead((type) => /boundary=.*;/.test(type)),
    ],
    [
      "fields-by-position",
      "Fields are read by position",
      failingOn(({ entries }) => entries[0]?.name !== "request_id"),
    ],
  ),
  ...breaking("B-FORM-2", "rejection", [
    "no-urlencoded",
    "URL-encoded bodies are refused",
    unableToRead((type) => formatOf(type) === "urlencoded"),
  ]),
  ...breaking("B-FORM-3", "rejection", [
    "no-json",
    "JSON bodies are refused",
    unableToRead((type) => formatOf(type) === "json"),
  ]),
  ...breaking("B-TIME-1", "forgery", ["stale-tonce", "A tonce may be of any age", withAge((age) => Math.min(age, 0))]),
  ...breaking(
    "B-TIME-1",
    "leniency",
    ["future-tonce", "A tonce may lie any time ahead", withAge((age) => Math.max(age, 0))],
    ["tonce-in-32-bits", "A tonce's age is cut to 32 bits", withAge((age) => age | 0)],
  ),
  ...breaking("B-TIME-1", "forgery", ["window-doubled", "The window is twice as wide", withAge((age) => age / 2)]),
  ...breaking(
    "B-TIME-1",
    "rejection",
    ["window-halved", "The window's width is taken for both sides together", withAge((age) => age * 2)],
    ["no-future-tonce", "A tonce ahead of the clock is refused", withAge((age) => (age < -10 ? Infinity : age))],
  ),
  ...breaking("B-TIME-1", "leniency", [
    "tonce-not-a-number",
    "A tonce that is no number compares as within the window",
    () => ({ ageOf: (tonce, now) => now / 1000 - Number(tonce) || 0 }),
  ]),
  ...breaking("B-ID-1", "forgery", [
    "request-ids-forgotten",
    "Request ids are meant to be single-use, but none is remembered",
    () => ({ requireNewId() {}, requireNewRead() {} }),
    { singleUseIds: true },
  ]),
  ...breaking(
    "B-RES-1",
    "form",
    ["bare-success", "A success has no request_id", () => ({ showSuccess: (data) => json(200, { data }) })],
    [
      "request-id-lower-cased",
      "A success has the request_id in lower case",
      () => ({ showSuccess: (data, { message }) => json(200, { request_id: message.request_id.toLowerCase(), data }) }),
    ],
  ),
  ...breaking(
    "B-ERR-1",
    "form",
    [
      "error-in-seconds",
      "An error's timestamp is in seconds",
      withError((error) => ({ ...error, timestamp: Math.floor(error.timestamp / 1000) })),
    ],
    [
      "error-without-message",
      "An error has msg for message",
      withError(({ message, ...rest }) => ({ ...rest, msg: message })),
    ],
    [
      "error-with-another-id",
      "An error has an id of the server's own",
      withError((error) => ({ ...error, request_id: "0" })),
    ],
    [
      "stale-tonce-bare-error",
      "A stale tonce gets an error without a body",
      (sound) => ({
        showRefusal: (refusal, ...rest) =>
          refusal.requirement === "B-TIME-1" ? { status: 400 } : sound.showRefusal(refusal, ...rest),
      }),
    ],
    ["error-under-200", "A failed signature is answered with 200", withStatus(500, 200)],
  ),
  ...breaking(
    "B-ERR-2",
    "form",
    ["signature-400", "A failed signature gets 400", withStatus(500, 400)],
    ["parameters-500", "Bad parameters get 500", withStatus(400, 500)],
  ),
  ...breaking(
    "B-ERR-2",
    "leniency",
    [
      "template-optional",
      "An attestation without template_id is taken",
      (sound) => ({ open: (payload) => sound.open({ template_id: "none", ...payload }) }),
    ],
    [
      "payload-repaired",
      "A payload that is cut short is read as far as it goes",
      (sound) => ({
        readPayload({ message, ...call }) {
          const payload = parseJson(message.payload) === undefined ? `${message.payload}}` : message.payload;
          return sound.readPayload({ ...call, message: { ...message, payload } });
        },
      }),
    ],
    [
      "factoids-as-map",
      "An object is taken for the list of factoids",
      (sound) => ({
        readAddition: ({ factoids, ...rest }) =>
          sound.readAddition({ ...rest, factoids: isObject(factoids) ? Object.values(factoids) : factoids }),
      }),
    ],
    [
      "completed-any-value",
      "Any value of completed but false counts as true",
      (sound) => ({
        readAddition: (payload) => sound.readAddition({ ...payload, completed: payload.completed !== false }),
      }),
    ],
    [
      "stray-files-dropped",
      "Files for a factoid that is not there are dropped in silence",
      (sound) => ({
        readAddition: (payload) => ({ ...sound.readAddition({ ...payload, attachments: null }), ...payload }),
      }),
    ],
  ),
  ...breaking(
    "B-ERR-2",
    "form",
    ["unknown-path-400", "An unknown path gets 400", withStatus(404, 400)],
    ["wrong-verb-404", "A wrong verb gets 404", withStatus(405, 404)],
  ),
];
