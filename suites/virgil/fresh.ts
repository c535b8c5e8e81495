import { randomBytes } from "node:crypto";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { generateKey, type PrivateKey, privatePem } from "../../wire/virgil/keys.ts";

/** Hex, as the SDKs make it. It is shorter than theirs by default, so that the limit has a check of its own. */
export const newPassword = (length = 16) => randomBytes(length).toString("hex").slice(0, length);

export const stranger = () => generateKey("secp256r1");

/** What the suite stores is a throwaway key, never a card's own: some checks send it unencrypted. */
export const keyToStore = (key: PrivateKey = stranger()) => toBase64(privatePem(key));
