// Finds, among the accounts in the settings, one of the kind that a check needs.
import { block, skip } from "../../harness/index.ts";
import type { KeyTalkClient } from "./client.ts";
import type { Demands } from "./login.ts";
import type { Account, AccountKind } from "./settings.ts";

export const isChallenged = ({ answers, demoResponse }: Account): boolean => Boolean(answers?.length || demoResponse);

const hasPassword = (account: Account, demands: Demands) => demands.asks("PASSWD") && !isChallenged(account);

const KINDS: Record<AccountKind, [description: string, fits: (account: Account, demands: Demands) => boolean]> = {
  password: ["that logs in with a password", hasPassword],
  "password-change": [
    "whose password can be changed",
    (account, demands) => hasPassword(account, demands) && !account.fixedPassword,
  ],
  pin: ["of a service that asks for a PIN", (_, demands) => demands.asks("PIN")],
  "challenge-response": ["of a service that asks for RESPONSE", (_, demands) => demands.asks("RESPONSE")],
  "multi-phase": [
    "with answers to password challenges",
    (account, demands) => isChallenged(account) && !demands.asks("RESPONSE"),
  ],
  resolved: ["of a service that has its URIs resolved", (_, demands) => demands.wants("resolved")],
  digests: ["of a service that asks for digests", (_, demands) => demands.wants("digests")],
  kerberos: ["of a service that offers Kerberos", (_, demands) => demands.flag("use-kerberos-authentication")],
  locked: ['with "state: locked"', () => true],
  expired: ['with "state: expired"', () => true],
};

/**
 * Features that a service either has or lacks, each with the setting that only an account of that kind has. They do
 * not apply where neither the services nor the settings show them.
 */
const OPTIONAL: Partial<Record<AccountKind, (account: Account) => unknown>> = {
  pin: ({ pin }) => pin,
  "challenge-response": ({ demoResponse }) => demoResponse,
  "multi-phase": () => false,
  resolved: ({ resolved }) => resolved?.length,
  digests: ({ digests }) => digests?.length,
  kerberos: () => false,
};

async function isAbsent(client: KeyTalkClient, kind: AccountKind): Promise<boolean> {
  const [accounts, isExpectedOf] = [client.t.need("accounts"), OPTIONAL[kind]];
  if (!isExpectedOf || accounts.some(isExpectedOf)) return false;
  for (const service of client.services) {
    if (KINDS[kind][1]({ service, user: "" }, await client.demandsOf(service))) return false;
  }
  return true;
}

export async function accountsOf(client: KeyTalkClient, kind: AccountKind): Promise<[Account, ...Account[]]> {
  const [description, fits] = KINDS[kind];
  const isWaived = client.t.settings.notApplicable.includes(kind);
  const waived = `the setting "notApplicable" lists ${kind}`;
  // Every other kind shows in the server's own answers, and is then tested whatever the settings say.
  if (isWaived && kind === "password-change") skip(waived);
  const state = kind === "locked" || kind === "expired" ? kind : undefined;
  const found: Account[] = [];
  for (const account of client.t.need("accounts").filter((each) => each.state === state)) {
    if (fits(account, await client.demandsOf(account.service))) found.push(account);
  }
  const [first, ...others] = found;
  if (first) return [first, ...others];
  if (isWaived) skip(waived);
  if (await isAbsent(client, kind)) skip(`is for an account ${description}, and the settings name none`);
  return block(
    `needs an account ${description} in "accounts"; if the server has none, list ${kind} in "notApplicable"`,
  );
}

export async function disposablesOf(client: KeyTalkClient, kind: AccountKind): Promise<[Account, ...Account[]]> {
  const [first, ...others] = (await accountsOf(client, kind)).filter(({ disposable }) => disposable);
  if (!first) block(`needs "disposable: true" on an account ${KINDS[kind][0]}, in "accounts"`);
  await client.requireWorking(first);
  return [first, ...others];
}

/** A second user who may be issued a certificate. */
export function otherDisposable({ t, main }: KeyTalkClient): Account | undefined {
  return t
    .need("accounts")
    .find((each) => each.disposable && !each.state && !isChallenged(each) && each.user !== main.user);
}

/** A disposable account for each place where a password is checked: each service, with and without challenges. */
export async function passwordSamples(client: KeyTalkClient): Promise<Account[]> {
  const samples = new Map<string, Account>();
  for (const account of client.t.need("accounts").filter(({ disposable, state }) => disposable && !state)) {
    const place = `${isChallenged(account)} ${account.service}`;
    if (!samples.has(place) && (await client.demandsOf(account.service)).asks("PASSWD")) samples.set(place, account);
  }
  return samples.size > 0 ? [...samples.values()] : disposablesOf(client, "password");
}

/** A disposable account whose service asks for this credential. */
export async function askedFor(client: KeyTalkClient, type: string, preferred: Account): Promise<Account | undefined> {
  const disposables = client.t.need("accounts").filter(({ disposable, state }) => disposable && !state);
  for (const account of [preferred, ...disposables])
    if ((await client.demandsOf(account.service)).asks(type)) return account;
  return undefined;
}

/** Differs in one character, and keeps the length and the alphabet. */
export function nearMiss(text = "", at = text.length - 1): string {
  const old = text[at] ?? "";
  const other = /\d/.test(old) ? String((Number(old) + 1) % 10) : /a/i.test(old) ? "b" : "a";
  return text.slice(0, Math.max(at, 0)) + other + text.slice(at + 1);
}
