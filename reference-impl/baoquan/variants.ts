import type { Outgoing, Variant } from "../../harness/index.ts";
import { formatOf } from "../../wire/baoquan/body.ts";
import { AS_SPECIFIED } from "../../wire/baoquan/signature.ts";
import type { Config } from "./config.ts";
import { invalid, type Refusal } from "./refusal.ts";
import { json, type Rules } from "./rules.ts";

type BaoquanVariant = Variant<Rules, Config>;

const text = (status: number, body: string): Outgoing => ({ status, headers: { "Content-Type": "text/plain" }, body });

/** Verifies signatures, and keeps none of the vendor's other rules. */
function specOnly(id: string, summary: string, rules: (sound: Rules) => Partial<Rules>): BaoquanVariant {
  return {
    id,
    summary: `Implements only the specification, and ${summary}`,
    config: { tonceWindow: 0 },
    warns: ["B-TIME-1"],
    rules: (sound) => ({
      claimsVendorApi: false,
      inOrder: (authenticate) => authenticate(),
      showSuccess: () => json(200, { accepted: true }),
      showRefusal: ({ message }) => json(401, { error: message }),
      ...rules(sound),
    }),
  };
}

function onlyBodies(sound: Rules, format: string): Partial<Rules> {
  return {
    readEntries(body) {
      if (formatOf(body.contentType) !== format) throw invalid("B-FORM-1", `The body must be ${format}.`);
      return sound.readEntries(body);
    },
  };
}

/** A code of its own for each cause. */
const codeOf = ({ message }: Refusal) => 1000 + message.length;

export const variants: BaoquanVariant[] = [
  specOnly("spec-only", "has one API, whose refusals are 401", (sound) => ({
    route: (path) => sound.route(path === "/api/v1/attestations" ? path : ""),
  })),
  specOnly("any-api", "serves every path with an empty 204 or 403", () => ({
    route: () => "attestations",
    showSuccess: () => ({ status: 204 }),
    showRefusal: () => ({ status: 403 }),
  })),
  specOnly("welcome-page", "answers other paths and verbs with a page and 200", (sound) => ({
    route: (path) => sound.route(path === "/api/v1/attestations" ? path : ""),
    showRefusal: ({ status }) => ([404, 405].includes(status) ? text(200, "Welcome") : text(403, "No")),
  })),
  specOnly("json-only", "takes only the JSON form of its sample", (sound) => ({
    ...onlyBodies(sound, "json"),
    requireEachOnce(call) {
      sound.requireEachOnce(call);
      const payload = call.entries.find(({ name }) => name === "payload");
      if (payload && call.body.bytes.toString("latin1", payload.start, payload.start + 1) !== "{") {
        throw invalid("B-FORM-3", "The payload must be an object.");
      }
    },
  })),
  specOnly("urlencoded-only", "takes only URL-encoded bodies", (sound) => onlyBodies(sound, "urlencoded")),
  specOnly("codes-under-200", "answers 200 always, with a number that tells the outcome", () => ({
    showSuccess: (_, { message }) => json(200, { rc: 1, tonce: message.tonce, size: message.payload.length }),
    showRefusal: (refusal) => json(200, { rc: codeOf(refusal) }),
  })),
  specOnly("text-under-200", "answers 200 always, in plain text", () => ({
    showSuccess: (_, { message }) => text(200, `Stored ${message.request_id}`),
    showRefusal: ({ message }) => text(200, message),
  })),
  {
    id: "v3-envelope",
    summary: "Answers 200 always, with the flag, data and errorMessage of the vendor's third version",
    rules: () => ({
      claimsVendorApi: false,
      showSuccess: (data) => json(200, { flag: true, data, errorMessage: null, statusCode: "000000" }),
      showRefusal: ({ message }) => json(200, { flag: false, data: null, errorMessage: message, statusCode: "500014" }),
    }),
  },
  {
    id: "own-answers",
    summary:
      "Answers 201, or 401 to a failed signature, adds members, has null for request_id in errors, and counts N1, N2",
    warns: ["B-ERR-2"],
    rules(sound) {
      let count = 0;
      return {
        open: (payload) => ({ ...sound.open(payload), no: `N${++count}` }),
        showSuccess: (data, { message }) =>
          json(201, { request_id: message.request_id, data, message: "", timestamp: 1 }),
        showRefusal: ({ status, message }, _, timestamp) =>
          json(status === 500 ? 401 : status, { request_id: null, message, timestamp, status }),
      };
    },
  },
  {
    id: "lenient",
    summary: "Reads any kind of Base64, and verifies and uses the first of two fields with one name",
    rules: (sound) => ({
      requireEachOnce() {},
      readFields(entries) {
        const fields = sound.readFields(entries);
        return { ...fields, signature: AS_SPECIFIED.encode(AS_SPECIFIED.decode(fields.signature ?? "")) };
      },
    }),
  },
  {
    id: "reusable-ids",
    summary: "Answers a recorded read again, since the vendor does not say what becomes of a used request_id",
    warns: ["B-ID-1"],
    rules: () => ({ requireNewId() {}, requireNewRead() {} }),
  },
  {
    id: "attachments-as-objects",
    summary: "Lists each file of a read as an object with its checksum",
    rules: (sound) => ({
      showAttestation(attestation, payload) {
        const lists = Object.entries(attestation.attachments).map(([at, list]) => [
          at,
          list.map((checksum) => ({ checksum })),
        ]);
        return sound.showAttestation({ ...attestation, attachments: Object.fromEntries(lists) }, payload);
      },
    }),
  },
  {
    id: "strict",
    summary:
      "Allows a tonce 60 s each way and a body of 32 KiB, and no request_id that is reused or over 32 characters",
    config: { singleUseIds: true, tonceWindow: 60, maxBodyBytes: 32_768 },
    rules: (sound) => ({
      requireFields(call) {
        sound.requireFields(call);
        if (call.message.request_id.length > 32) throw invalid("B-ERR-2", "The request_id is too long.");
      },
    }),
  },
  {
    id: "behind-a-gateway",
    summary: "Is reached under /gateway, which is not signed, and has a clock that is four minutes behind",
    config: { basePath: "/gateway", clockOffset: -240 },
  },
  { id: "clock-ahead", summary: "Has a clock that is an hour ahead", config: { clockOffset: 3600 } },
];
