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
  return block(
    `needs an account ${description} in "accounts"; if the server has none, list ${kind} in "notApplicable"`,
  );
}

export async function disposablesOf(client: KeyTalkClient, kind: AccountKind): Promise<[Account, ...Account[]]> {
  const [first, ...others] = (await accountsOf(client, kind)).filter(({ disposable }) => disposable);
  return first ? [first, ...others] : block(`needs "disposable: true" on an account ${KINDS[kind][0]}, in "accounts"`);
}

/** Differs in one character, and keeps the length and the alphabet. */
export function nearMiss(text = "", at = text.length - 1): string {
  const old = text[at] ?? "";
  const other = /\d/.test(old) ? String((Number(old) + 1) % 10) : /a/i.test(old) ? "b" : "a";
  return text.slice(0, Math.max(at, 0)) + other + text.slice(at + 1);
}
