// Sections 2.8.3 and 2.8.4.
import { generateKeyPairSync } from "node:crypto";
import { fail, skip } from "../../../harness/index.ts";
import { rsaKey } from "../../../wire/keytalk/rsa-keys.ts";
import { SINCE } from "../../../wire/keytalk/values.ts";
import { certificatesIn, csrPem, makeCsr, subjectOf } from "../../../wire/keytalk/x509.ts";
import { nearMiss } from "../accounts.ts";
import { type Answer, expectSuccess } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { messages } from "../messages.ts";
import { downloadUrl, reading } from "../packages.ts";
import type { Parameters } from "../session.ts";
import { certificateFor, csrFor, haveSigned, type Order, orderIn } from "../signing.ts";
import { expectNoChain, expectWholeChain } from "./certificates.ts";
import { expectServedOnce } from "./downloads.ts";

type Spoil = (order: Order) => string | Promise<string>;

async function sign(client: KeyTalkClient, more?: Parameters) {
  const session = await client.authenticated(await client.newest(SINCE.csr));
  return haveSigned(client.t, session, await orderIn(client.t, session), more);
}

const post = (client: KeyTalkClient, make: Spoil) => async () => {
  const session = await client.authenticated(await client.newest(SINCE.csr));
  return session.call("cert", { csr: await make(await orderIn(client.t, session)) });
};

async function postForAnother(client: KeyTalkClient): Promise<Answer> {
  const session = await client.authenticated(await client.newest(SINCE.csr));
  const order = await orderIn(client.t, session);
  const cn = nearMiss(order.subject.cn);
  const answer = await session.call("cert", { csr: csrFor({ ...order, subject: { ...order.subject, cn } }) });
  const issued = reading("the answer to a CSR", () => certificatesIn(String(answer.get("cert"))));
  if (order.subject.cn !== undefined && issued.some((each) => subjectOf(each).cn === cn))
    fail("a user was issued a certificate in another name, which the CSR asked for", {
      expected: "a refusal",
      actual: cn,
    });
  return answer;
}

function withOtherLastField(order: Order): string {
  const field = Object.keys(order.subject).findLast((each) => each !== "cn") ?? "cn";
  return csrFor({ ...order, subject: { ...order.subject, [field]: nearMiss(order.subject[field], 0) } });
}

const refused = (name: string, title: string, spoils: Record<string, Spoil>): KeyTalkCheck => ({
  id: `keytalk/csr/${name}`,
  requirement: "CSR-3",
  title,
  impact: "leniency",
  async run(client) {
    const altered = Object.entries(spoils).map(([what, spoil]) => [what, post(client, spoil)]);
    await client.refuses(Object.fromEntries(altered), post(client, csrFor));
  },
});

export const csrChecks: KeyTalkCheck[] = [
  {
    id: WORKS.csrRequirements,
    requirement: "CSR-1",
    kind: "schema",
    title: "csr-requirements gives a key size, an algorithm and a subject",
    impact: "rejection",
    explainedBy: [WORKS.csr],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const answer = expectSuccess(await (await client.authenticated(version)).call("csr-requirements"));
        messages.csrRequirements.expect(answer.reply);
        if (!Object.values(answer.get("subject") as object).some(Boolean))
          t.warn("the subject has no field with a value");
      }, SINCE.csr),
  },
  {
    id: WORKS.csr,
    requirement: "CSR-2",
    title: "Each CSR that meets the requirements gives a certificate with its key and its common name",
    impact: "rejection",
    explainedBy: [WORKS.issued],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        for (const key of ["first", "second"]) {
          const session = await client.authenticated(version);
          const order = await orderIn(t, session, key);
          // A subject is a dictionary, so its order is the caller's choice.
          const fields = Object.entries(order.subject);
          await haveSigned(t, session, {
            ...order,
            subject: Object.fromEntries(key === "first" ? fields : fields.reverse()),
          });
        }
      }, SINCE.csr),
  },
  {
    id: "keytalk/csr/whole-subject",
    requirement: "CSR-4",
    title: "The certificate for a CSR has every field of the subject that was asked for",
    impact: "rejection",
    async run(client, t) {
      if (t.settings.externalCa) skip('the setting "externalCa" says that another CA decides on the subject');
      const session = await client.authenticated(await client.newest(SINCE.csr));
      const order = await orderIn(t, session);
      const issued = subjectOf(await certificateFor(t, session, order));
      const lost = Object.keys(order.subject).filter((field) => issued[field] !== order.subject[field]);
      if (lost.length === 0) return;
      fail(`the certificate's subject differs from the CSR's in ${lost.join(", ")}`, {
        expected: JSON.stringify(order.subject),
        actual: JSON.stringify(issued),
      });
    },
  },
  {
    id: "keytalk/csr/chain",
    requirement: "CRT-3",
    title: "A signed CSR comes with every CA up to the root with include-chain, and none without",
    impact: "rejection",
    explainedBy: [WORKS.csr],
    async run(client) {
      expectWholeChain(await sign(client, { "include-chain": "True" }));
      expectNoChain(await sign(client), "without include-chain");
    },
  },
  {
    id: "keytalk/csr/download",
    requirement: "OOB-1",
    title: "A signed CSR can be fetched out of band",
    impact: "rejection",
    explainedBy: [WORKS.csr, WORKS.download, "download/two-at-once"],
    run: (client) => sign(client, { "out-of-band": "True" }),
  },
  {
    id: "keytalk/csr/download-once",
    requirement: "OOB-2",
    title: "A second fetch of a signed CSR fails",
    // The certificate alone is no secret.
    impact: "leniency",
    explainedBy: ["download/once", "download/other-token"],
    async run(client, t) {
      const session = await client.authenticated(await client.newest(SINCE.csr));
      const order = { csr: csrFor(await orderIn(t, session)), "out-of-band": "True" };
      const url = await t.given("a download URL", async () => downloadUrl(t, await session.call("cert", order)));
      await expectServedOnce(t, url, "a signed CSR");
    },
  },
  {
    id: "keytalk/csr/other-subject",
    requirement: "CSR-3",
    title: "A CSR for another subject is refused",
    impact: "forgery",
    async run(client) {
      // A server that signs such a CSR under the caller's own name gives nobody another's identity.
      const impact = "leniency";
      const altered = {
        "a CSR with another common name": { send: () => postForAnother(client), impact },
        "a CSR with another value in its last field": { send: post(client, withOtherLastField), impact },
      } as const;
      await client.refuses(altered, post(client, csrFor));
    },
  },
  refused("weak", "A CSR with a smaller key, of either type, or another hash is refused", {
    "a CSR with a smaller key": async (order) =>
      csrFor({ ...order, key: await rsaKey("small CSR", order.bits > 1024 ? 1024 : 768) }),
    "a CSR with a P-256 key": (order) =>
      csrFor({ ...order, key: generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey }),
    "a CSR signed with another hash": (order) => csrFor({ ...order, hash: order.hash === "sha1" ? "sha256" : "sha1" }),
  }),
  refused("bad-signature", "A CSR that its key did not sign is refused", {
    "a CSR with a bit of its signature flipped": ({ subject, key, hash }) => {
      const csr = makeCsr(subject, key, hash);
      csr.writeUInt8(csr.readUInt8(csr.length - 1) ^ 1, csr.length - 1);
      return csrPem(csr);
    },
  }),
];
