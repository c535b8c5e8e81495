// A request as a plain value. A check alters one member, and all else is still encrypted and signed as it should be.
import { randomUUID } from "node:crypto";
import type { Request } from "../../harness/index.ts";
import { type CipherName, USUAL_HASH } from "../../wire/virgil/algorithms.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { type Addressee, type Envelope, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import type { Kdf } from "../../wire/virgil/key-wrap.ts";
import type { Agreement, PrivateKey } from "../../wire/virgil/keys.ts";
import { ACCESS_TOKEN, masked, type Operation, PATHS, REQUEST_ID, REQUEST_SIGN } from "../../wire/virgil/messages.ts";
import { AS_SPECIFIED, type Steps } from "../../wire/virgil/request.ts";
import type { Card } from "./card.ts";
import { ordinaryAgreement, type SignatureForm, signInForm } from "./rare-values.ts";

export interface Format {
  kdf: Kdf;
  cipher: CipherName;
}

/** Where and how requests are sent. */
export interface Service {
  basePath: string;
  accessToken: string;
  addressee: Addressee;
  format: Format;
}

export interface Call {
  operation: Operation;
  /** The card that it is about, whose key signs it. */
  card?: Card;
  fields: Record<string, unknown>;
  /** In place of the fields as compact JSON. */
  text?: string;
  /** Default: a fresh one each time that it is sent. Empty for none. */
  requestId?: string;
  signer?: PrivateKey;
  signatureForm?: SignatureForm;
  /** In place of signing. What is undefined is left out. */
  presigned?: { requestId?: string; signature?: string; signed?: Request["signed"] };
  /** Makes sure that the signature's base64 has padding and a + or /, so that a mistake in either shows. */
  showsBase64?: boolean;
  /** In place of some steps of encrypting and signing. */
  steps?: Partial<Steps>;
  format?: Format;
  addressee?: Addressee;
  agreement?: Agreement;
  tamper?(envelope: Envelope): Envelope;
  /** In place of the envelope. */
  body?(plain: Buffer): Buffer;
  /** Beside or in place of the usual ones. Undefined leaves one out. */
  headers?: Record<string, string | undefined>;
  /** An earlier request, to be sent again byte for byte. */
  verbatim?: Request;
}

/** With some keys every signature has a length that needs no padding. */
export const MAX_DRAWS = 24;
export const showsBase64 = (signature: string) => /[+/].*=$/.test(signature);

type Signing = NonNullable<Call["presigned"]> & Pick<Request, "specified">;

export function requestFor(call: Call, service: Service): Request {
  const path = service.basePath + PATHS[call.operation];
  if (call.verbatim) return { ...call.verbatim, path };
  const text = call.text ?? JSON.stringify(call.fields);
  const plain = Buffer.from(text);
  const body = call.body?.(plain) ?? bodyFor(plain, service, call);
  const { requestId, signature, ...covered }: Signing = call.presigned ?? signingOf(call, { plain, body });
  const usual = {
    [ACCESS_TOKEN]: service.accessToken,
    [REQUEST_ID]: requestId || undefined,
    [REQUEST_SIGN]: signature,
  };
  const headers = Object.entries({ ...usual, ...call.headers });
  const present = headers.filter((header): header is [string, string] => header[1] !== undefined);
  return { method: "POST", path, headers: Object.fromEntries(present), body, ...covered, plain: masked(text) };
}

export function bodyFor(plain: Buffer, service: Service, call: Partial<Call> = {}): Buffer {
  const { addressee = service.addressee, format = service.format } = call;
  const steps = { ...AS_SPECIFIED, ...call.steps };
  const agreement = call.agreement ?? ordinaryAgreement(addressee.key);
  const envelope = seal(plain, [addressee], { ...format, agreement, derivation: steps });
  return steps.encodeBody(writeEnvelope(call.tamper?.(envelope) ?? envelope));
}

function signingOf(call: Call, content: { plain: Buffer; body: Buffer }): Signing {
  const key = call.signer ?? call.card?.key;
  if (!key || call.operation === "grab") return {};
  const steps = { ...AS_SPECIFIED, ...call.steps };
  for (let draw = 1; ; draw++) {
    const requestId = call.requestId ?? randomUUID();
    const signed = steps.signedBytes({ requestId, ...content });
    const bare = signInForm(key, signed, steps.hashFor(USUAL_HASH), call.signatureForm);
    const signature = steps.wrap({ hash: USUAL_HASH, bare });
    if (call.showsBase64 && draw < MAX_DRAWS && !showsBase64(toBase64(signature))) continue;
    const specified = call.steps && AS_SPECIFIED.signedBytes({ requestId, ...content });
    return { requestId, signature: steps.encodeSignature(signature), signed, specified };
  }
}

/** The call's fields with some changed. Undefined leaves one out. */
export const withFields = (call: Call, changed: Record<string, unknown>) => ({
  fields: { ...call.fields, ...changed },
});

export const withIdentity = (call: Call, changed: Record<string, unknown>) =>
  withFields(call, { identity: { ...(call.fields.identity as object), ...changed } });
