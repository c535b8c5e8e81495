import { createHash } from "node:crypto";
import { unescape as unescapePath } from "node:querystring";
import { type Captured, dig, type Explanation, loadPublicKey, parseJson, UsageError } from "../../harness/index.ts";
import { decodeSignature, isPublicKey, keyOfDid, keysIn, verifies } from "../../wire/didery/keys.ts";
import { diagnose, failingTag } from "../../wire/didery/misreadings.ts";
import { parseSignatureHeader } from "../../wire/didery/signature-header.ts";

export function explain({ method, path, headers, body }: Captured, { key }: { key?: string }): Explanation {
  if (method === "") throw new UsageError("didery signs in a header, so give the whole request and not only its body");
  if (method === "GET") throw new UsageError("didery does not sign a GET request");
  const fields = parseJson(body);
  const needed = neededKeys(method, path, fields, key === undefined ? undefined : publicKeyFrom(key));
  if (!("rotation" in needed) && needed.signer === undefined) {
    throw new UsageError(
      body.length === 0
        ? "the request has no body, and the body is what didery signs"
        : "the request names no key; give the signer's public key with --key",
    );
  }
  const tags = parseSignatureHeader(headers.signature ?? "");
  const facts = {
    signed: body,
    digest: `none, as Ed25519 takes the bytes themselves (their SHA-256 is ${createHash("sha256").update(body).digest("hex")})`,
    signer: Object.entries(needed)
      .map(([tag, each]) => `${tag} ${typeof each === "string" ? each : "(no key)"}`)
      .join(", "),
  };
  const failing = failingTag(body, tags, needed);
  if (failing === undefined) return { ...facts, valid: true, summary: "The signature is valid." };

  const misreading = diagnose(body, tags, needed);
  const signature = tags.get(failing);
  const signer = keysIn(body.toString()).find((each) => verifies(each, body, decodeSignature(signature ?? "")));
  const notes = [
    headers.signature === undefined && "The request has no Signature header.",
    headers.signature !== undefined &&
      signature === undefined &&
      `The header has no ${failing}="…", with double quotes.`,
    !misreading && signer && `It is a valid signature, but by ${signer}.`,
    method === "DELETE" && key === undefined && "If the history has been rotated, give its current key with --key.",
  ];
  return {
    ...facts,
    valid: false,
    summary: `The ${failing} signature is not valid.`,
    misreading,
    signedInstead: misreading?.signedBytes(body),
    notes: notes.filter((note) => typeof note === "string"),
  };
}

/** The key that each tag calls for, as far as the request itself says. */
function neededKeys(method: string, path: string, fields: unknown, given: string | undefined): Record<string, unknown> {
  const [signer, signers] = [dig(fields, "signer"), dig(fields, "signers")];
  const isHistory = /\/history(\/|\?|$)/.test(path);
  if (isHistory && method === "PUT" && Array.isArray(signers) && typeof signer === "number") {
    const next = signers[signer] === null ? signer - 1 : signer;
    return { signer: given ?? signers[next - 1], rotation: signers[next] };
  }
  const inRequest = isHistory && method === "POST" ? dig(signers, 0) : undefined;
  return { signer: given ?? inRequest ?? keyOfDid(dig(fields, "id")) ?? keysIn(unescapePath(path))[0] };
}

function publicKeyFrom(key: string): string {
  const direct = keyOfDid(key) ?? [key, `${key}=`].find(isPublicKey);
  if (direct) return direct;
  const loaded = loadPublicKey(key, "--key");
  if (loaded.asymmetricKeyType !== "ed25519") throw new UsageError("--key must be an Ed25519 key");
  return `${loaded.export({ format: "jwk" }).x}=`;
}
