// Section 2.8.2: out of band.
import { type Context, fail, type Reply, skip } from "../../../harness/index.ts";
import type { Format } from "../../../wire/keytalk/package.ts";
import { SINCE } from "../../../wire/keytalk/values.ts";
import { nearMiss, otherDisposable } from "../accounts.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { bytesIn, download, downloadUrl, obtain, openAs, tokenIn } from "../packages.ts";
import type { Account } from "../settings.ts";
import { expectWholeChain } from "./certificates.ts";

const OUT_OF_BAND = { "out-of-band": "True" };
/** What can spoil any download. A server that mixes two up does so to checks that run side by side. */
const ANY_DOWNLOAD = [WORKS.issued, WORKS.download, "download/two-at-once"];
const accepted = ({ ok }: Reply) => ok;

async function freshUrl(client: KeyTalkClient, format: Format = "PEM"): Promise<string> {
  const session = await client.authenticated(await client.newest(SINCE.outOfBand));
  return client.t.given("a download URL", async () =>
    downloadUrl(client.t, await session.call("cert", { format, ...OUT_OF_BAND })),
  );
}

export async function expectServedOnce(t: Context<unknown>, url: string, what: string): Promise<void> {
  const fetch = () => download(t, url);
  await t.refuses({ twinFirst: true, twin: fetch, altered: { [`a second fetch of ${what}`]: fetch }, accepted });
}

const downloads = (format: Format, id: string, inline: string): KeyTalkCheck => ({
  id,
  requirement: "OOB-1",
  title: `out-of-band gives a URL in place of the ${format} package, and the URL serves it`,
  impact: "rejection",
  explainedBy: [...ANY_DOWNLOAD, inline],
  run: (client, t) =>
    client.eachVersion(
      async (version) => obtain(t, await client.authenticated(version), format, OUT_OF_BAND),
      SINCE.outOfBand,
    ),
});

export const downloadChecks: KeyTalkCheck[] = [
  downloads("PEM", WORKS.download, WORKS.pem),
  downloads("P12", "keytalk/download/p12", WORKS.p12),
  {
    id: "keytalk/download/flag",
    requirement: "OOB-1",
    title: "out-of-band=true gives a URL, and out-of-band=False the package itself",
    impact: "rejection",
    explainedBy: ANY_DOWNLOAD,
    async run(client, t) {
      const version = await client.newest(SINCE.outOfBand);
      for (const flag of ["true", "False"])
        await obtain(t, await client.authenticated(version), "PEM", { "out-of-band": flag });
    },
  },
  {
    id: "keytalk/download/chain",
    requirement: "CRT-3",
    title: "include-chain holds for a download too",
    impact: "rejection",
    explainedBy: [...ANY_DOWNLOAD, "CA-3"],
    async run(client, t) {
      const session = await client.authenticated(await client.newest(SINCE.outOfBand));
      expectWholeChain(await obtain(t, session, "PEM", { ...OUT_OF_BAND, "include-chain": "True" }));
    },
  },
  {
    id: "keytalk/download/two-at-once",
    requirement: "OOB-1",
    title: "Two URLs that wait at once each serve their own session's package",
    impact: "rejection",
    explainedBy: [WORKS.issued, WORKS.download],
    async run(client, t) {
      const version = await client.newest(SINCE.outOfBand);
      const second = (await client.allowsTwoSessions()) ? client.main : otherDisposable(client);
      if (!second)
        skip('a user was not seen to have two sessions, and "accounts" has no second one that is disposable');
      const order = async (account: Account) => {
        const { session } = await client.loggedIn(version, account);
        return { session, answer: await session.call("cert", { format: "PEM", ...OUT_OF_BAND }) };
      };
      for (const { session, answer } of [await order(client.main), await order(second)])
        openAs(session, "PEM", await bytesIn(t, answer, "PEM", true));
    },
  },
  {
    id: "keytalk/download/once",
    requirement: "OOB-2",
    title: "A second fetch of a download fails",
    impact: "forgery",
    explainedBy: ["download/other-token"],
    async run(client, t) {
      for (const format of ["PEM", "P12"] as const)
        await expectServedOnce(t, await freshUrl(client, format), `a ${format} package`);
    },
  },
  {
    id: "keytalk/download/race",
    requirement: "OOB-2",
    title: "Of several fetches that arrive together, exactly one gets the package",
    alone: true,
    impact: "forgery",
    explainedBy: ["download/once", "download/other-token", WORKS.download],
    async run(client, t) {
      const url = await freshUrl(client);
      const served = (await Promise.all([1, 2, 3, 4].map(() => download(t, url)))).filter(accepted).length;
      if (served !== 1)
        fail(`${served} of 4 simultaneous fetches got the package`, {
          impact: served === 0 ? "rejection" : "forgery",
          expected: "1",
          actual: String(served),
        });
    },
  },
  {
    id: "keytalk/download/other-token",
    requirement: "OOB-4",
    title: "A URL that differs in one character serves nothing",
    impact: "forgery",
    async run(client, t) {
      const url = await freshUrl(client);
      const { origin } = new URL(url);
      const [rest, token] = [url.slice(origin.length), tokenIn(url)];
      const other = nearMiss(token, Math.floor(token.length / 2));
      t.secret(other.length >= 16 ? other : "");
      const altered = { "a URL with another token": () => download(t, origin + rest.replace(token, other)) };
      await t.refuses({ altered, twin: () => download(t, url), accepted });
    },
  },
  {
    id: "keytalk/download/expires",
    requirement: "OOB-3",
    title: "A download URL that is not used expires",
    impact: "leniency",
    explainedBy: ["download/other-token"],
    async run(client, t) {
      const seconds =
        t.settings.downloadSeconds ?? skip('waits for a URL to expire, so it needs the setting "downloadSeconds"');
      const url = await freshUrl(client);
      await t.wait(seconds * 1100 + 1000);
      const altered = { [`a URL more than ${seconds} s old`]: () => download(t, url) };
      await t.refuses({ altered, twin: async () => download(t, await freshUrl(client)), accepted });
    },
  },
];
