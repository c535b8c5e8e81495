import { isUtf8 } from "node:buffer";
import { createHash, type KeyObject } from "node:crypto";
import { type Captured, type Explanation, loadPublicKey, parseJson, UsageError } from "../../harness/index.ts";
import { attachmentMismatch, signedChecksums, uploadedChecksums } from "../../wire/baoquan/attachments.ts";
import { type Body, fieldsIn, formatOf, isField, readBody, uploadsIn } from "../../wire/baoquan/body.ts";
import { type Entry, MalformedBody } from "../../wire/baoquan/form.ts";
import { diagnose } from "../../wire/baoquan/misreadings.ts";
import { boundaryOf } from "../../wire/baoquan/multipart.ts";
import {
  AS_SPECIFIED,
  apiPath,
  FIELD_NAMES,
  keyBits,
  keyProblem,
  type Message,
  messageOf,
  signedBytes,
  splitPath,
  verifies,
} from "../../wire/baoquan/signature.ts";
import { VENDOR_WINDOW_SECONDS } from "./settings.ts";

type Note = string | false | undefined;

const APIS = ["attestations", "factoids", "attestation"];

/** A body with the fields, or a POST to one of the vendor's APIs. Without a body, any API may be the vendor's. */
export function signs({ method, path, body }: Captured): boolean {
  const [, api] = (method === "POST" && /\/api\/v\d+\/([^?]+)/.exec(path)) || [];
  if (api !== undefined && (body.length === 0 || APIS.includes(api))) return true;
  return /\b(access_key|tonce)\b/.test(body.toString("latin1"));
}

export function explain(captured: Captured, keys: { key?: string }): Explanation {
  const { entries, isEdited, notes: formNotes, flaws } = readForm(captured);
  const fields = fieldsIn(entries);
  if (keys.key === undefined) {
    const summary = `Not verified: give the certificate or public key of the access key ${fields.access_key || "(none)"} with --key.`;
    const [place] = captured.method ? placesOf(captured) : [];
    return { valid: false, undecided: true, summary, signed: place && signedBytes(messageOf(place, fields)) };
  }
  const key = publicKeyFrom(keys.key);
  const { signature = "" } = fields;
  const candidates = placesOf(captured).flatMap((place) => {
    const message = messageOf(place, fields);
    const lineEnds = isEdited ? ["\n", "\r\n"] : [];
    return [message, ...lineEnds.map((end) => ({ ...message, payload: message.payload.replace(/\r?\n/g, end) }))];
  });
  const verified = candidates.find((each) => verifies(each, signature, key));
  const fitting = verified ?? candidates.find((each) => diagnose(each, signature, key));
  const message = fitting ?? (candidates[0] as Message);
  const [isVerified, misreading] = [verified !== undefined, fitting && diagnose(fitting, signature, key)];
  const missing = FIELD_NAMES.filter((name) => !fields[name]);
  const signed = signedBytes(message);
  const notes: Note[] = [
    ...formNotes,
    captured.method === "" && `The file holds only a body, so POST ${message.path} is assumed.`,
    message.payload !== (fields.payload ?? "") &&
      "An editor seems to have changed the payload's line ends; they were put back.",
    misreading?.id === "line-ends-changed" && "If this file has no Content-Length, an editor may have done that.",
    ...missing.map((name) => `The field ${name} is missing or empty.`),
    !isVerified && !misreading && describeLength(signature, key),
    describeAge(message.tonce),
    !isEdited && attachmentMismatch(signedChecksums(parseJson(message.payload)), uploadedChecksums(uploadsIn(entries))),
  ];
  const flaw = [
    misreading && "tonce is not in seconds",
    missing.length > 0 && "the request is incomplete",
    message.verb !== "POST" && `the verb is ${message.verb}, and not POST`,
    ...flaws,
  ].find(Boolean);
  return {
    valid: isVerified && !flaw,
    summary: isVerified
      ? `The signature ${flaw ? `verifies, but ${flaw}` : "is valid"}.`
      : "The signature is not valid.",
    signed,
    digest: `SHA-256 ${sha256(signed)}`,
    signer: `access key ${fields.access_key || "(none)"}, checked against the ${keyBits(key)}-bit RSA key with SHA-256 ${sha256(key.export({ type: "spki", format: "der" }))}`,
    misreading,
    signedInstead: misreading && signedBytes(message, misreading),
    notes: notes.filter((note) => typeof note === "string"),
  };
}

const sha256 = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");

function publicKeyFrom(material: string): KeyObject {
  const key = loadPublicKey(material, "--key");
  const problem = keyProblem(key);
  if (problem) throw new UsageError(`--key ${problem}`);
  return key;
}

function placesOf({ method, path, headers }: Captured) {
  if (method === "") {
    return ["v1", "v2", "v3"].flatMap((version) =>
      APIS.map((name) => ({ verb: "POST", path: apiPath(version, name) })),
    );
  }
  return [{ verb: method, ...splitPath(path.replace(/\?.*/s, "")), origin: headers.host && `http://${headers.host}` }];
}

/** Reads the body as what it is, whatever its label, and whatever line ends an editor has left it with. A server refuses `flaws`. */
function readForm({ headers, body: bytes }: Captured): {
  entries: Entry[];
  isEdited: boolean;
  notes: Note[];
  flaws: Note[];
} {
  const declared = headers["content-type"] ?? "";
  const text = bytes.toString("latin1");
  const body: Body = { bytes, contentType: typeOf(text, declared) };
  const boundary = boundaryOf(body.contentType);
  const hasBareLineEnds = boundary !== undefined && !text.includes(`--${boundary}\r\n`);
  const length = headers["content-length"];
  let entries: Entry[];
  try {
    entries = readBody(body, hasBareLineEnds ? "\n" : "\r\n");
  } catch (error) {
    throw error instanceof MalformedBody ? new UsageError(`the body ${error.message}`) : error;
  }
  const fields = entries.filter(isField);
  if (fields.length === 0) throw new UsageError(`the body has none of the fields ${FIELD_NAMES.join(", ")}`);
  const format = formatOf(body.contentType);
  const isMislabelled = declared !== "" && (format !== formatOf(declared) || boundary !== boundaryOf(declared));
  const isRepeated = fields.length > new Set(fields.map(({ name }) => name)).size;
  return {
    entries,
    flaws: [
      isMislabelled && "the body is not what its Content-Type says",
      hasBareLineEnds && Number(length) === bytes.length && "the parts were sent with LF between them, and not CRLF",
      isRepeated && "a field is repeated",
      fields.some(({ value }) => !isUtf8(value)) && "the text was signed as UTF-8 and sent in another encoding",
    ],
    isEdited:
      hasBareLineEnds ||
      (format === "multipart" && hasGrown(text, entries)) ||
      (length !== undefined && Number(length) !== bytes.length),
    notes: [
      declared !== "" &&
        format !== formatOf(declared) &&
        `The body is ${format}, but its Content-Type says ${declared}.`,
      hasBareLineEnds && "The parts are separated by LF, as an editor leaves them. On the wire it must be CRLF.",
      isRepeated && "A field is repeated, and its first value was taken.",
      ...fields.map(({ name, value }) => !isUtf8(value) && `The field ${name} is not UTF-8, and was read as Latin-1.`),
    ],
  };
}

/** A value that gained a CR or two pushes as many bytes of the body's last line end past Content-Length. */
function hasGrown(text: string, entries: readonly Entry[]): boolean {
  const lineEnds = entries.reduce((sum, { value }) => sum + value.toString("latin1").split("\r\n").length - 1, 0);
  return text.endsWith("--\r") || (text.endsWith("--") && lineEnds === 2);
}

function typeOf(text: string, declared: string): string {
  const boundary = boundaryOf(declared);
  if (boundary !== undefined && text.includes(`--${boundary}`)) return declared;
  const [, found] = /^\s*--([^\s"]{1,200})\r?\n/.exec(text) ?? [];
  if (found) return `multipart/form-data; boundary="${found}"`;
  return text.trimStart().startsWith("{") ? "application/json" : "application/x-www-form-urlencoded";
}

function describeLength(signature: string, key: KeyObject): Note {
  const [actual, owed] = [AS_SPECIFIED.decode(signature).length, Math.ceil(keyBits(key) / 8)];
  return signature !== "" && actual !== owed && `The signature has ${actual} bytes, and one by this key has ${owed}.`;
}

function describeAge(tonce: string): Note {
  if (!/^\d{1,11}$/.test(tonce)) return tonce !== "" && "The tonce is not a time in whole seconds since 1970.";
  const age = Math.floor(Date.now() / 1000) - Number(tonce);
  const when = `${new Date(Number(tonce) * 1000).toISOString().replace(".000", "")}, ${Math.abs(age)} s ${age < 0 ? "ahead" : "ago"}`;
  return `The tonce is ${when}. The vendor's server allows ${VENDOR_WINDOW_SECONDS} s each way.`;
}
