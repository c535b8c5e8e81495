// Section 3.
import { dig, fail, skip } from "../../../harness/index.ts";
import { rsaKey } from "../../../wire/keytalk/rsa-keys.ts";
import { atLeast, flagOf } from "../../../wire/keytalk/values.ts";
import { certificatesIn, issueCertificate, type Subject, subjectOf } from "../../../wire/keytalk/x509.ts";
import { Answer, expectEnvelope, warnOfEmptyString } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { messages } from "../messages.ts";
import { certificateOf, reading } from "../packages.ts";
import { formRequest, type Parameters } from "../session.ts";

const SELF_SERVICE = "keytalk/public/self-service";
const ADDRESS_BOOKS = "keytalk/public/address-books";

export function requirePublicApi({ t }: KeyTalkClient): void {
  if (t.settings.notApplicable.includes("public-api")) skip('the setting "notApplicable" lists public-api');
}

async function call(client: KeyTalkClient, method: string, action: string, parameters: Parameters): Promise<Answer> {
  requirePublicApi(client);
  const reply = await client.t.http(formRequest(method, `/public/1.0.0/${action}`, parameters));
  // Every server that speaks RCDP 2.3 is new enough to have it.
  if (reply.status === 404 && !atLeast(await client.newest(), "2.3.0")) skip("the server predates the public API");
  return new Answer(action, reply);
}

const selfService = (client: KeyTalkClient, cert?: string) =>
  call(client, "POST", "self-service-availability", { cert });
const addressBooks = (client: KeyTalkClient, service?: string) => call(client, "GET", "address-book-list", { service });

export function issuedCertificate(client: KeyTalkClient) {
  const { t } = client;
  return t.once("a certificate", async () => certificateOf(t, await client.authenticated(await client.newest())));
}

async function homeMade(subject: Subject): Promise<string> {
  const self = { subject, key: await rsaKey("first CSR") };
  const period = { notBefore: Date.now() - 3_600_000, notAfter: Date.now() + 3_600_000 };
  return issueCertificate({ ...self, issuer: self, use: "client", ...period }).toString();
}

/** Real servers may write an absent member as "". */
function expectVerificationCa(book: unknown): void {
  const text = String(dig(book, "verification_ca") ?? "");
  if (text === "" || reading("verification_ca", () => certificatesIn(text), "form").length > 0) return;
  fail("verification_ca is not a certificate in PEM", { impact: "form", actual: text });
}

function refusesWith400(
  client: KeyTalkClient,
  altered: Record<string, () => Promise<Answer>>,
  control: () => Promise<Answer>,
) {
  return client.t.refuses({
    altered,
    twin: control,
    twinFirst: true,
    accepted: ({ reply, status }) => reply.ok && status !== "error",
    refused(answer) {
      expectEnvelope(answer, 400);
      messages.publicError.expect(answer.reply);
    },
  });
}

export const publicApiChecks: KeyTalkCheck[] = [
  {
    id: SELF_SERVICE,
    requirement: "PUB-1",
    kind: "schema",
    title: "self-service-availability answers for an issued certificate, with no session",
    impact: "rejection",
    flaw: "self-service",
    async run(client, t) {
      requirePublicApi(client);
      const answer = await selfService(client, String(await issuedCertificate(client)));
      expectEnvelope(answer);
      messages.selfServiceAvailability.expect(answer.reply);
      t.reading("The spelling of the self-service status", String(answer.status));
    },
  },
  {
    id: "keytalk/public/self-service-stranger",
    requirement: "PUB-1",
    kind: "schema",
    title: "self-service-availability answers for a stranger's certificate",
    impact: "form",
    flaw: "self-service",
    explainedBy: [WORKS.hello],
    needs: [],
    async run(client) {
      const answer = await selfService(client, await homeMade({ cn: "sigconform" }));
      if (answer.reply.status === 400) skip("the server calls a certificate that it did not issue invalid, as it may");
      expectEnvelope(answer);
      messages.selfServiceAvailability.expect(answer.reply);
    },
  },
  {
    id: "keytalk/public/foreign-certificate",
    requirement: "PUB-4",
    title: "A self-signed certificate with a user's subject has no self-service",
    impact: "leniency",
    async run(client, t) {
      const issued = await issuedCertificate(client);
      const isAvailable = (answer: Answer) => flagOf(answer.get("available")) === true;
      const control = () => selfService(client, String(issued));
      if (!isAvailable(await control()))
        skip(`${client.main.user} has no self-service, so a refusal would prove nothing`);
      const subject = { cn: subjectOf(issued).cn ?? client.main.user };
      const altered = { "a self-signed certificate": async () => selfService(client, await homeMade(subject)) };
      await t.refuses({ altered, twin: control, accepted: isAvailable });
    },
  },
  {
    id: ADDRESS_BOOKS,
    requirement: "PUB-2",
    kind: "schema",
    title: "address-book-list gives each book's URL and search base, and any CA in PEM, with no session",
    impact: "rejection",
    explainedBy: [WORKS.hello],
    needs: [],
    async run(client, t) {
      requirePublicApi(client);
      const { addressBookService, accounts = [] } = t.settings;
      for (const service of new Set([
        addressBookService ?? t.need("service"),
        ...accounts.map((each) => each.service),
      ])) {
        const answer = await addressBooks(client, service);
        expectEnvelope(answer);
        messages.addressBookList.expect(answer.reply);
        for (const book of answer.list("address-books")) expectVerificationCa(book);
        warnOfEmptyString(t, answer, "address-books");
        if (service === addressBookService && answer.list("address-books").length === 0) {
          fail(`no address book is listed for ${service}`, {
            expected: "at least one, by the settings",
            actual: String(answer),
          });
        }
      }
    },
  },
  {
    id: "keytalk/public/invalid-service",
    requirement: "PUB-3",
    title: "address-book-list for no service, or an unknown one, gets 400",
    impact: "leniency",
    needs: [],
    run: (client, t) =>
      refusesWith400(
        client,
        {
          "a request for no service": () => addressBooks(client),
          "a request for an unknown service": () => addressBooks(client, "SIGCONFORM_NO_SUCH_SERVICE"),
        },
        () => addressBooks(client, t.settings.addressBookService ?? t.need("service")),
      ),
  },
  {
    id: "keytalk/public/invalid-certificate",
    requirement: "PUB-3",
    title: "self-service-availability without a readable certificate gets 400",
    last: true,
    impact: "leniency",
    flaw: "unreadable-pem",
    async run(client) {
      const issued = String(await issuedCertificate(client));
      const altered = {
        "a request without cert": () => selfService(client),
        "plain text as cert": () => selfService(client, "invalid-cert"),
        "a certificate with a line missing": () => selfService(client, issued.replace(/\n.*/, "")),
      };
      await refusesWith400(client, altered, () => selfService(client, issued));
    },
  },
];
