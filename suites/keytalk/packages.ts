// Asks for certificates, fetches them, and opens them.
import type { X509Certificate } from "node:crypto";
import { block, type Context, expectStatus, fail, type Impact, type Reply } from "../../harness/index.ts";
import { Unreadable, Unsupported } from "../../wire/keytalk/der.ts";
import { diagnose } from "../../wire/keytalk/misreadings.ts";
import { type Format, flawOf, leafOf, openPackage, packageBytes, packagePassword } from "../../wire/keytalk/package.ts";
import { WrongPassword } from "../../wire/keytalk/pbe.ts";
import type { Contents } from "../../wire/keytalk/pkcs12.ts";
import { ERRORS, HOST_PLACEHOLDER } from "../../wire/keytalk/values.ts";
import { type Answer, expectSuccess } from "./answer.ts";
import { messages } from "./messages.ts";
import { hideBareKeys, type Parameters, type Session } from "./session.ts";

type T = Context<unknown>;

/** The real id is a secret, so a finding shows the two passwords for this one. */
const EXAMPLE_ID = "0123456789abcdef0123456789abcdef";

export interface Delivered {
  leaf: X509Certificate;
  certificates: X509Certificate[];
}

/** Runs a parser over what the target sent. */
export function reading<Value>(what: string, read: () => Value, impact: Impact = "rejection"): Value {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unsupported) block(`${what} ${error.message}, which sigconform does not read`);
    if (error instanceof Unreadable) fail(`${what} ${error.message}`, { impact, flaw: `${what} is unreadable` });
    throw error;
  }
}

export function expectCertAnswer(answer: Answer, what = "a cert call after OK"): Answer {
  if (answer.errorCode === ERRORS.licences) block("the server has no licence left for this user (error 1004)");
  return expectSuccess(answer, what);
}

/** The package of a cert answer: from its body or, out of band, from its URL. */
export async function bytesIn(t: T, answer: Answer, format: Format, isOutOfBand: boolean): Promise<Buffer> {
  if (isOutOfBand) {
    const reply = await download(t, downloadUrl(t, answer));
    expectStatus(reply, 200, "the download");
    return reply.body;
  }
  const text = expectCertAnswer(answer).get("cert");
  if (typeof text !== "string")
    fail("the answer to cert holds no package, though no download was asked for", {
      impact: "rejection",
      flaw: "no-package",
      expected: "the package in cert",
      actual: String(answer),
    });
  return reading(`the ${format} package`, () => packageBytes(format, text));
}

export function downloadUrl(t: T, answer: Answer): string {
  const template = expectCertAnswer(answer).get("cert-url-templ");
  const evidence = (flaw: string, impact: Impact = "rejection") => ({
    impact,
    flaw,
    expected: `cert-url-templ with ${HOST_PLACEHOLDER} as its host, and no cert`,
    actual: String(answer),
  });
  if (typeof template !== "string") fail("an out-of-band answer has no cert-url-templ", evidence("no-url"));
  t.secret(tokenIn(template).length >= 16 ? tokenIn(template) : "");
  if (answer.get("cert")) fail("an out-of-band answer has the package itself too", evidence("url-and-package", "form"));
  if (!template.includes(HOST_PLACEHOLDER))
    fail(`the download URL lacks ${HOST_PLACEHOLDER}`, evidence("url-host", "form"));
  const text = template.trim().replaceAll(HOST_PLACEHOLDER, () => t.url.hostname);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) fail("the download URL is not an HTTP URL", evidence("no-url"));
  if (url.hostname !== t.url.hostname)
    fail("the download URL is on another host, so it was not fetched", evidence("url-host", "form"));
  return url.href;
}

/** The longest word of a URL's path and query. */
export function tokenIn(url: string): string {
  const words = url.replace(/^\s*\w+:\/\/[^/?]*/, "").match(/[\w-]+/g) ?? [];
  return words.reduce((longest, word) => (word.length >= longest.length ? word : longest), "");
}

/** With no cookie, as the vendor's clients fetch it. */
export async function download(t: T, url: string): Promise<Reply> {
  const reply = await t.http({ method: "GET", url });
  hideBareKeys(t, reply.text);
  hideBareKeys(t, reply.body.toString("base64"));
  return reply;
}

export function openAs(session: Session, format: Format, bytes: Buffer): Delivered {
  const what = `the ${format} package`;
  const contents = reading(what, () => unlock(session, format, bytes));
  const [flaw, leaf] = [flawOf(contents), leafOf(contents)];
  if (contents.isKeyExposed)
    fail(`${what} holds a private key that is not encrypted`, { impact: "forgery", flaw: `${format} key in clear` });
  if (flaw || !leaf) fail(`${what} ${flaw}`, { impact: "rejection", flaw });
  return { leaf, certificates: contents.certificates };
}

function unlock({ id = "", previousId = id }: Session, format: Format, bytes: Buffer): Contents {
  for (const each of new Set([id, previousId])) {
    try {
      return openPackage(format, bytes, packagePassword(each));
    } catch (error) {
      if (!(error instanceof WrongPassword)) throw error;
    }
  }
  const problem = `the ${format} package does not open with the first 30 characters of the session id`;
  const { misreading } = diagnose(format, bytes, id) ?? {};
  if (!misreading) {
    const hints = ["No known misreading opens it. The password may be another session's."];
    fail(problem, { impact: "rejection", flaw: "package-password", hints });
  }
  return fail(`${problem}: the server ${misreading.slip}`, {
    // Under no password the key is anyone's.
    impact: misreading.password(id) === "" ? "forgery" : "rejection",
    misreading,
    specBytes: packagePassword(EXAMPLE_ID),
    serverBytes: misreading.password(EXAMPLE_ID),
    hints: [`The session id is a secret, so the two passwords are shown for the id ${EXAMPLE_ID}.`],
  });
}

export const isOutOfBand = (parameters: Parameters): boolean => /^true$/i.test(parameters["out-of-band"] ?? "");

/** Has the server make a key and a certificate, and opens them. */
export async function obtain(t: T, session: Session, format: Format, more: Parameters = {}): Promise<Delivered> {
  const answer = await session.call("cert", { format, ...more });
  const delivered = openAs(session, format, await bytesIn(t, answer, format, isOutOfBand(more)));
  messages.cert.expect(answer.reply);
  return delivered;
}

/** For a check that only depends on a certificate, and so does not mind the shape of the answer. */
export function certificateOf(t: T, session: Session, format: Format = "PEM"): Promise<X509Certificate> {
  return t.given("a certificate", async () => {
    const answer = await session.call("cert", { format });
    return openAs(session, format, await bytesIn(t, answer, format, false)).leaf;
  });
}
