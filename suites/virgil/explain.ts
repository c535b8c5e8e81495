import { isUtf8 } from "node:buffer";
import { type Captured, dig, type Explanation, parseJson, UsageError } from "../../harness/index.ts";
import { USUAL_HASH } from "../../wire/virgil/algorithms.ts";
import { openWithPassword } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import type { PrivateKey, PublicKey } from "../../wire/virgil/keys.ts";
import { ACCESS_TOKEN, isUuid, masked, operationAt, REQUEST_ID, REQUEST_SIGN } from "../../wire/virgil/messages.ts";
import { bodySlips, ciphertextSlips, diagnoseEnvelope, diagnoseSignature } from "../../wire/virgil/misreadings.ts";
import { AS_SPECIFIED, envelopeIn, isSignedBy, openRequest } from "../../wire/virgil/request.ts";
import { digestOf, readSignature } from "../../wire/virgil/signature.ts";
import { schema } from "./messages.ts";

const CONTENT = { store: schema.privateKey, grab: schema.grabRequest, delete: schema.deleteRequest };

const present = (...notes: (string | false | undefined)[]) => notes.filter((note) => typeof note === "string");
const signingHeaders = (headers: Captured["headers"]) =>
  [REQUEST_ID, REQUEST_SIGN].map((name) => headers[name.toLowerCase()]);
const shown = (bytes: Buffer) => (isUtf8(bytes) ? Buffer.from(masked(bytes.toString())) : bytes);

export function explain(captured: Captured, { key, serviceKey }: { key?: string; serviceKey?: string }): Explanation {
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

  const service = readPrivateKey(serviceKey, "--service-key");
  const plain = tried(() => openRequest(body, service));
  if (plain instanceof VirgilError) return explainUnopened(body, service, plain);
  const explanation = operation === "grab" ? explainGrab(captured, plain) : explainSignature(captured, plain, key);
  const { keyRecipients, cipher } = envelopeIn(body);
  const notes = present(
    `The envelope is addressed to ${keyRecipients.map(({ id }) => id).join(", ")}, and its payload is ${cipher.name}.`,
    !CONTENT[operation].matches(parseJson(plain)) && `The content is not that of a valid ${operation}.`,
    headers[ACCESS_TOKEN.toLowerCase()] === undefined && `The request has no ${ACCESS_TOKEN}.`,
  );
  return { ...explanation, notes: [...(explanation.notes ?? []), ...notes] };
}

function explainPlain(captured: Captured, key: string | undefined): Explanation {
  const signature = key === undefined ? undefined : explainSignature(captured, captured.body, key);
  return {
    ...signature,
    valid: false,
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
  if (!misreading) {
    throw new UsageError(
      "the signature covers the decrypted body, so give the service's private key with --service-key",
    );
  }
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
  const summary = "The envelope opens, and a grab needs no signature.";
  // An error is plain JSON.
  if (!responseBody?.length || dig(parseJson(responseBody), "code")) return { valid: true, summary, notes };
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

function explainSignature({ headers, body }: Captured, plain: Buffer, given: string | undefined): Explanation {
  const [requestId = "", header] = signingHeaders(headers);
  const carried = given === undefined ? keyIn(plain) : undefined;
  const key = given === undefined ? carried?.key : readPublicKey(given, "--key");
  const needsKey = new UsageError("the request does not carry the card's key; give its public key with --key");
  if (!key) throw needsKey;

  const request = { requestId, plain, body };
  const valid = isSignedBy(request, header ?? "", key);
  const misreading = valid ? undefined : diagnoseSignature(request, header ?? "", key);
  // The key that is being stored is usually the card's, but need not be.
  if (carried?.member === "private_key" && header && !valid && !misreading) throw needsKey;

  const signed = AS_SPECIFIED.signedBytes(request);
  const wrapper = tried(() => readSignature(Buffer.from(header ?? "", "base64")));
  const hash = wrapper instanceof VirgilError ? USUAL_HASH : wrapper.hash;
  return {
    valid,
    summary: `The signature is ${valid ? "valid" : "not valid"}.`,
    signed: shown(signed),
    digest: `${hash} ${digestOf(signed, hash).toString("hex")}`,
    signer: `the ${key.type} key whose SubjectPublicKeyInfo has the SHA-256 ${digestOf(key.spki, "sha256").toString("hex")}`,
    misreading,
    signedInstead: misreading && shown(misreading.signedBytes(request)),
    notes: present(
      header === undefined && `The request has no ${REQUEST_SIGN}.`,
      !!header && !misreading && wrapper instanceof VirgilError && `The header holds no signature: ${wrapper.message}.`,
      !isUuid(requestId) && `${REQUEST_ID} is missing or no UUID, which the service refuses.`,
      carried && `The signer's key was taken from ${carried.member}. Give --key to use the card's registered key.`,
      !shown(signed).equals(signed) &&
        `Secret values are masked here. With them, the text to sign has ${signed.length} bytes.`,
    ),
  };
}

/** The key that a card is created for, or the one that is being stored, unless that is locked. */
function keyIn(plain: Buffer): { member: string; key: PublicKey } | undefined {
  for (const member of ["public_key", "private_key"]) {
    const value = dig(parseJson(plain), member);
    try {
      if (typeof value === "string") return { member, key: readPublicKey(value, member) };
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  }
  return undefined;
}
