import { isUtf8 } from "node:buffer";
import { type Captured, dig, type ExplainKeys, type Explanation, parseJson, UsageError } from "../../harness/index.ts";
import { USUAL_HASH } from "../../wire/virgil/algorithms.ts";
import { fromBase64 } from "../../wire/virgil/base64.ts";
import { openWithPassword } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { readPrivateKey, readPublicKey, splitCardId } from "../../wire/virgil/key-files.ts";
import type { PrivateKey, PublicKey } from "../../wire/virgil/keys.ts";
import {
  ACCESS_TOKEN,
  CODES,
  isUuid,
  masked,
  operationAt,
  REQUEST_ID,
  REQUEST_SIGN,
} from "../../wire/virgil/messages.ts";
import { bodySlips, ciphertextSlips, diagnoseEnvelope, diagnoseSignature } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, envelopeIn, isSignedBy, openRequest } from "../../wire/virgil/request.ts";
import { digestOf, readSignature } from "../../wire/virgil/signature.ts";
import { schema } from "./messages.ts";

const CONTENT = { store: schema.privateKey, grab: schema.grabRequest, delete: schema.deleteRequest };

const present = (...notes: (string | false | undefined)[]) => notes.filter((note) => typeof note === "string");
const signingHeaders = (headers: Captured["headers"]) =>
  [REQUEST_ID, REQUEST_SIGN].map((name) => headers[name.toLowerCase()]);
const shown = (bytes: Buffer) => (isUtf8(bytes) ? Buffer.from(masked(bytes.toString())) : bytes);

const undecided = (summary: string): Explanation => ({ valid: false, undecided: true, summary });

/** A grab has no signature, but its envelope is judged. */
export function signs({ method, path, headers }: Captured): boolean {
  return method === "POST" && (operationAt(path) !== undefined || REQUEST_SIGN.toLowerCase() in headers);
}

export function explain(captured: Captured, { key, serviceKey, serviceId: givenId }: ExplainKeys): Explanation {
  const { method, path, headers, body } = captured;
  if (method === "") throw new UsageError("Virgil signs in headers, so give the whole request and not only its body");
  const operation = operationAt(path);
  const isJson = typeof parseJson(body) === "object";
  if (!operation) {
    // The Public Keys service takes the same signature over JSON that is not encrypted.
    if (isJson && headers[REQUEST_SIGN.toLowerCase()] !== undefined) return explainSignature(captured, body, key);
    throw new UsageError(`${path} is none of the Private Keys Service's endpoints, and the request is not signed`);
  }
  if (isJson) return explainPlain(captured, operation === "grab" ? undefined : key);
  if (serviceKey === undefined) return explainSealed(captured, key);

  const { id: recordedId, key: material } = splitCardId(serviceKey);
  const serviceId = givenId ?? recordedId;
  const service = readPrivateKey(material, "--service-key");
  const plain = tried(() => openRequest(body, service));
  if (plain instanceof VirgilError) return explainUnopened(body, service, plain);
  const explanation = operation === "grab" ? explainGrab(captured, plain) : explainSignature(captured, plain, key);
  const { keyRecipients, cipher } = envelopeIn(body);
  const notes = present(
    `The envelope is addressed to ${keyRecipients.map(({ id }) => id).join(", ")}, and its payload is ${cipher.name}.`,
    !CONTENT[operation].matches(parseJson(plain)) && `The content is not that of a valid ${operation}.`,
    headers[ACCESS_TOKEN.toLowerCase()] === undefined && `The request has no ${ACCESS_TOKEN}.`,
  );
  const whole = { ...explanation, notes: [...(explanation.notes ?? []), ...notes] };
  const mistake = mistakeInAddress(body, plain, service, serviceId);
  if (mistake) return { ...whole, valid: false, undecided: false, summary: `${mistake} ${whole.summary}` };
  if (serviceId !== undefined) return whole;
  const caveat =
    "The recipient id is well-formed, but was not compared with the service's card id: give that with --service-id.";
  return { ...whole, notes: [...whole.notes, caveat] };
}

/** Without the service's card id, only an id that cannot be it is known to be wrong. */
function mistakeInAddress(body: Buffer, plain: Buffer, service: PrivateKey, serviceId?: string): string | undefined {
  const opensAs = (id: string) => !(tried(() => openRequest(body, service, id)) instanceof VirgilError);
  if (serviceId !== undefined) {
    return opensAs(serviceId)
      ? undefined
      : `The recipient id is wrong: the service's card id is ${serviceId}, and case counts.`;
  }
  const ids = envelopeIn(body).keyRecipients.map(({ id }) => id.toString());
  if (ids.some((id) => isUuid(id) && id !== dig(parseJson(plain), "virgil_card_id") && opensAs(id))) return undefined;
  return "The recipient id is wrong: it must be the id of the service's own card, as 36 characters of text.";
}

function explainPlain(captured: Captured, key: string | undefined): Explanation {
  const signature = key === undefined ? undefined : explainSignature(captured, captured.body, key);
  return {
    ...signature,
    valid: false,
    undecided: false,
    summary: "The body is plain JSON, where the service wants the base64 of an envelope for its key.",
    notes: present(signature?.summary, ...(signature?.notes ?? [])),
  };
}

/** A client's author may not have the service's key. A signature over the ciphertext can be recognised without it. */
function explainSealed({ headers, body }: Captured, key: string | undefined): Explanation {
  const [requestId = "", header = ""] = signingHeaders(headers);
  const request = { requestId, plain: Buffer.alloc(0), body };
  const signer = key === undefined ? undefined : readPublicKey(key, "--key");
  const misreading = signer && ciphertextSlips.find((slip) => isSignedBy(request, header, signer, slip));
  if (!misreading) return undecided("The body is encrypted, so give the service's private key with --service-key.");
  const notes = ["Give --service-key to see the bytes that should have been signed."];
  return {
    valid: false,
    summary: "The signature is not valid.",
    misreading,
    signedInstead: misreading.signedBytes(request),
    notes,
  };
}

function explainUnopened(body: Buffer, service: PrivateKey, { message }: VirgilError): Explanation {
  const misreading = diagnoseEnvelope(body, service);
  return { valid: false, summary: `The body does not open with the service's key: ${message}.`, misreading };
}

function explainGrab({ responseBody }: Captured, plain: Buffer): Explanation {
  const notes = [`Its content is ${shown(plain)}`];
  const summary = "The envelope opens, and a grab needs no signature. Only the server can judge its validation token.";
  // An error is plain JSON.
  const code = responseBody && dig(parseJson(responseBody), "code");
  if (Number(code) === CODES.identityNotValidated) {
    return { valid: false, summary: "The envelope opens, but the server refused the validation token.", notes };
  }
  if (!responseBody?.length || code) return { valid: true, summary, notes };
  const password = dig(parseJson(plain), "response_password");
  const open = (steps = AS_SPECIFIED) =>
    tried(() => openWithPassword(envelopeIn(responseBody, steps), typeof password === "string" ? password : ""));
  const response = open();
  if (!(response instanceof VirgilError)) {
    return { valid: true, summary, notes: [...notes, `The response holds ${shown(response)}`] };
  }
  const misreading = bodySlips.find((slip) => !(open(slip) instanceof VirgilError));
  return {
    valid: false,
    author: "server",
    summary: `The response does not open with response_password: ${response.message}.`,
    misreading,
    notes,
  };
}

function explainSignature({ path, headers, body }: Captured, plain: Buffer, given: string | undefined): Explanation {
  const [requestId = "", header] = signingHeaders(headers);
  // A new card is verified with the key in the request. The key in a store is only a guess at the card's.
  const ofNewCard = /\/virgil-card\/?(\?|$)/.test(path) ? keyIn(plain, "public_key") : undefined;
  const registered = ofNewCard ?? (given === undefined ? undefined : readPublicKey(given, "--key"));
  const guessed = registered ? undefined : keyIn(plain, "private_key");
  const key = registered ?? guessed;

  const request = { requestId, plain, body };
  const holds = key !== undefined && isSignedBy(request, header ?? "", key);
  const misreading = key && !holds ? diagnoseSignature(request, header ?? "", key) : undefined;
  const signed = AS_SPECIFIED.signedBytes(request);
  const wrapper = tried(() => readSignature(fromBase64(header ?? "") ?? Buffer.alloc(0)));
  const hash = wrapper instanceof VirgilError ? USUAL_HASH : wrapper.hash;

  const verdict = (): Explanation => {
    if (!isUuid(requestId))
      return { valid: false, summary: `${REQUEST_ID} is missing or no UUID, which the service refuses.` };
    if (!registered && !misreading && !(wrapper instanceof VirgilError)) {
      const found = holds
        ? "The signature is by the key being stored, which need not be the card's"
        : "The signature is not verified";
      return undecided(`${found}: give the card's registered public key with --key.`);
    }
    return { valid: holds, summary: `The signature is ${holds ? "valid" : "not valid"}.` };
  };
  return {
    ...verdict(),
    signed: shown(signed),
    digest: `${hash} ${digestOf(signed, hash).toString("hex")}`,
    signer: key && (registered || holds || misreading) ? describe(key) : undefined,
    misreading,
    signedInstead: misreading && shown(misreading.signedBytes(request)),
    notes: present(
      header === undefined && `The request has no ${REQUEST_SIGN}.`,
      !!header && !misreading && wrapper instanceof VirgilError && `The header holds no signature: ${wrapper.message}.`,
      ofNewCard && "The signer's key was taken from public_key, as the Public Keys service takes it.",
      guessed && misreading && "The signer's key was taken from private_key.",
      !shown(signed).equals(signed) &&
        `Secret values are masked here. With them, the text to sign has ${signed.length} bytes.`,
    ),
  };
}

const describe = ({ type, spki }: PublicKey) =>
  `the ${type} key whose SubjectPublicKeyInfo has the SHA-256 ${digestOf(spki, "sha256").toString("hex")}`;

/** Undefined where the member holds no key, or a locked one. */
function keyIn(plain: Buffer, member: string): PublicKey | undefined {
  const value = dig(parseJson(plain), member);
  try {
    return typeof value === "string" ? readPublicKey(value, member) : undefined;
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}
