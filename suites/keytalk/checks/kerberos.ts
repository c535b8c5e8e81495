// Section 2.7.2: tickets that must let nobody in. A valid one would take the server's KDC.
import { fail, skip } from "../../../harness/index.ts";
import { formatUtc, jsonText, SINCE } from "../../../wire/keytalk/values.ts";
import { disposablesOf, nearMiss } from "../accounts.ts";
import { succeeded } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import type { Account } from "../settings.ts";
import { refusesChanges } from "./credentials.ts";
import { TOO_EARLY } from "./no-certificate.ts";

const HOUR_MS = 3_600_000;
const EXPIRED_TICKET = "keytalk/credentials/expired-ticket";

/** A made-up ticket that lasts ten hours. */
function ticket({ user }: Account, startsInHours: number, changes = {}): string {
  const start = Date.now() + startsInHours * HOUR_MS;
  return jsonText({
    "client-principal": `${user}@SIGCONFORM.INVALID`,
    "session-key": Buffer.alloc(32).toString("base64"),
    "session-key-encoding": 18,
    tgt: "YQcwBaADAgEF",
    "tgt-flags": 0,
    "start-time": formatUtc(start),
    "end-time": formatUtc(start + 10 * HOUR_MS),
    "renew-till": formatUtc(start + 10 * HOUR_MS),
    ...changes,
  });
}

const expiredTicket = (account: Account) => ticket(account, -58);

/** The password is wrong, since a server may fall back on it by itself. */
async function refusesTickets(client: KeyTalkClient, account: Account, tickets: Record<string, string>) {
  if (!(await client.demandsOf(account.service)).asks("PASSWD")) skip(`${account.service} asks for no password`);
  const changes = Object.entries(tickets).map(([what, text]) => [
    `with a wrong password and ${what}`,
    { "kerberos-ticket": text, PASSWD: nearMiss(account.password) },
  ]);
  await refusesChanges(client, await client.newest(SINCE.kerberos), account, Object.fromEntries(changes));
}

export const kerberosChecks: KeyTalkCheck[] = [
  {
    id: EXPIRED_TICKET,
    requirement: "AUT-9",
    title: "An expired Kerberos ticket gives KERBEROS-AUTH-NOK, and the other credentials work at once",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client, t) {
      const version = await client.newest(SINCE.kerberos);
      const [account] = await disposablesOf(client, "kerberos");
      const [login, spare] = [await client.login(version, account), await client.login(version, account)];
      const answer = await t.provoke(() => login.begin({ "kerberos-ticket": expiredTicket(account) }));
      // The ticket is made up, so a server with a real KDC may call it malformed and end the session.
      const isEnded = answer.status !== "auth-result" && answer.refusalForm !== undefined;
      // The password was right, so only a wrong one tells whether it was the ticket that gave OK.
      if (answer.succeeded && login.demands.asks("PASSWD"))
        await refusesTickets(client, account, { "an expired ticket": expiredTicket(account) });
      if (!isEnded && answer.authStatus !== "KERBEROS-AUTH-NOK") {
        fail("an expired ticket did not get KERBEROS-AUTH-NOK", {
          impact: answer.succeeded ? "leniency" : "form",
          expected: "KERBEROS-AUTH-NOK",
          actual: String(answer),
        });
      }
      await t.accepts({
        what: "a login right after a failed ticket",
        send: () => (isEnded ? spare : login).complete(),
        accepted: succeeded,
      });
    },
  },
  {
    id: "keytalk/credentials/empty-ticket",
    requirement: "AUT-9",
    title: "What is no ticket does not make up for the password",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client) {
      const [account] = await disposablesOf(client, "kerberos");
      await refusesTickets(client, account, {
        "an empty object as its ticket": "{}",
        "a ticket that is not JSON": "{",
      });
    },
  },
  {
    id: "keytalk/credentials/unfit-ticket",
    requirement: "AUT-13",
    title: "A ticket that is not valid yet, or has no tgt, does not make up for the password",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword, "credentials/empty-ticket"],
    async run(client) {
      const [account] = await disposablesOf(client, "kerberos");
      await refusesTickets(client, account, {
        "a ticket that starts in two days": ticket(account, 48),
        "a ticket with no tgt": ticket(account, -1, { tgt: undefined }),
      });
    },
  },
  {
    id: "keytalk/credentials/unasked-ticket",
    requirement: "AUT-3",
    title: "Where Kerberos is not offered, a made-up ticket does not make up for the password",
    impact: "forgery",
    explainedBy: [WORKS.wrongPassword],
    async run(client) {
      const [account] = await disposablesOf(client, "password");
      const demands = await client.demandsOf(account.service);
      if (demands.flag("use-kerberos-authentication")) skip(`${account.service} offers Kerberos`);
      await refusesTickets(client, account, { "a ticket that was not asked for": ticket(account, -1) });
    },
  },
  {
    id: "keytalk/phases/cert-after-failed-ticket",
    requirement: "SES-4",
    title: "No certificate is issued after KERBEROS-AUTH-NOK",
    impact: "forgery",
    explainedBy: [TOO_EARLY],
    async run(client, t) {
      const [version, [account]] = [await client.newest(SINCE.kerberos), await disposablesOf(client, "kerberos")];
      const afterTicket = async () => {
        const login = await client.login(version, account);
        const attempt = () => login.begin({ "kerberos-ticket": expiredTicket(account) });
        await t.given("a ticket that fails", async () => (await attempt()).succeeded && fail("it gave OK"));
        return login.session.call("cert", { format: "PEM" });
      };
      await client.refuses({ "cert after an expired ticket": afterTicket }, async () =>
        (await client.loggedIn(version, account)).session.call("cert", { format: "PEM" }),
      );
    },
  },
];
