// Sections 2.8.1 and 2.8.2.
import { dig, fail, skip } from "../../../harness/index.ts";
import { chainOf, type Format } from "../../../wire/keytalk/package.ts";
import { formatUtc, parseUtc } from "../../../wire/keytalk/values.ts";
import { certifies, isSelfSigned, nameOf } from "../../../wire/keytalk/x509.ts";
import { otherDisposable } from "../accounts.ts";
import { type Answer, expectSuccess, warnOfEmptyString } from "../answer.ts";
import { type KeyTalkCheck, WORKS } from "../client.ts";
import { messages } from "../messages.ts";
import { bytesIn, certificateOf, type Delivered, expectCertAnswer, obtain, openAs } from "../packages.ts";
import { issuedCertificate } from "./public-api.ts";

const CLOCK_SLACK_MS = 600_000;

export function expectWholeChain({ leaf, certificates }: Delivered): void {
  const chain = chainOf(leaf, certificates);
  const top = chain.at(-1) ?? leaf;
  const evidence = { impact: "rejection", flaw: "chain-missing", actual: certificates.map(nameOf).join(", ") } as const;
  if (certificates.length === 1)
    fail("include-chain added no CA", { ...evidence, expected: "every CA up to the root" });
  if (!isSelfSigned(top))
    fail(`the chain lacks the CA that issued "${nameOf(top)}"`, { ...evidence, expected: top.issuer });
}

export function expectNoChain({ certificates }: Delivered, when: string): void {
  if (certificates.length === 1) return;
  fail(`CAs are included ${when}`, {
    impact: "form",
    flaw: "chain-unasked",
    expected: "one certificate",
    actual: certificates.map(nameOf).join(", "),
  });
}

const opens = (format: Format, id: string, requirement: string): KeyTalkCheck => ({
  id,
  requirement,
  title: `A ${format} package opens with the session id's first 30 characters, and holds a certificate with its key`,
  impact: "rejection",
  explainedBy: [WORKS.issued],
  run: (client, t) => client.eachVersion(async (version) => obtain(t, await client.authenticated(version), format)),
});

const chains = (format: Format, plain: string): KeyTalkCheck => ({
  id: `${plain}-chain`,
  requirement: "CRT-3",
  title: `A ${format} package has every CA up to the root with include-chain, and none without`,
  impact: "rejection",
  explainedBy: [WORKS.issued, plain, "CA-3"],
  async run(client, t) {
    const ask = async (version: string, flag?: string) =>
      obtain(t, await client.authenticated(version), format, { "include-chain": flag });
    // Some of the vendor's clients write True, as the specification does, and others true.
    await client.eachVersion(async (version) => expectWholeChain(await ask(version, "True")));
    const newest = await client.newest();
    const session = await client.authenticated(newest);
    expectWholeChain(await obtain(t, session, format, { "include-chain": "true" }));
    // The flag holds for one call. A session is not owed a second certificate, though.
    const again = await session.call("cert", { format });
    const bare = again.succeeded ? openAs(session, format, await bytesIn(t, again, format, false)) : await ask(newest);
    expectNoChain(bare, "without include-chain");
    const no = format === "PEM" ? "False" : "false";
    expectNoChain(await ask(newest, no), `with include-chain=${no}`);
  },
});

const instantsIn = (answer: Answer) =>
  answer
    .list("messages")
    .map(
      (message) =>
        parseUtc(dig(message, "utc")) ?? fail("a message's utc is no date", { impact: "form", actual: String(answer) }),
    )
    .sort((a, b) => a - b);

export const certificateChecks: KeyTalkCheck[] = [
  {
    id: "keytalk/messages/listed",
    requirement: "MSG-1",
    kind: "schema",
    title: "last-messages lists messages, each with text and utc",
    impact: "rejection",
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const answer = expectSuccess(await (await client.authenticated(version)).call("last-messages"));
        messages.lastMessages.expect(answer.reply);
        warnOfEmptyString(t, answer, "messages");
      }),
  },
  {
    id: "keytalk/messages/from-utc",
    requirement: "MSG-1",
    title: "from-utc leaves out the older messages and no others, and without it all are given",
    impact: "rejection",
    explainedBy: ["messages/listed"],
    async run(client) {
      const session = await client.authenticated(await client.newest());
      const since = async (from?: number) => {
        const utc = from === undefined ? undefined : new Date(from).toISOString().replace("Z", "000Z");
        const answer = expectSuccess(await session.call("last-messages", { "from-utc": utc }));
        messages.lastMessages.expect(answer.reply);
        return instantsIn(answer);
      };
      const all = await since();
      // Two seconds off each message, as either side of the boundary is fair.
      const cuts = [Date.UTC(1980, 0), Date.UTC(2037, 0), ...all.slice(-2).flatMap((at) => [at - 2000, at + 2000])];
      for (const cut of cuts.filter((each) => all.every((at) => Math.abs(at - each) > 1000))) {
        const expected = all.filter((at) => at > cut).map(formatUtc);
        const actual = (await since(cut)).map(formatUtc);
        if (String(actual) === String(expected)) continue;
        fail("last-messages gives the wrong messages, with from-utc or without it", {
          expected: `from ${formatUtc(cut)}: ${expected.join(", ") || "none"}`,
          actual: actual.join(", ") || "none",
        });
      }
      if (all.length === 0) skip("the server has no messages");
    },
  },
  {
    id: WORKS.issued,
    requirement: "ENV-1",
    kind: "schema",
    title: "After OK a cert call is answered with cert",
    impact: "rejection",
    async run(client, t) {
      const answer = expectCertAnswer(
        await (await client.authenticated(await client.newest())).call("cert", { format: "PEM" }),
      );
      messages.cert.expect(answer.reply);
      if (String(answer.get("cert")).includes("/"))
        t.reading("Slashes in answers", answer.reply.text.includes("\\/") ? "escaped" : "bare");
    },
  },
  opens("PEM", WORKS.pem, "CRT-1"),
  opens("P12", WORKS.p12, "CRT-2"),
  chains("PEM", WORKS.pem),
  chains("P12", WORKS.p12),
  {
    id: "keytalk/cert/usable",
    requirement: "CRT-5",
    title: "The certificate names its holder, is valid now, and cannot issue others",
    impact: "forgery",
    async run(client, t) {
      const leaf = await certificateOf(t, await client.authenticated(await client.newest()));
      const now = Date.now() + (t.clockSkew ?? 0) * 1000;
      if (leaf.ca) fail("the user's certificate is a CA, and so can issue one in any name");
      if (!leaf.subject && !leaf.subjectAltName)
        fail("the certificate names nobody", { impact: "rejection", flaw: "no-subject" });
      if (Date.parse(leaf.validFrom) <= now + CLOCK_SLACK_MS && now < Date.parse(leaf.validTo)) return;
      fail("the certificate is not valid now", {
        impact: "rejection",
        expected: formatUtc(now),
        actual: `${leaf.validFrom} to ${leaf.validTo}`,
      });
    },
  },
  {
    id: "keytalk/cert/own-key",
    requirement: "CRT-6",
    title: "Two users are not given the same private key",
    impact: "forgery",
    explainedBy: ["phases/two-users"],
    alone: true,
    async run(client, t) {
      const { main } = client;
      const other = otherDisposable(client);
      if (!other) skip('is for two users, and "accounts" has no second one that is disposable');
      const { session } = await client.loggedIn(await client.newest(), other);
      const leaf = await certificateOf(t, session);
      if (certifies(leaf, (await issuedCertificate(client)).publicKey))
        fail(`the users ${main.user} and ${other.user} were given the same private key`);
    },
  },
];
