import type { X509Certificate } from "node:crypto";
import { rsaKey } from "../../wire/keytalk/rsa-keys.ts";
import { type CertificateOrder, type Issuer, issueCertificate } from "../../wire/keytalk/x509.ts";

export interface Authority extends Issuer {
  certificate: X509Certificate;
}

export interface Authorities {
  root?: Authority;
  primary: Authority;
  signing: Authority;
  server: Authority;
  /** For the HTTPS listener. RSA, as the vendor's Python client cannot use a P-256 certificate. */
  tls: { cert: string; key: string };
}

const DAY_MS = 86_400_000;

/** Begins a day ago, for clients whose clock is behind. */
export function validFor(days: number): Pick<CertificateOrder, "notBefore" | "notAfter"> {
  return { notBefore: Date.now() - DAY_MS, notAfter: Date.now() + days * DAY_MS };
}

export async function makeAuthorities(hasRoot: boolean, hostnames: readonly string[]): Promise<Authorities> {
  const authority = async (name: string, above?: Promise<Authority>): Promise<Authority> => {
    const own = { subject: { o: "sigconform", cn: `sigconform ${name} CA` }, key: await rsaKey(`${name} CA`) };
    return {
      ...own,
      certificate: issueCertificate({ ...own, issuer: (await above) ?? own, use: "ca", ...validFor(3650) }),
    };
  };
  const top = hasRoot ? authority("Root") : undefined;
  const middle = authority("Primary", top);
  const [root, primary, signing, server, key] = await Promise.all([
    top,
    middle,
    authority("Signing", middle),
    authority("Server", middle),
    rsaKey("TLS"),
  ]);
  const subject = { o: "sigconform", cn: hostnames[0] ?? "localhost" };
  const leaf = issueCertificate({ subject, key, issuer: server, use: "server", hostnames, ...validFor(365) });
  const cert = [leaf, server.certificate, ...(root ? [primary.certificate] : [])].join("");
  return {
    root,
    primary,
    signing,
    server,
    tls: { cert, key: key.export({ type: "pkcs8", format: "pem" }).toString() },
  };
}
