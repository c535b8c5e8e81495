// Faults in the public API, the CA API and the RCCD file.
import type { Outgoing } from "../../../harness/index.ts";
import type { Files } from "../../../wire/keytalk/rccd.ts";
import { issueCertificate } from "../../../wire/keytalk/x509.ts";
import { type Authorities, validFor } from "../authorities.ts";
import { type Change, editing, fault, issuing, type KeyTalkFault } from "./kit.ts";

const serving =
  (change: (der: Buffer) => Partial<Outgoing>): Change =>
  (sound) => ({ showCa: (certificate) => ({ ...sound.showCa(certificate), ...change(certificate.raw) }) });

const finding =
  (rename: (name: string, authorities: Authorities) => string): Change =>
  (sound) => ({ findCa: (name, authorities) => sound.findCa(rename(name, authorities), authorities) });

const zipping =
  (change: (files: Files, authorities: Authorities) => Record<string, Uint8Array | undefined>): Change =>
  (sound) => ({
    rccdFiles(provider, authorities) {
      const files = sound.rccdFiles(provider, authorities);
      return Object.fromEntries(
        Object.entries({ ...files, ...change(files, authorities) }).filter(([, bytes]) => bytes),
      ) as Files;
    },
  });

const SWAPPED: Record<string, string> = { signing: "primary", primary: "signing" };

export const openApiFaults: KeyTalkFault[] = [
  fault(
    "available-as-yes",
    "PUB-1",
    "form",
    'Writes available as "yes"',
    editing("self-service-availability", () => ({ available: "yes" })),
  ),
  fault("self-service-for-anyone", "PUB-4", "leniency", "Does not look at who issued the caller's certificate", () => ({
    hasSelfService: () => true,
  })),
  fault(
    "book-without-base",
    "PUB-2",
    "form",
    "Leaves search_base out",
    editing("address-book-list", () => ({ "address-books": [{ ldap_svr_url: "ldap://directory.example" }] })),
  ),
  fault("book-ca-as-path", "PUB-2", "form", "Gives the name of its own file as verification_ca", (sound) => ({
    addressBooks: (parameters, services) =>
      sound.addressBooks(parameters, services).map((book) => ({ ...book, verification_ca: "/etc/ldap/ca.pem" })),
  })),
  fault(
    "books-never-listed",
    "PUB-2",
    "rejection",
    "Lists no address book for any service",
    editing("address-book-list", () => ({ "address-books": [] })),
  ),
  fault("public-error-is-200", "PUB-3", "form", "Sends a public API error with 200", (sound) => ({
    showPublicRefusal: (refusal) => ({ ...sound.showPublicRefusal(refusal), status: 200 }),
  })),
  fault("unknown-service-has-no-books", "PUB-3", "leniency", "Gives an unknown service an empty list", () => ({
    addressBooks: (parameters, services) =>
      services.find(({ name }) => name === parameters.get("service"))?.addressBooks ?? [],
  })),
  fault(
    "ca-in-der",
    "CA-1",
    "form",
    "Serves the CAs in DER",
    serving((body) => ({ body })),
  ),
  fault(
    "ca-as-text",
    "CA-1",
    "form",
    "Serves the CAs as text/plain",
    serving(() => ({ headers: { "Content-Type": "text/plain" } })),
  ),
  fault(
    "any-ca-name",
    "CA-1",
    "leniency",
    "Serves the signing CA under a name that it does not know",
    finding((name) => (/^(primary|root)$/.test(name) ? name : "signing")),
  ),
  fault(
    "cas-swapped",
    "CA-2",
    "rejection",
    "Swaps the signing and the primary CA",
    finding((name) => SWAPPED[name] ?? name),
  ),
  fault(
    "primary-as-root",
    "CA-2",
    "form",
    "Serves the primary CA where there is no root",
    finding((name, { root }) => (name === "root" && !root ? "primary" : name)),
  ),
  fault(
    "root-hidden",
    "CA-2",
    "rejection",
    "Has a root CA and answers 404 for it",
    finding((name) => (name === "root" ? "" : name)),
    { rootCa: true },
  ),
  fault("issued-by-primary", "CA-3", "rejection", "Signs users' certificates with the primary CA", (sound) => ({
    order: (subject, key, authorities) => sound.order(subject, key, { ...authorities, signing: authorities.primary }),
  })),
  fault(
    "signed-with-wrong-key",
    "CA-3",
    "rejection",
    "Names the signing CA as issuer, and signs with the user's key",
    issuing(({ issuer, key }) => key.type === "private" && { issuer: { ...issuer, key } }),
  ),
  fault(
    "rccd-without-user-ca",
    "RCD-1",
    "form",
    "Leaves the user CA out of its RCCD",
    zipping(() => ({ "content/signingcacert.der": undefined })),
  ),
  fault(
    "rccd-real-ini",
    "RCD-1",
    "form",
    "Writes user.ini in INI syntax",
    zipping(() => ({ "content/user.ini": Buffer.from("[Provider]\nServer=localhost\n") })),
  ),
  fault(
    "rccd-cas-swapped",
    "RCD-2",
    "rejection",
    "Swaps the user and the primary CA in its RCCD",
    zipping((files) => ({
      "content/signingcacert.der": files["content/pcacert.der"],
      "content/pcacert.der": files["content/signingcacert.der"],
    })),
  ),
  fault(
    "rccd-stale",
    "RCD-3",
    "rejection",
    "Has an earlier signing CA in its RCCD",
    zipping((_, { signing, server, primary }) => ({
      "content/signingcacert.der": issueCertificate({
        subject: signing.subject,
        key: server.key,
        issuer: primary,
        use: "ca",
        ...validFor(1),
      }).raw,
    })),
  ),
];
