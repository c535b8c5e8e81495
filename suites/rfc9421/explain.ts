import { createSecretKey, type KeyObject } from "node:crypto";
import {
  bytesOf,
  type Captured,
  type ExplainKeys,
  type Explanation,
  loadPublicKey,
  UsageError,
} from "../../harness/index.ts";
import { algorithmsFor } from "../../wire/rfc9421/algorithms.ts";
import { mistakeBehind } from "../../wire/rfc9421/diagnosis.ts";
import { SPECIFIED, signatureBase } from "../../wire/rfc9421/dialect.ts";
import { digestMatches } from "../../wire/rfc9421/digest.ts";
import { attempt, fieldOf, Invalid, type Message } from "../../wire/rfc9421/message.ts";
import { mistakeNamed } from "../../wire/rfc9421/misreadings.ts";
import { type Mistake, withMistake } from "../../wire/rfc9421/mistake.ts";
import { isValid, type Signature, signaturesOf } from "../../wire/rfc9421/signatures.ts";

/** A signature may verify while the content does not match it. */
type Verdict = Explanation & { verifies?: boolean };

export function signs({ headers }: Captured): boolean {
  return "signature-input" in headers || "signature" in headers;
}

/** A raw request does not say its scheme, so both are tried. */
function messagesOf({ method, path, headers, rawHeaders = Object.entries(headers), url }: Captured): Message[] {
  const known = url && URL.canParse(url) ? new URL(url) : undefined;
  const authority = headers.host ? undefined : known?.host;
  const schemes = known ? [known.protocol.slice(0, -1)] : ["https", "http"];
  return schemes.map((scheme) => ({ scheme, authority, method, target: path, headers: rawHeaders }));
}

/** Anything that is no public key is taken for an HMAC secret, as text and as Base64. */
function keysOf(material: string | undefined): KeyObject[] {
  if (!material) return [];
  try {
    return [loadPublicKey(material, "--key")];
  } catch (error) {
    if (!(error instanceof UsageError) || /-----BEGIN|^\{/.test(material)) throw error;
    return [bytesOf(material), Buffer.from(material, "base64")]
      .filter(({ length }) => length > 0)
      .map((bytes) => createSecretKey(bytes));
  }
}

const numbered = (base: string) => base.split("\n").map((line, at) => `base line ${at + 1}: ${line}`);

function differences(base: string, instead: string): string[] {
  const [due, used] = [base.split("\n"), instead.split("\n")];
  return (used.length > due.length ? used : due).flatMap((_, at) =>
    due[at] === used[at]
      ? []
      : `the signer built line ${at + 1} differently: ${used[at] === undefined ? "it is missing" : used[at] || "it is empty"}`,
  );
}

function contentProblem(message: Message, { input }: Signature, body: Buffer): string | undefined {
  if (!input[0].some(([name]) => name === "content-digest")) return undefined;
  const matches = attempt(() => digestMatches(fieldOf(message, "content-digest") ?? "", body));
  if (matches instanceof Invalid) return matches.message;
  return matches.includes(false) ? "the content does not match the covered Content-Digest" : undefined;
}

function explainOne(
  signature: Signature,
  message: Message,
  key: KeyObject | undefined,
  body: Buffer,
  known?: Mistake,
): Verdict {
  const { label, input } = signature;
  const base = attempt(() => signatureBase(input, message));
  if (base instanceof Invalid)
    return { valid: false, summary: `The signature ${label} has no base: ${base.message} (${base.requirement}).` };
  const expires = input[1].get("expires");
  const age = typeof expires === "number" ? Math.floor(Date.now() / 1000) - expires : 0;
  const notes = [...numbered(base), ...(age > 0 ? [`It expired ${age} s ago.`] : [])];
  const shown = { signed: Buffer.from(base, "latin1"), signer: input[1].get("keyid")?.toString(), notes };
  const problem = contentProblem(message, signature, body);
  if (!key) {
    if (problem || known)
      return {
        ...shown,
        valid: false,
        misreading: known,
        summary: `The request is not valid: ${problem ?? "Signature is not in Base64"}.`,
      };
    return {
      ...shown,
      valid: false,
      undecided: true,
      summary: `The base of ${label} can be built. Give --key to verify it.`,
    };
  }
  const algorithms = algorithmsFor(key);
  const verdict = !known && attempt(() => isValid(signature, message, key, algorithms));
  if (verdict instanceof Invalid)
    return {
      ...shown,
      valid: false,
      summary: `The signature ${label} is not valid: ${verdict.message} (${verdict.requirement}).`,
    };
  if (verdict)
    return {
      ...shown,
      verifies: true,
      valid: !problem,
      summary: `The signature ${label} is valid${problem ? `, but ${problem}` : ""}.`,
    };
  const misreading = mistakeBehind(message, key, algorithms, label);
  const instead = misreading && signatureBase(input, message, withMistake(SPECIFIED, misreading));
  return {
    ...shown,
    valid: false,
    summary: `The signature ${label} does not verify.`,
    misreading,
    signedInstead: instead === undefined ? undefined : Buffer.from(instead, "latin1"),
    notes: [...notes, ...differences(base, instead ?? base)],
  };
}

export function explain(captured: Captured, keys: ExplainKeys): Explanation {
  if (!captured.method) throw new UsageError("give a whole request, with its request line and its headers");
  if (!captured.headers["signature-input"]) {
    const isCavage = /\bkeyId=/.test(captured.headers.signature ?? "");
    return {
      valid: false,
      summary: isCavage
        ? "The request is signed in the older draft-cavage form, not by RFC 9421."
        : "The request has no Signature-Input.",
    };
  }
  const candidates = keysOf(keys.key);
  const all = messagesOf(captured).flatMap((message): Verdict[] => {
    const strict = attempt(() => signaturesOf(message));
    const known = strict instanceof Invalid ? mistakeNamed("base64url") : undefined;
    const signatures = known ? attempt(() => signaturesOf(message, withMistake(SPECIFIED, known))) : strict;
    if (signatures instanceof Invalid)
      return [
        { valid: false, summary: `The request is not valid: ${signatures.message} (${signatures.requirement}).` },
      ];
    return signatures.flatMap((signature) =>
      (candidates.length > 0 ? candidates : [undefined]).map((key) =>
        explainOne(signature, message, key, captured.body, known),
      ),
    );
  });
  return (
    all.find(({ valid }) => valid) ??
    all.find(({ misreading }) => misreading) ??
    all.find(({ verifies }) => verifies) ??
    (all[0] as Explanation)
  );
}
