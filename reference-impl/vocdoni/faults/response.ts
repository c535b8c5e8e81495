import { unicodeEscape } from "../../../wire/json-text.ts";
import { Account } from "../../../wire/vocdoni/keys.ts";
import { misreadings } from "../../../wire/vocdoni/misreadings.ts";
import {
  type Change,
  errorsUnsigned,
  fault,
  isRefusal,
  respondsWith,
  signsResponses,
  type VocdoniFault,
} from "../departures.ts";

const SLIPS = ["no-prefix", "sha3-256", "prefixed-hash", "length-in-characters"];

const signsInstead =
  (change: (text: string) => string): Change =>
  (sound) => ({ signResponse: (text, ...rest) => sound.signResponse(change(text), ...rest) });

const writesSignature =
  (join: (r: string, s: string) => string): Change =>
  (sound) => ({
    signResponse: (...parts) =>
      sound.signResponse(...parts)?.replace(/(?<=^0x)(.{64})(.{64})/, (_, r, s) => join(r, s)),
  });

const trimmed = (hex: string) => hex.replace(/^(00)+/, "");

const stamped = (change: (now: number) => number) =>
  respondsWith((response) => ({ ...response, timestamp: change(Number(response.timestamp)) }));

export const responseFaults: VocdoniFault[] = [
  fault("responses-unsigned", "V-SIG-1", "Signs no response", () => ({ signResponse: () => undefined })),
  fault("errors-unsigned", "V-X-1", "Signs no error", errorsUnsigned),
  ...misreadings
    .filter(({ id }) => SLIPS.includes(id))
    .map((slip) => ({
      ...fault(`response-${slip.id}`, "V-SIG-2", `In responses, ${slip.slip}`, () => signsResponses(slip)),
      misreading: slip.id,
    })),
  fault("response-v-missing", "V-SIG-2", "Signs responses with r and s alone", (sound) => ({
    signResponse: (...parts) => sound.signResponse(...parts)?.slice(0, -2),
  })),
  fault(
    "response-zero-lost",
    "V-SIG-2",
    "Writes r and s without their leading zero bytes",
    writesSignature((r, s) => trimmed(r) + trimmed(s)),
  ),
  fault(
    "response-r-zero-lost",
    "V-SIG-2",
    "Fills a short r up with zeros at its end",
    writesSignature((r, s) => trimmed(r).padEnd(64, "0") + s),
  ),
  fault(
    "response-s-zero-lost",
    "V-SIG-2",
    "Joins r and a short s, and puts the missing zeros before both",
    writesSignature((r, s) => (r + trimmed(s)).padStart(128, "0")),
  ),
  fault("response-wrong-key", "V-SIG-2", "Signs with another key", (sound) => {
    const other = new Account();
    return { signResponse: (text, _, outcome) => sound.signResponse(text, other, outcome) };
  }),
  fault(
    "response-id-unsigned",
    "V-SIG-2",
    "Signs before it adds response.request",
    signsInstead((text) => JSON.stringify({ ...JSON.parse(text), request: undefined })),
  ),
  fault("error-changed-after-signing", "V-SIG-2", "Rewords an error after signing it", (sound) => ({
    wrap: (outcome, text, signature) =>
      sound.wrap(outcome, isRefusal(outcome) ? text.replace('"message":"', "$&Error: ") : text, signature),
  })),
  fault(
    "response-escapes-differ",
    "V-SIG-2",
    "Signs a line feed as \\u000a, and sends it as \\n",
    signsInstead((text) => text.replace(/\\./g, (pair) => (pair === "\\n" ? unicodeEscape("\n") : pair))),
  ),
  fault("response-unsorted", "V-SIG-3", "Signs responses with their keys unsorted", () => ({
    writeResponse: ({ request, ...rest }) => JSON.stringify({ request, ...rest }),
  })),
  fault(
    "response-no-timestamp",
    "V-SIG-3",
    "Signs responses without a timestamp",
    respondsWith(({ timestamp: _, ...rest }) => rest),
  ),
  fault(
    "response-stale",
    "V-SIG-3",
    "Stamps responses in another time zone",
    stamped((now) => now - 3600),
  ),
  fault(
    "response-milliseconds",
    "V-SIG-3",
    "Stamps responses in milliseconds",
    stamped((now) => now * 1000),
  ),
];
