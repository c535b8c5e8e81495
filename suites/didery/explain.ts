import { createHash } from "node:crypto";
import { unescape as unescapePath } from "node:querystring";
import { type Captured, dig, type Explanation, loadPublicKey, parseJson, UsageError } from "../../harness/index.ts";
import { decodeSignature, isPublicKey, keyOfDid, keysIn, verifies } from "../../wire/didery/keys.ts";
import { diagnose, failingTag } from "../../wire/didery/misreadings.ts";
import { parseSignatureHeader } from "../../wire/didery/signature-header.ts";
import { whyUnreadable } from "../../wire/didery/unreadable.ts";

const FOREIGN_KEY = {
  id: "key-not-in-did",
  slip: "uses another key where the one inside the DID belongs",
  mend: "Make the DID from the history's first key, and sign an inception and every blob request with that key.",
};

export function signs({ method, path }: Captured): boolean {
  return ["POST", "PUT", "DELETE"].includes(method) && /\/(history|blob)(\/|\?|$)/.test(path);
}

export function explain(captured: Captured, { key }: { key?: string }): Explanation {
  const { method, path, headers, body } = captured;
  if (method === "") throw new UsageError("didery signs in a header, so give the whole request and not only its body");
  if (["GET", "HEAD", "OPTIONS"].includes(method)) throw new UsageError(`didery does not sign a ${method} request`);
  if (body.length === 0) throw new UsageError("the request has no body, and the body is what didery signs");
  const unreadable = whyUnreadable(body);
  const fields = parseJson(unreadable?.meant ?? body);
  const given = key === undefined ? undefined : publicKeyFrom(key);
  const isHistory = /\/history(\/|\?|$)/.test(path);
  const own = keyOfDid(dig(fields, "id")) ?? keysIn(unescapePath(path))[0];
  const needed = isHistory ? historyKeys(method, fields, given, own) : { signer: given ?? own };
  const tags = parseSignatureHeader(headers.signature ?? "");
  const facts = {
    valid: false,
    signed: body,
    digest: `none, as Ed25519 takes the bytes themselves (their SHA-256 is ${createHash("sha256").update(body).digest("hex")})`,
    signer: Object.entries(needed)
      .map(([tag, each]) => `${tag} ${typeof each === "string" ? each : "(no key)"}`)
      .join(", "),
  };

  if (unreadable) {
    const { what, meant, form, misreading } = unreadable;
    const isOverMeant = meant && failingTag(meant, tags, needed) === undefined;
    const over = isOverMeant ? form : failingTag(body, tags, needed) === undefined && "the bytes as sent";
    const summary = `The body is ${what}, so a server cannot read it.${over ? ` The signature is over ${over}.` : ""}`;
    return { ...facts, summary, misreading, signedInstead: isOverMeant ? meant : undefined };
  }
  if (!("rotation" in needed) && needed.signer === undefined)
    throw new UsageError("the request names no key; give the signer's public key with --key");

  const failing = failingTag(body, tags, needed);
  const misreading = failing === undefined ? undefined : diagnose(body, tags, needed);
  const signature = decodeSignature(tags.get(failing ?? "signer") ?? "");
  // Only the server knows whether the DID's key is still the current one.
  if (isHistory && method === "DELETE" && !given && signature && !misreading) {
    const summary = `The signature is ${failing ? "not " : ""}by the history's first key. Only its current key deletes it, so give that with --key.`;
    return { ...facts, undecided: true, summary };
  }
  if (failing === undefined) {
    const bound = !isHistory || method === "POST" ? [needed.signer] : [];
    const first = isHistory && method !== "DELETE" ? [dig(fields, "signers", 0)] : [];
    if (own && [...bound, ...first].some((each) => each !== own))
      return {
        ...facts,
        summary: `The signature verifies, but the DID holds another key: ${own}.`,
        misreading: FOREIGN_KEY,
      };
    const notes =
      "rotation" in needed && !given ? ["The keys are the request's own. The server must hold the same ones."] : [];
    return { ...facts, valid: true, summary: "The signature is valid.", notes };
  }

  const signer = keysIn(body.toString()).find((each) => verifies(each, body, signature));
  const notes = [
    headers.signature === undefined && "The request has no Signature header.",
    headers.signature !== undefined && !tags.has(failing) && `The header has no ${failing}="…", with double quotes.`,
    !misreading && signer && `It is a valid signature, but by ${signer}.`,
  ];
  return {
    ...facts,
    summary: `The ${failing} signature is not valid.`,
    misreading,
    signedInstead: misreading?.signedBytes(body),
    notes: notes.filter((note) => typeof note === "string"),
  };
}

/** The key that each tag calls for, as far as the request and the given current key say. */
function historyKeys(method: string, fields: unknown, given?: string, own?: string): Record<string, unknown> {
  const [signer, signers] = [dig(fields, "signer"), dig(fields, "signers")];
  if (method === "PUT" && Array.isArray(signers) && typeof signer === "number") {
    const claimed = signers[signer] === null ? signer - 2 : signer - 1;
    const current =
      given === undefined || signers[claimed] === given || !signers.includes(given) ? claimed : signers.indexOf(given);
    return { signer: given ?? signers[current], rotation: signers[current + 1] };
  }
  // A rotation that is ill-formed still needs both tags.
  if (method === "PUT") return { signer: given ?? own, rotation: undefined };
  return { signer: given ?? (method === "POST" ? dig(signers, 0) : undefined) ?? own };
}

function publicKeyFrom(key: string): string {
  const direct = keyOfDid(key) ?? [key, `${key}=`].find(isPublicKey);
  if (direct) return direct;
  const loaded = loadPublicKey(key, "--key");
  if (loaded.asymmetricKeyType !== "ed25519") throw new UsageError("--key must be an Ed25519 key");
  return `${loaded.export({ format: "jwk" }).x}=`;
}
