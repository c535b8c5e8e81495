import { parseCapture } from "../../harness/capture/capture.ts";
import known from "../../vectors/virgil/known-answers.json" with { type: "json" };
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";

export { known };

export const bytes = (base64) => Buffer.from(base64, "base64");
export const publicKey = (name) => readPublicKey(known.keys[name].publicKeyPem, name);
export const privateKey = (name) =>
  readPrivateKey(known.keys[name].privateKeyPem, name, known.keys[name].privateKeyPassword);

/** The method, path, headers and body of a recorded request. */
export const requestOf = (exchange) => parseCapture(Buffer.from(exchange.request))[0][0].captured;
