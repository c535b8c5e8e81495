import { createPrivateKey, type KeyObject } from "node:crypto";
import * as der from "./der.ts";
import { decrypt, encrypt, type Scheme } from "./pbe.ts";

/** Gives an EncryptedPrivateKeyInfo. */
export function shroudKey(key: KeyObject, password: string, scheme: Scheme, iterations?: number): der.Node {
  const { algorithm, encrypted } = encrypt(key.export({ type: "pkcs8", format: "der" }), password, scheme, iterations);
  return der.sequence(algorithm, der.octets(encrypted));
}

export function unshroudKey(shrouded: der.Node | undefined, password: string): KeyObject {
  const [algorithm, encrypted] = der.itemsOf(shrouded);
  return readKey(decrypt(algorithm, der.contentOf(encrypted), password));
}

export function readKey(info: der.Node | undefined): KeyObject {
  try {
    return createPrivateKey({ key: der.encode(info as der.Node), format: "der", type: "pkcs8", passphrase: "" });
  } catch {
    throw new der.Unreadable("holds a private key that is not valid PKCS#8");
  }
}
