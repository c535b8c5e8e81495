import { type Captured, dig, type Explanation, parseJson, UsageError } from "../../harness/index.ts";
import { Unreadable, Unsupported } from "../../wire/keytalk/der.ts";
import { diagnose } from "../../wire/keytalk/misreadings.ts";
import {
  chainOf,
  type Format,
  flawOf,
  leafOf,
  openPackage,
  PASSWORD_LENGTH,
  packageBytes,
  packagePassword,
} from "../../wire/keytalk/package.ts";
import { WrongPassword } from "../../wire/keytalk/pbe.ts";
import type { Contents } from "../../wire/keytalk/pkcs12.ts";
import { sessionIdIn } from "../../wire/keytalk/values.ts";
import { nameOf } from "../../wire/keytalk/x509.ts";

const DER_SEQUENCE = 0x30;

/** Opens a saved `cert` response, or a saved download. */
export function explain(captured: Captured, { key }: { key?: string }): Explanation {
  const { format, read } = packageIn(captured);
  const id =
    key === undefined
      ? sessionIdIn(captured.headers.cookie ?? captured.headers["set-cookie"])
      : (sessionIdIn(key) ?? key.trim());
  const what = `The ${format} package`;
  try {
    const bytes = read();
    if (format === "PEM" && !bytes.includes("PRIVATE KEY")) return withoutKey(openPackage(format, bytes, ""), captured);
    if (!id) throw new UsageError("give the session's keytalkcookie with --key");
    return opened(format, bytes, id);
  } catch (error) {
    if (error instanceof Unsupported)
      throw new UsageError(`the package ${error.message}, which sigconform does not read`);
    if (error instanceof Unreadable) return { author: "server", valid: false, summary: `${what} ${error.message}.` };
    throw error;
  }
}

function packageIn({ method, body, responseBody }: Captured): { format: Format; read(): Buffer } {
  const bytes = method === "" ? body : (responseBody ?? Buffer.alloc(0));
  const json = parseJson(bytes);
  const cert = dig(json, "cert");
  if (typeof cert === "string") {
    const format = cert.includes("-----BEGIN") ? "PEM" : "P12";
    return { format, read: () => packageBytes(format, cert) };
  }
  if (dig(json, "cert-url-templ"))
    throw new UsageError("the response holds only a download URL; give the downloaded file");
  if (json === undefined && /["']cert["']\s*:/.test(bytes.toString()))
    throw new UsageError("the response is not valid JSON; save it as it came, with nothing added");
  if (json === undefined && bytes.includes("-----BEGIN")) return { format: "PEM", read: () => bytes };
  if (json === undefined && bytes[0] === DER_SEQUENCE) return { format: "P12", read: () => bytes };
  throw new UsageError("KeyTalk signs no requests; give a saved response to cert, or a downloaded package");
}

function opened(format: Format, bytes: Buffer, id: string): Explanation {
  const password = packagePassword(id);
  const notes = [`The password is the first ${PASSWORD_LENGTH} characters of the session id: ${password}`];
  if (id.length < PASSWORD_LENGTH) notes.push(`The session id has only ${id.length} characters. Is it whole?`);
  try {
    const contents = openPackage(format, bytes, password);
    const flaw = flawOf(contents);
    const summary = `The ${format} package ${flaw ?? "opens, and its key matches its certificate"}.`;
    return { author: "server", valid: flaw === undefined, summary, ...described(contents, notes) };
  } catch (error) {
    if (!(error instanceof WrongPassword)) throw error;
  }
  const summary = `The ${format} package does not open with the session id's first ${PASSWORD_LENGTH} characters.`;
  const found = diagnose(format, bytes, id);
  if (!found) return { author: "server", valid: false, summary, notes };
  const { misreading, contents } = found;
  notes.push(`It opens with "${misreading.password(id)}".`);
  return { author: "server", valid: false, summary, misreading, ...described(contents, notes) };
}

/** Right for a CSR, and wrong where the capture shows that the server was asked to make the key. */
function withoutKey(contents: Contents, { path }: Captured): Explanation {
  const valid = contents.certificates.length > 0 && !/[?&]format=/.test(path);
  const summary = valid
    ? "The package holds no key, as is right for the answer to a CSR."
    : `The PEM package ${flawOf(contents)}.`;
  return { author: "server", valid, summary, ...described(contents, []) };
}

function described(contents: Contents, notes: string[]): Pick<Explanation, "signer" | "digest" | "notes"> {
  const leaf = leafOf(contents) ?? contents.certificates[0];
  if (!leaf) return { notes };
  const hasExpired = Date.parse(leaf.validTo) < Date.now();
  return {
    signer: leaf.issuer?.replaceAll("\n", ", "),
    digest: `SHA-256 of the certificate ${leaf.fingerprint256.replaceAll(":", "").toLowerCase()}`,
    notes: [
      ...notes,
      `Chain: ${chainOf(leaf, contents.certificates).map(nameOf).join(", issued by ")}.`,
      `The certificate ${hasExpired ? "expired on" : "is valid until"} ${leaf.validTo}.`,
    ],
  };
}
