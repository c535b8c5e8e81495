// Sections 3 and 4, which need no session, and the RCCD file.
import type { X509Certificate } from "node:crypto";
import type { Outgoing } from "../../../harness/index.ts";
import { Unreadable } from "../../../wire/keytalk/der.ts";
import { type Files, type Provider, rccdFiles } from "../../../wire/keytalk/rccd.ts";
import { certificatesIn, isIssuedBy, subjectOf } from "../../../wire/keytalk/x509.ts";
import type { Authorities } from "../authorities.ts";
import type { Service } from "../config.ts";
import { type Body, Refusal, required, type User } from "../state.ts";

export const openApiRules = {
  /** Clients post the whole PEM package, key included. */
  readCallerCertificate(parameters: URLSearchParams): X509Certificate {
    try {
      const [certificate] = certificatesIn(required(parameters, "cert", "PUB-3"));
      if (certificate) return certificate;
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
    throw new Refusal("PUB-3", "cert is not a certificate in PEM");
  },

  hasSelfService(certificate: X509Certificate, { signing }: Authorities, holders: readonly User[]): boolean {
    const isHolder = ({ user, service }: User) => (service.subject.cn ?? user) === subjectOf(certificate).cn;
    return (
      isIssuedBy(certificate, signing.certificate) && holders.some((user) => isHolder(user) && user.service.selfService)
    );
  },

  addressBooks(parameters: URLSearchParams, services: readonly Service[]): Service["addressBooks"] {
    const name = required(parameters, "service", "PUB-3");
    const service = services.find((each) => each.name === name);
    if (!service) throw new Refusal("PUB-3", "there is no such service");
    return service.addressBooks;
  },

  showPublicRefusal: ({ message }: Refusal): { body: Body; status: number } => ({
    status: 400,
    body: { status: "error", error: message },
  }),

  findCa(name: string, { signing, primary, root }: Authorities): X509Certificate | undefined {
    return new Map(Object.entries({ signing, primary, root })).get(name)?.certificate;
  },

  showCa: (certificate: X509Certificate): Outgoing => ({
    status: 200,
    headers: { "Content-Type": "application/octet-stream" },
    body: certificate.toString(),
  }),

  rccdFiles: (provider: Provider, { signing, server, primary, root }: Authorities): Files =>
    rccdFiles(provider, {
      UCA: signing.certificate,
      SCA: server.certificate,
      PCA: primary.certificate,
      RCA: root?.certificate,
    }),
};
