import { generateKeyPair, type KeyObject } from "node:crypto";
import { promisify } from "node:util";

const made = new Map<string, Promise<KeyObject>>();

/** An RSA key takes a tenth of a second or more, so each is made once in a process, and off the main thread. */
export function rsaKey(name: string, bits = 2048): Promise<KeyObject> {
  const id = `${bits} ${name}`;
  const key =
    made.get(id) ?? promisify(generateKeyPair)("rsa", { modulusLength: bits }).then((pair) => pair.privateKey);
  made.set(id, key);
  return key;
}
