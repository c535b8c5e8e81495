// Section 4, and the RCCD file of section 2.2.
import type { X509Certificate } from "node:crypto";
import { block, expectStatus, fail, type Reply, skip } from "../../../harness/index.ts";
import { keyBlocksIn } from "../../../wire/keytalk/package.ts";
import { SINCE } from "../../../wire/keytalk/values.ts";
import { certificatesIn, isIssuedBy, isSelfSigned, nameOf } from "../../../wire/keytalk/x509.ts";
import { expectMediaType } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { certificateOf, reading } from "../packages.ts";
import { hideBareKeys } from "../session.ts";
import { certificateFor, orderIn } from "../signing.ts";
import { issuedCertificate } from "./public-api.ts";

const CA_TREE = "keytalk/ca/tree";
const RCCD_COMPLETE = "keytalk/rccd/complete";

export async function caApiUrl(client: KeyTalkClient): Promise<string> {
  const { t } = client;
  if (t.settings.notApplicable.includes("ca-api")) skip('the setting "notApplicable" lists ca-api');
  // It came with the same server release as RCDP 2.2.
  if (t.settings.httpUrl === undefined) await client.versions(SINCE.csr);
  return t.need("httpUrl");
}

async function fetchCa(client: KeyTalkClient, name: string): Promise<Reply> {
  const reply = await client.t.http({ method: "GET", url: await caApiUrl(client), path: `/ca/1.0.0/${name}` });
  hideBareKeys(client.t, reply.text);
  return reply;
}

export function expectCa(reply: Reply, name: string): X509Certificate {
  expectStatus(reply, 200, `the request for the ${name} CA`);
  if (keyBlocksIn(reply.text).length > 0) fail(`the ${name} CA comes with a private key`, { impact: "forgery" });
  const [certificate] = reading(`the ${name} CA`, () => certificatesIn(reply.text), "form");
  return certificate ?? fail(`the ${name} CA is not a certificate in PEM`, { impact: "form", actual: String(reply) });
}

function servedCas(client: KeyTalkClient) {
  return client.t.given("the CAs", async () => {
    const get = async (name: string) => expectCa(await fetchCa(client, name), name);
    const [signing, primary, root] = [await get("signing"), await get("primary"), await fetchCa(client, "root")];
    return { signing, primary, root: root.status === 404 ? undefined : expectCa(root, "root") };
  });
}

function expectIssued(certificate: X509Certificate, issuer: X509Certificate, message: string, hints?: string[]): void {
  if (isIssuedBy(certificate, issuer) && !certificate.raw.equals(issuer.raw)) return;
  fail(message, {
    expected: `a signature by ${nameOf(issuer)}`,
    actual: `${nameOf(certificate)}, issued by ${certificate.issuer}`,
    hints,
  });
}

function expectTop(primary: X509Certificate, root: X509Certificate | undefined): void {
  if (root) expectIssued(primary, root, "the root CA did not issue the primary CA");
  else if (!isSelfSigned(primary))
    fail("the primary CA is not self-signed, and yet there is no root CA", { actual: primary.issuer });
}

const rccdOf = ({ t }: KeyTalkClient) => t.settings.rccd ?? skip('no RCCD file is given in the setting "rccd"');

const chainsUp = (
  id: string,
  what: string,
  get: (client: KeyTalkClient) => Promise<X509Certificate>,
): KeyTalkCheck => ({
  id,
  requirement: "CA-3",
  title: `${what} verifies under the CA API's signing CA`,
  impact: "rejection",
  flaw: "issuer",
  explainedBy: [CA_TREE],
  needs: [WORKS.credentials],
  async run(client, t) {
    if (t.settings.externalCa) skip('the setting "externalCa" says that certificates come from elsewhere');
    const hints = ['If this service uses an outside CA, set "externalCa: true".'];
    const { signing } = await servedCas(client);
    expectIssued(await get(client), signing, "the signing CA did not issue the user's certificate", hints);
  },
});

export const authorityChecks: KeyTalkCheck[] = [
  {
    id: WORKS.cas,
    requirement: "CA-1",
    kind: "schema",
    title: "The signing, primary and root CA are PEM as application/octet-stream; a root that does not exist is 404",
    impact: "form",
    async run(client, t) {
      for (const name of ["signing", "primary", "root"]) {
        const reply = await fetchCa(client, name);
        if (name === "root") t.reading("A root CA", reply.status === 404 ? "none" : "present");
        if (name === "root" && reply.status === 404) return;
        expectCa(reply, name);
        expectMediaType(reply, "application/octet-stream", `the ${name} CA`);
      }
    },
  },
  {
    id: "keytalk/ca/unknown",
    requirement: "CA-1",
    title: "A CA that does not exist is not served",
    impact: "leniency",
    run: (client, t) =>
      t.refuses({
        altered: { "a request for an unknown CA": () => fetchCa(client, "nonesuch") },
        twin: () => fetchCa(client, "signing"),
        accepted: ({ ok }) => ok,
        refused: ({ status }, what) =>
          status === 404 || t.warn(`${what} got ${status}, not 404`, { wrongStatus: status }),
      }),
  },
  {
    id: CA_TREE,
    requirement: "CA-2",
    title: "Each CA was issued by the next, up to one that signed itself",
    impact: "rejection",
    async run(client) {
      const { signing, primary, root } = await servedCas(client);
      expectIssued(signing, primary, "the primary CA did not issue the signing CA");
      if (root?.raw.equals(primary.raw))
        fail("the primary CA is served as the root too, where a missing root is 404", { impact: "form" });
      expectTop(primary, root);
    },
  },
  chainsUp("keytalk/ca/issued-certificate", "A certificate that the server makes", issuedCertificate),
  chainsUp("keytalk/ca/p12-certificate", "The certificate in a PKCS#12 package", async (client) =>
    certificateOf(client.t, await client.authenticated(await client.newest()), "P12"),
  ),
  chainsUp("keytalk/ca/signed-csr", "The certificate for a CSR", async (client) => {
    const session = await client.authenticated(await client.newest(SINCE.csr));
    return certificateFor(client.t, session, await orderIn(client.t, session));
  }),
  {
    id: RCCD_COMPLETE,
    requirement: "RCD-1",
    kind: "schema",
    title: "The RCCD holds the three CAs, and settings that name a server and a service",
    impact: "form",
    async run(client, t) {
      const { problems, hasYaml } = rccdOf(client);
      if (problems.length > 0) fail(`the RCCD is not complete: ${problems.join("; ")}`);
      t.reading("user.yaml in the RCCD", hasYaml ? "present" : "absent, as in older files");
    },
  },
  {
    id: "keytalk/rccd/tree",
    requirement: "RCD-2",
    title: "In the RCCD the primary CA issued the user and server CAs, and the root, if any, the primary",
    impact: "rejection",
    async run(client) {
      const { UCA, SCA, PCA, RCA } = rccdOf(client).cas;
      if (!UCA || !SCA || !PCA) block("needs the three CAs, but the RCCD lacks one");
      expectIssued(UCA, PCA, "the RCCD's primary CA did not issue its user CA");
      expectIssued(SCA, PCA, "the RCCD's primary CA did not issue its server CA");
      if (RCA && !RCA.raw.equals(PCA.raw)) expectTop(PCA, RCA);
    },
  },
  {
    id: "keytalk/rccd/current",
    requirement: "RCD-3",
    title: "The RCCD's user and primary CA are those of the CA API",
    impact: "rejection",
    explainedBy: ["rccd/tree", CA_TREE],
    async run(client) {
      const { UCA, PCA } = rccdOf(client).cas;
      if (!UCA || !PCA) block("needs the user and the primary CA, but the RCCD lacks one");
      const { signing, primary } = await servedCas(client);
      if (!UCA.raw.equals(signing.raw)) fail("the RCCD's user CA is not the server's signing CA");
      if (!PCA.raw.equals(primary.raw)) fail("the RCCD's primary CA is not the server's");
    },
  },
];
