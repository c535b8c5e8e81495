// Section 2.8: messages, certificates, downloads and signing requests.
import type { KeyObject, X509Certificate } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { Unreadable } from "../../../wire/keytalk/der.ts";
import { type Format, packagePassword, writePem } from "../../../wire/keytalk/package.ts";
import { type Contents, PROFILES, writePkcs12 } from "../../../wire/keytalk/pkcs12.ts";
import { rsaKey } from "../../../wire/keytalk/rsa-keys.ts";
import { atLeast, ERRORS, flagOf, formatUtc, HOST_PLACEHOLDER, parseUtc, SINCE } from "../../../wire/keytalk/values.ts";
import {
  type CertificateOrder,
  type Csr,
  issueCertificate,
  readCsr,
  type Subject,
} from "../../../wire/keytalk/x509.ts";
import { type Authorities, validFor } from "../authorities.ts";
import type { Config, Message } from "../config.ts";
import { type Body, type Call, type Expiring, Refusal, type Session, type User } from "../state.ts";

const CERTIFICATE_DAYS = 7;
/** The password is 30 random characters, so more rounds of key derivation would only cost time. */
const ITERATIONS = 16;

export interface CsrRequirements {
  "key-size": number;
  "signing-algo": string;
  subject: Subject;
}

export const provisionRules = {
  messagesSince({ parameters }: Call, messages: readonly Message[]): Message[] {
    const from = parameters.has("from-utc") ? parseUtc(parameters.get("from-utc")) : Number.NEGATIVE_INFINITY;
    if (from === undefined) throw new Refusal("MSG-1", "from-utc is not an ISO 8601 date and time");
    return messages.flatMap(({ text, utc }) => {
      const instant = parseUtc(utc) ?? 0;
      return instant >= from ? { text, utc: formatUtc(instant) } : [];
    });
  },

  /** Clients write True or true. */
  readFlag({ parameters }: Call, name: "include-chain" | "out-of-band"): boolean {
    const flag = flagOf(parameters.get(name) ?? false);
    if (flag === undefined) throw new Refusal("CRT-4", `${name} is neither true nor false`);
    return flag;
  },

  readFormat({ parameters }: Call): Format {
    const format = parameters.get("format");
    if (format !== "PEM" && format !== "P12") throw new Refusal("CRT-4", "format is neither PEM nor P12");
    return format;
  },

  holderOf({ user }: Session, _config: Config): User {
    if (!user) throw new Refusal("SES-4", "nobody has authenticated in this session");
    return user;
  },

  requireLicence(user: User, licensed: ReadonlySet<User>, most = Number.POSITIVE_INFINITY): void {
    if (licensed.has(user) || licensed.size < most) return;
    throw new Refusal("ERR-3", `all ${most} licences are in use`, ERRORS.licences);
  },

  subjectFor: ({ user, service }: User): Subject => ({ cn: user, ...service.subject }),

  keyFor: ({ user, service }: User): Promise<KeyObject> => rsaKey(`user ${user} of ${service.name}`, service.keySize),

  order: (subject: Subject, key: KeyObject, { signing }: Authorities): CertificateOrder => ({
    subject,
    key,
    issuer: signing,
    use: "client",
    ...validFor(CERTIFICATE_DAYS),
  }),

  issue: (order: CertificateOrder, _call: Call): X509Certificate => issueCertificate(order),

  chain: ({ signing, primary, root }: Authorities): X509Certificate[] =>
    [signing, primary, root].flatMap((authority) => authority?.certificate ?? []),

  packagePassword: ({ id }: Session, _call: Call): string => packagePassword(id),

  pack: (format: Format, contents: Contents, password: string): Buffer =>
    format === "PEM"
      ? Buffer.from(writePem(contents, password, "pbes2-3des", ITERATIONS))
      : writePkcs12(contents, password, PROFILES["3des"], ITERATIONS),

  inline: (format: Format, bytes: Buffer): Body => ({ cert: bytes.toString(format === "PEM" ? "utf8" : "base64") }),

  hasOutOfBand: (version: string): boolean => atLeast(version, SINCE.outOfBand),

  outOfBand: (port: number, token: string, _bytes: Buffer): Body => ({
    "cert-url-templ": `http://${HOST_PLACEHOLDER}:${port}/cert/?${token}`,
  }),

  downloadSeconds: (configured: number): number => configured,

  /** Nothing is awaited between the look and the removal, so of two racing fetches one wins. */
  async takeDownload(token: string, downloads: Expiring<Buffer>): Promise<Buffer | undefined> {
    const bytes = downloads.get(token);
    downloads.delete(token);
    return bytes;
  },

  requireCsrVersion(version: string): void {
    if (!atLeast(version, SINCE.csr)) throw new Refusal("CSR-1", `signing requests came with RCDP ${SINCE.csr}`);
  },

  csrRequirements: ({ service }: User, subject: Subject): CsrRequirements => ({
    "key-size": service.keySize,
    "signing-algo": "sha256",
    subject: Object.fromEntries(Object.entries(subject).filter(([, value]) => value !== "")),
  }),

  readCsr(text: string): Csr {
    try {
      return readCsr(text);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      const hint = /\w \w/.test(text.replace(/-----.*?-----/g, "")) ? " (a plus sign must be sent as %2B)" : "";
      throw new Refusal("CSR-3", `csr ${error.message}${hint}`);
    }
  },

  requireConforming({ key, hash, subject, isSignedByItsKey }: Csr, wanted: CsrRequirements): void {
    const refuse = (flaw: string) => new Refusal("CSR-3", `the CSR ${flaw}`);
    const bits = key.asymmetricKeyType === "rsa" ? key.asymmetricKeyDetails?.modulusLength : undefined;
    if (bits === undefined || bits < wanted["key-size"]) throw refuse(`has no RSA key of ${wanted["key-size"]} bits`);
    if (hash !== wanted["signing-algo"]) throw refuse(`is not signed with ${wanted["signing-algo"]}`);
    if (!isSignedByItsKey) throw refuse("is not signed by its own key");
    if (!isDeepStrictEqual(subject, wanted.subject)) throw refuse("has another subject than csr-requirements gives");
  },
};
