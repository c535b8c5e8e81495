// Servers on other people's verifiers, set up as their manuals suggest. Each knows one key, and fetches nothing.
import { createHash, verify } from "node:crypto";
import { verifySignature } from "http-message-sig";
import { createVerifier, httpbis } from "http-message-signatures";

const targetUri = (request) => `http://${request.headers.host}${request.url}`;

export function digestMatches({ headers, body }) {
  const digestIn = (bits) => `sha-${bits}=:${createHash(`sha${bits}`).update(body).digest("base64")}:`;
  return [256, 512].map(digestIn).includes(headers["content-digest"]);
}

/** Makes a handler of a function that resolves to true for a request that it accepts. */
export const guardedBy = (accepts) => async (request, response) => {
  const outcome = await accepts(request).catch((error) => error);
  response.writeHead(outcome === true ? 200 : 401).end(outcome?.message);
};

export const onHttpMessageSig = ({ publicKey, keyId, checksDigest }) =>
  guardedBy(async (request) => {
    const fields = request.rawHeaders.flatMap((name, at, all) => (at % 2 ? [] : { name, value: all[at + 1] }));
    await verifySignature(
      { kind: "request", method: request.method, targetUri: targetUri(request), requestTarget: request.url, fields },
      {
        policy: {
          algorithms: ["ed25519"],
          requiredComponents: ["@method", "@authority", "@path", "content-digest"],
          requiredParameters: ["created", "keyid"],
          maxAge: 300,
        },
        resolveVerifier({ parameters }) {
          if (parameters.keyid !== keyId) throw new Error("unknown key");
          return { algorithm: "ed25519", verify: (data, signature) => verify(null, data, publicKey, signature) };
        },
      },
    );
    return !checksDigest || digestMatches(request);
  });

export const onHttpMessageSignatures = ({ publicKey, keyId, algorithm = "ed25519" }) =>
  guardedBy((request) => {
    const key = { id: keyId, algs: [algorithm], verify: createVerifier(publicKey, algorithm) };
    return httpbis.verifyMessage(
      { keyLookup: async ({ keyid }) => (keyid === keyId ? key : null) },
      { method: request.method, url: targetUri(request), headers: request.headersDistinct },
    );
  });
