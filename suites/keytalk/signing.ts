// Makes signing requests to the server's requirements, and reads what comes back.
import type { KeyObject, X509Certificate } from "node:crypto";
import { block, type Context, fail } from "../../harness/index.ts";
import { keyBlocksIn } from "../../wire/keytalk/package.ts";
import { rsaKey } from "../../wire/keytalk/rsa-keys.ts";
import { wholeNumberOf } from "../../wire/keytalk/values.ts";
import {
  certificatesIn,
  certifies,
  csrPem,
  makeCsr,
  RSA_SIGNATURES,
  SUBJECT_FIELDS,
  type Subject,
  subjectOf,
} from "../../wire/keytalk/x509.ts";
import { expectSuccess } from "./answer.ts";
import { messages } from "./messages.ts";
import { bytesIn, type Delivered, expectCertAnswer, isOutOfBand, reading } from "./packages.ts";
import type { Parameters, Session } from "./session.ts";

const [MIN_BITS, MAX_BITS] = [1024, 8192];

export interface Order {
  subject: Subject;
  bits: number;
  hash: string;
  key: KeyObject;
}

/** `keyName` tells the throwaway keys apart. */
export function orderIn(t: Context<unknown>, session: Session, keyName = "first"): Promise<Order> {
  return t.given("the CSR requirements", async () => {
    const answer = expectSuccess(await session.call("csr-requirements"));
    messages.csrRequirements.expect(answer.reply);
    const bits = wholeNumberOf(answer.get("key-size")) ?? 0;
    const algorithm = String(answer.get("signing-algo"));
    const hash = `sha${/sha-?(\d+)/i.exec(algorithm)?.[1]}`;
    const fields = Object.entries(answer.get("subject") as Subject).filter(([, value]) => value !== "");
    const subject = Object.fromEntries(fields.map(([field, value]) => [field.toLowerCase(), value]));
    const unknown = Object.keys(subject).find((field) => !Object.hasOwn(SUBJECT_FIELDS, field));
    if (bits < MIN_BITS || bits > MAX_BITS)
      block(`sigconform makes RSA keys of ${MIN_BITS} to ${MAX_BITS} bits, not of ${bits}`);
    if (!RSA_SIGNATURES[hash]) block(`sigconform cannot sign a CSR with "${algorithm.slice(0, 40)}"`);
    if (unknown !== undefined) block(`sigconform does not know the subject field "${unknown.slice(0, 40)}"`);
    return { subject, bits, hash, key: await rsaKey(`${keyName} CSR`, bits) };
  });
}

export const csrFor = ({ subject, key, hash }: Order): string => csrPem(makeCsr(subject, key, hash));

export function expectSigned(bytes: Buffer, { key, subject }: Order): Delivered {
  const certificates = reading("the answer to a CSR", () => certificatesIn(bytes.toString()));
  if (keyBlocksIn(bytes.toString()).length > 0)
    fail("the answer to a CSR holds a private key", { impact: "forgery", flaw: "key-with-csr" });
  const impact = "rejection";
  if (certificates.length === 0) fail("the answer to a CSR holds no certificate in PEM", { impact });
  const leaf =
    certificates.find((each) => certifies(each, key)) ?? fail("the certificate is not for the CSR's key", { impact });
  // A CA's policy may drop or rewrite the other fields.
  const { cn = "none" } = subjectOf(leaf);
  if (subject.cn !== undefined && cn !== subject.cn)
    fail("the certificate lacks the CSR's common name", {
      impact,
      flaw: leaf.subject ? undefined : "no-subject",
      expected: subject.cn,
      actual: cn,
    });
  return { leaf, certificates };
}

export async function haveSigned(t: Context<unknown>, session: Session, order: Order, more: Parameters = {}) {
  const answer = await session.call("cert", { csr: csrFor(order), ...more });
  expectCertAnswer(answer, "a CSR that meets the requirements");
  const delivered = expectSigned(await bytesIn(t, answer, "PEM", isOutOfBand(more)), order);
  messages.cert.expect(answer.reply);
  return delivered;
}

/** For a check that only depends on a signed CSR, and so does not mind the shape of the answer. */
export function certificateFor(t: Context<unknown>, session: Session, order: Order): Promise<X509Certificate> {
  return t.given("a signed CSR", async () => {
    const answer = await session.call("cert", { csr: csrFor(order) });
    return expectSigned(await bytesIn(t, answer, "PEM", false), order).leaf;
  });
}
