// Section 2.7.2: what must not get in. These fail on purpose, on disposable accounts only.
import { fail, type Impact, skip } from "../../../harness/index.ts";
import { ERRORS, jsonText } from "../../../wire/keytalk/values.ts";
import { askedFor, disposablesOf, nearMiss, passwordSamples } from "../accounts.ts";
import { type Answer, expectEnvelope, expectSuccess } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import type { Login } from "../login.ts";
import { messages } from "../messages.ts";
import type { Parameters } from "../session.ts";
import type { Account } from "../settings.ts";

/** Reserved for documentation, so no service resolves to it. */
const NOBODYS_ADDRESS = "203.0.113.254";

/** Each change is one login. Those that change nothing for this account are left out. */
export async function refusesChanges(
  client: KeyTalkClient,
  version: string,
  account: Account,
  changes: Record<string, Parameters>,
  impact?: Impact,
) {
  const right = await client.credentialsOf(account);
  const telling = Object.entries(changes).filter(([, change]) =>
    Object.entries(change).some(([name, value]) => right[name] !== value),
  );
  // A near miss gives the real secret away.
  for (const [, { PASSWD, PIN }] of telling) client.t.secret(PASSWD ?? PIN ?? "");
  const attempts = telling.map(([what, change]) => [`a login ${what}`, (login: Login) => login.complete(change)]);
  return client.refusesLogins(version, account, Object.fromEntries(attempts), impact);
}

type UriList = "resolved" | "digests";

const asChanges = (kind: UriList, lists: Record<string, unknown>) =>
  Object.fromEntries(Object.entries(lists).map(([what, list]) => [what, { [kind]: jsonText(list) }]));

/** One wrong digest is enough, wherever in the list it stands. */
function wrongDigests({ digests = [] }: Account): Record<string, unknown> {
  const wrongAt = (at: number) =>
    digests.map((each) => (each === digests.at(at) ? { ...each, digest: nearMiss(each.digest) } : each));
  if (digests.length < 2) return { "with another digest": wrongAt(0) };
  return { "with only the first digest wrong": wrongAt(0), "with only the last digest wrong": wrongAt(-1) };
}

const uriCheck = (kind: UriList, code: number, wrong: (account: Account) => Record<string, unknown>): KeyTalkCheck => ({
  id: `keytalk/credentials/wrong-${kind}`,
  requirement: "AUT-8",
  title: `A login whose ${kind} list does not match gets error ${code}, and one without a readable list is refused`,
  impact: "leniency",
  explainedBy: [WORKS.errorShape],
  async run(client) {
    const [account] = await disposablesOf(client, kind);
    await client.eachMethod(async (version) => {
      for (const refusal of await refusesChanges(client, version, account, asChanges(kind, wrong(account)))) {
        if (refusal.errorCode !== code)
          fail(`a mismatch in ${kind} did not give error ${code}`, {
            impact: "form",
            wrongStatus: refusal.errorCode,
            actual: String(refusal),
          });
      }
    });
    await refusesChanges(client, await client.newest(), account, {
      [`without ${kind}`]: { [kind]: undefined },
      [`with an empty ${kind} list`]: { [kind]: "[]" },
      [`whose ${kind} list is not JSON`]: { [kind]: "[" },
    });
  },
});

const otherUriCheck = (kind: UriList, otherUri: string): KeyTalkCheck => ({
  id: `keytalk/credentials/${kind}-of-another-uri`,
  requirement: "AUT-14",
  title: `A login whose ${kind} list has the right values under another URI is refused`,
  impact: "leniency",
  flaw: "uri-ignored",
  explainedBy: [`credentials/wrong-${kind}`],
  async run(client) {
    const [account] = await disposablesOf(client, kind);
    const list = account[kind]?.map((entry) => ({ ...entry, uri: otherUri }));
    const changes = asChanges(kind, { [`with ${kind} for a URI that the service does not have`]: list });
    await refusesChanges(client, await client.newest(), account, changes);
  },
});

export const credentialChecks: KeyTalkCheck[] = [
  {
    id: WORKS.wrongPassword,
    requirement: "AUT-3",
    title: "A wrong password is refused, by each service, and where a challenge would follow too",
    impact: "forgery",
    explainedBy: [WORKS.failureStatus],
    async run(client, t) {
      const refusals: Answer[] = [];
      const samples = await passwordSamples(client);
      for (const account of samples) {
        if (!(await client.trialOf(account)).succeeded) continue;
        const change = {
          [`as ${account.user} with the password's last character changed`]: { PASSWD: nearMiss(account.password) },
        };
        await client.atVersions(
          refusals.length === 0 ? await client.versions() : [await client.newest()],
          async (version) => {
            refusals.push(...(await refusesChanges(client, version, account, change)));
          },
        );
      }
      // The rest comes last, so that it hides no service that takes any password.
      for (const refusal of refusals) {
        if (refusal.status === "auth-result") expectEnvelope(refusal);
        if (refusal.status === "auth-result") messages.authResult.expect(refusal.reply);
        else if (refusal.status !== "eoc") t.warn("a wrong password is answered with no auth-result");
      }
      for (const account of samples) await client.requireWorking(account);
    },
  },
  {
    id: "keytalk/credentials/almost-the-password",
    requirement: "AUT-3",
    title: "A password that is empty, cut short, too long, in another case or another user's is refused",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client) {
      const [account] = await disposablesOf(client, "password");
      const { password = "" } = account;
      await refusesChanges(client, await client.newest(), account, {
        "with an empty password": { PASSWD: "" },
        "with the password cut short": { PASSWD: password.slice(0, -1) },
        "with a character added to the password": { PASSWD: `${password}x` },
        "with the password in another case": {
          PASSWD: /[a-z]/.test(password) ? password.toUpperCase() : password.toLowerCase(),
        },
        "with another user's password": { PASSWD: client.main.password ?? password },
      });
    },
  },
  {
    id: "keytalk/credentials/missing",
    requirement: "AUT-3",
    title: "A login that lacks a credential that was asked for is refused",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client) {
      const [preferred] = await disposablesOf(client, "password");
      for (const type of ["PASSWD", "HWSIG", "USERID"]) {
        const account = await askedFor(client, type, preferred);
        if (!account) continue;
        const isSecret = type === "PASSWD" || (type === "HWSIG" && account.hwsigEnforced);
        const change = { [`without ${type}`]: { [type]: undefined } };
        await refusesChanges(client, await client.newest(), account, change, isSecret ? "forgery" : "leniency");
      }
    },
  },
  {
    id: "keytalk/credentials/wrong-pin",
    requirement: "AUT-3",
    title: "A PIN that is wrong, empty or missing is refused, and a right one does not make up for the password",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client) {
      const [account] = await disposablesOf(client, "pin");
      const asksPassword = (await client.demandsOf(account.service)).asks("PASSWD");
      await refusesChanges(client, await client.newest(), account, {
        "with a wrong PIN": { PIN: nearMiss(account.pin) },
        "with an empty PIN": { PIN: "" },
        "without PIN": { PIN: undefined },
        "with the right PIN and a wrong password": asksPassword ? { PASSWD: nearMiss(account.password) } : {},
      });
      const padded = { "with a zero before the PIN": { PIN: `0${account.pin}` } };
      await refusesChanges(client, await client.newest(), account, padded, "leniency");
    },
  },
  {
    id: "keytalk/credentials/wrong-hwsig",
    requirement: "AUT-3",
    title: "An account that is tied to a device refuses another device's HWSIG, and an empty one",
    impact: "forgery",
    async run(client, t) {
      const account = t.need("accounts").find(({ hwsigEnforced, disposable }) => hwsigEnforced && disposable);
      if (!account) skip('a server may take any new device, and no disposable account has "hwsigEnforced: true"');
      if (!(await client.demandsOf(account.service)).asks("HWSIG")) skip(`${account.service} does not ask for HWSIG`);
      await refusesChanges(client, await client.newest(), account, {
        "with another HWSIG": { HWSIG: nearMiss(account.hwsig) },
        "with an empty HWSIG": { HWSIG: "" },
      });
    },
  },
  {
    id: "keytalk/credentials/missing-parameter",
    requirement: "AUT-11",
    title: "A login without service or caller-hw-description is refused",
    impact: "leniency",
    explainedBy: ["requirements/unknown-service"],
    async run(client) {
      const [account] = await disposablesOf(client, "password");
      const changes = ["service", "caller-hw-description"].map((name) => [`without ${name}`, { [name]: undefined }]);
      await refusesChanges(client, await client.newest(), account, Object.fromEntries(changes));
    },
  },
  uriCheck("resolved", ERRORS.resolvedIp, ({ resolved = [] }) => ({
    "with other addresses": resolved.map(({ uri }) => ({ uri, ips: [NOBODYS_ADDRESS] })),
  })),
  uriCheck("digests", ERRORS.digest, wrongDigests),
  otherUriCheck("resolved", "https://sigconform.invalid/"),
  otherUriCheck("digests", "file:///sigconform/nonesuch"),
  {
    id: "keytalk/credentials/one-address-enough",
    requirement: "AUT-8",
    title: "Error 1001 is for a list in which no address matches, so a further address does no harm",
    impact: "rejection",
    async run(client) {
      const [account] = await disposablesOf(client, "resolved");
      const login = await client.login(await client.newest(), account);
      const resolved = jsonText(account.resolved?.map(({ uri, ips }) => ({ uri, ips: [NOBODYS_ADDRESS, ...ips] })));
      expectSuccess(await login.complete({ resolved }), "a login with one address more");
    },
  },
  {
    id: "keytalk/credentials/bare-slashes",
    requirement: "ENV-2",
    title: "JSON whose slashes are not escaped, as in the specification's own example, is read too",
    impact: "rejection",
    async run(client) {
      const [account] = await disposablesOf(client, "resolved");
      const login = await client.login(await client.newest(), account);
      expectSuccess(
        await login.complete({ resolved: JSON.stringify(account.resolved) }),
        "a login with bare slashes in resolved",
      );
    },
  },
];
