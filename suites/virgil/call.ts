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

const MAX_DRAWS = 24;

export function requestFor(call: Call, service: Service): Request {
  const path = service.basePath + PATHS[call.operation];
  if (call.verbatim) return { ...call.verbatim, path };
  const steps = { ...AS_SPECIFIED, ...call.steps };
  const text = call.text ?? JSON.stringify(call.fields);
  const plain = Buffer.from(text);
  const body = call.body?.(plain) ?? steps.encodeBody(writeEnvelope(envelopeFor(call, plain, service, steps)));
  const key = call.operation === "grab" ? undefined : (call.signer ?? call.card?.key);
  const { signed, headers: signing } = key ? signatureFor(call, key, { plain, body }, steps) : { headers: {} };
  const headers = Object.entries({ [ACCESS_TOKEN]: service.accessToken, ...signing, ...call.headers });
  const present = headers.filter((header): header is [string, string] => header[1] !== undefined);
  return { method: "POST", path, headers: Object.fromEntries(present), body, signed, plain: masked(text) };
}

function envelopeFor(call: Call, plain: Buffer, service: Service, derivation: Steps): Envelope {
  const { addressee = service.addressee, format = service.format } = call;
  const agreement = call.agreement ?? ordinaryAgreement(addressee.key);
  const envelope = seal(plain, [addressee], { ...format, agreement, derivation });
  return call.tamper?.(envelope) ?? envelope;
}

function signatureFor(call: Call, key: PrivateKey, content: { plain: Buffer; body: Buffer }, steps: Steps) {
  for (let draw = 1; ; draw++) {
    const requestId = call.requestId ?? randomUUID();
    const signed = steps.signedBytes({ requestId, ...content });
    const bare = signInForm(key, signed, steps.hashFor(USUAL_HASH), call.signatureForm);
    const signature = steps.wrap({ hash: USUAL_HASH, bare });
    // With some keys every signature has a length that needs no padding.
    if (call.showsBase64 && draw < MAX_DRAWS && !/[+/].*=$/.test(toBase64(signature))) continue;
    return {
      signed,
      headers: { [REQUEST_ID]: requestId || undefined, [REQUEST_SIGN]: steps.encodeSignature(signature) },
    };
  }
}

/** The call's fields with some changed. Undefined leaves one out. */
export const withFields = (call: Call, changed: Record<string, unknown>) => ({
  fields: { ...call.fields, ...changed },
});

export const withIdentity = (call: Call, changed: Record<string, unknown>) =>
  withFields(call, { identity: { ...(call.fields.identity as object), ...changed } });
