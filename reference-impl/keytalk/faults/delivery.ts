// Faults in downloads and signing requests.
import { setTimeout as sleep } from "node:timers/promises";
import { HOST_PLACEHOLDER } from "../../../wire/keytalk/values.ts";
import type { CertificateOrder, Csr } from "../../../wire/keytalk/x509.ts";
import type { CsrRequirements } from "../rules/provision.ts";
import { Refusal } from "../state.ts";
import { type Change, editing, fault, flag, isCsr, issuing, type KeyTalkFault, without } from "./kit.ts";

const overlooking =
  (pretend: (csr: Csr, wanted: CsrRequirements) => [Partial<Csr>, Partial<CsrRequirements>?]): Change =>
  (sound) => ({
    requireConforming(csr, wanted) {
      const [seen, asked] = pretend(csr, wanted);
      sound.requireConforming({ ...csr, ...seen }, { ...wanted, ...asked });
    },
  });

export const deliveryFaults: KeyTalkFault[] = [
  fault("out-of-band-from-2-2", "OOB-1", "rejection", "Ignores out-of-band at 2.1", () => ({
    hasOutOfBand: (version) => version >= "2.2",
  })),
  fault(
    "out-of-band-any-text",
    "OOB-1",
    "rejection",
    "Takes out-of-band=False for true",
    flag("out-of-band", (_, text) => Boolean(text)),
  ),
  fault(
    "csr-never-out-of-band",
    "OOB-1",
    "rejection",
    "Ignores out-of-band for a CSR",
    flag("out-of-band", (call) => (isCsr(call) ? false : undefined)),
  ),
  fault(
    "url-without-placeholder",
    "OOB-1",
    "form",
    "Puts its own name in the download URL",
    editing("cert", ({ "cert-url-templ": url }) => ({
      "cert-url-templ": typeof url === "string" ? url.replace(HOST_PLACEHOLDER, "localhost") : url,
    })),
  ),
  fault("url-and-package", "OOB-1", "form", "Sends the package beside its URL", (sound) => ({
    outOfBand: (port, token, bytes) => ({ ...sound.outOfBand(port, token, bytes), cert: bytes.toString("base64") }),
  })),
  fault("download-in-base64", "OOB-1", "rejection", "Serves a PKCS#12 download in base64", (sound) => ({
    async takeDownload(token, downloads) {
      const bytes = await sound.takeDownload(token, downloads);
      return bytes && !bytes.includes("-----BEGIN") ? Buffer.from(bytes.toString("base64")) : bytes;
    },
  })),
  fault("one-download-slot", "OOB-1", "rejection", "Serves the latest package under every URL that waits", (sound) => ({
    async takeDownload(token, downloads) {
      const latest = downloads.values().at(-1);
      return (await sound.takeDownload(token, downloads)) && latest;
    },
  })),
  fault("download-reusable", "OOB-2", "forgery", "Serves a download again and again", () => ({
    takeDownload: async (token, downloads) => downloads.get(token),
  })),
  fault("csr-download-reusable", "OOB-2", "leniency", "Removes only the downloads that hold a key", (sound) => ({
    async takeDownload(token, downloads) {
      const bytes = downloads.get(token);
      return String(bytes).endsWith("END CERTIFICATE-----\n") ? bytes : sound.takeDownload(token, downloads);
    },
  })),
  fault("download-removed-late", "OOB-2", "forgery", "Removes a download only after a slow read", () => ({
    async takeDownload(token, downloads) {
      const bytes = downloads.get(token);
      await sleep(150);
      downloads.delete(token);
      return bytes;
    },
  })),
  fault(
    "download-never-expires",
    "OOB-3",
    "leniency",
    "Keeps a download for ever",
    () => ({ downloadSeconds: () => Number.POSITIVE_INFINITY }),
    { downloadSeconds: 1 },
  ),
  fault(
    "token-unchecked",
    "OOB-4",
    "forgery",
    "Serves the latest package for a token that it does not know",
    (sound) => ({
      takeDownload: async (token, downloads) =>
        (await sound.takeDownload(token, downloads)) ?? downloads.values().at(-1),
    }),
  ),
  fault(
    "no-key-size",
    "CSR-1",
    "form",
    "Leaves key-size out of the CSR requirements",
    without("csr-requirements", "key-size"),
  ),
  fault(
    "subject-as-text",
    "CSR-1",
    "form",
    "Writes the subject as one string",
    editing("csr-requirements", () => ({ subject: "CN=user" })),
  ),
  fault(
    "subject-empty",
    "CSR-1",
    "rejection",
    "Asks for an empty subject",
    editing("csr-requirements", () => ({ subject: {} })),
  ),
  fault("csr-from-2-3", "CSR-1", "rejection", "Has no CSR calls at 2.2", () => ({
    requireCsrVersion(version) {
      if (version < "2.3") throw new Refusal("CSR-1", "not supported");
    },
  })),
  fault(
    "csr-key-replaced",
    "CSR-2",
    "rejection",
    "Certifies a key of its own for a CSR",
    issuing(({ issuer }, call) => isCsr(call) && { key: issuer.key }),
  ),
  fault(
    "csr-renamed",
    "CSR-2",
    "rejection",
    "Certifies a CSR's key under another common name",
    issuing(({ subject }, call) => isCsr(call) && { subject: { ...subject, cn: "client" } }),
  ),
  fault(
    "csr-subject-cut",
    "CSR-4",
    "rejection",
    "Keeps only the common name of a CSR",
    issuing(({ subject }, call) => isCsr(call) && { subject: { cn: subject.cn ?? "" } }),
  ),
  fault("csr-answer-cached", "CSR-2", "rejection", "Answers every CSR with the first one's certificate", (sound) => {
    let first: CertificateOrder | undefined;
    return issuing((order, call) => {
      if (isCsr(call)) first ??= order;
      return isCsr(call) && { ...first };
    })(sound);
  }),
  fault(
    "csr-any-subject",
    "CSR-3",
    "forgery",
    "Signs a CSR for any subject",
    overlooking((_, { subject }) => [{ subject }]),
  ),
  fault(
    "csr-only-cn-checked",
    "CSR-3",
    "leniency",
    "Checks only the common name of a CSR",
    overlooking((csr, { subject }) => [{ subject: { ...subject, cn: csr.subject.cn ?? "" } }]),
  ),
  fault(
    "csr-any-key-size",
    "CSR-3",
    "leniency",
    "Signs a CSR with a small key",
    overlooking(() => [{}, { "key-size": 0 }]),
  ),
  fault("csr-any-curve", "CSR-3", "leniency", "Checks the size of RSA keys only", (sound) => ({
    requireConforming: (csr, wanted) =>
      csr.key.asymmetricKeyType === "ec" && csr.isSignedByItsKey ? undefined : sound.requireConforming(csr, wanted),
  })),
  fault(
    "csr-any-hash",
    "CSR-3",
    "leniency",
    "Signs a CSR made with SHA-1",
    overlooking(() => [{ hash: "sha256" }]),
  ),
  fault(
    "csr-signature-unchecked",
    "CSR-3",
    "leniency",
    "Does not verify a CSR's signature",
    overlooking(() => [{ isSignedByItsKey: true }]),
  ),
  fault("bad-csr-crashes", "CSR-3", "form", "Answers 500 to a CSR that it cannot read", (sound) => ({
    showRefusal: (refusal) =>
      refusal.message.startsWith("csr ") ? { status: 500, body: {} } : sound.showRefusal(refusal),
  })),
];
