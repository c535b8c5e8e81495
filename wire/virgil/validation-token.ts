// The token with which an application vouches for an identity: base64 of "uuid.signature".
import { randomUUID } from "node:crypto";
import { fromBase64, toBase64 } from "./base64.ts";
import type { PrivateKey, PublicKey } from "./keys.ts";
import { type Identity, isUuid } from "./messages.ts";
import { sign, verifies } from "./signature.ts";

const vouchedFor = (uuid: string, { type, value }: Identity) => Buffer.from(uuid + type + value);

export function makeValidationToken(identity: Identity, applicationKey: PrivateKey, uuid: string = randomUUID()) {
  return tokenSignedWith((message) => sign(applicationKey, message), identity, uuid);
}

export function tokenSignedWith(signer: (message: Buffer) => Buffer, identity: Identity, uuid: string = randomUUID()) {
  return toBase64(`${uuid}.${toBase64(signer(vouchedFor(uuid, identity)))}`);
}

export function isValidationToken(token: string, identity: Identity, applicationKey: PublicKey): boolean {
  const [uuid = "", encoded = "", ...more] = fromBase64(token)?.toString().split(".") ?? [];
  const signature = isUuid(uuid) && more.length === 0 ? fromBase64(encoded) : undefined;
  return signature !== undefined && verifies(applicationKey, vouchedFor(uuid, identity), signature);
}
