// The settings with which a run tests this server in full.
import type { Account, Config, Service } from "./config.ts";

/** Waiting out a download is worth it only when that is quick. */
const BRIEF_DOWNLOAD_SECONDS = 5;

type Traits = Record<string, (service: Service, account: Account) => unknown>;

const works = ({ state }: Account) => state === undefined;
const asks = (type: Service["credentials"][number]) => (service: Service, account: Account) =>
  works(account) && service.credentials.includes(type);
const hasPlainPassword = (service: Service, account: Account) =>
  asks("PASSWD")(service, account) && !account.rounds?.length;

/** Under the names that the suite's `notApplicable` has for them. */
const KINDS: Traits = {
  password: hasPlainPassword,
  "password-change": (service, account) => hasPlainPassword(service, account) && !account.fixedPassword,
  pin: asks("PIN"),
  "challenge-response": asks("RESPONSE"),
  "multi-phase": (service, account) =>
    works(account) && account.rounds?.length && !service.credentials.includes("RESPONSE"),
  resolved: ({ uris }, account) => works(account) && uris.some(({ ips }) => ips),
  digests: ({ uris }, account) => works(account) && uris.some(({ digest }) => digest),
  kerberos: ({ kerberos }, account) => works(account) && kerberos,
  locked: (_, { state }) => state === "locked",
  expired: (_, { state }) => state === "expired",
};

export function runSettings({ services, versions, downloadSeconds }: Config): Record<string, unknown> {
  const all = services.flatMap((service) => service.accounts.map((account) => ({ service, account })));
  const marked = all.filter(({ account }) => account.disposable);
  const firstOf = (among: typeof all, fits: Traits[string]) =>
    among.find(({ service, account }) => fits(service, account));
  // One account of each kind, a disposable one where there is one. This server is ours, so any other will do too.
  const samples = Object.entries(KINDS).map(([kind, fits]) => ({
    kind,
    sample: firstOf(marked, fits) ?? firstOf(all, fits),
  }));
  const expendable = new Set([...marked, ...samples.flatMap(({ sample }) => sample ?? [])]);
  const main = firstOf(all, (_, account) => works(account));
  const chosen = all.filter((each) => each === main || expendable.has(each) || each.account.state !== undefined);
  const longestDelay = Math.max(
    0,
    ...chosen.map(({ service, account }) => account.delaySeconds ?? service.delaySeconds),
  );
  return {
    versions,
    accounts: chosen.map((each) => accountSettings(each.service, each.account, expendable.has(each))),
    notApplicable: samples.filter(({ sample }) => !sample).map(({ kind }) => kind),
    addressBookService: services.find(({ addressBooks }) => addressBooks.length > 0)?.name,
    downloadSeconds: downloadSeconds <= BRIEF_DOWNLOAD_SECONDS ? downloadSeconds : undefined,
    maxWaitSeconds: Math.max(30, longestDelay),
  };
}

function accountSettings({ name, credentials, uris }: Service, account: Account, isDisposable: boolean) {
  const { user, password, pin, hwsig, state, rounds } = account;
  const some = <Item>(items: Item[]) => (items.length > 0 ? items : undefined);
  return {
    service: name,
    user,
    password,
    pin,
    hwsig,
    hwsigEnforced: hwsig === undefined ? undefined : true,
    state,
    disposable: (isDisposable && state !== "locked") || undefined,
    fixedPassword: account.fixedPassword,
    answers: some((rounds ?? []).map(({ responses }) => ({ responses }))),
    demoResponse: (credentials.includes("RESPONSE") && !rounds?.length) || undefined,
    resolved: some(uris.flatMap(({ uri, ips }) => (ips ? { uri, ips } : []))),
    digests: some(uris.flatMap(({ uri, digest }) => (digest ? { uri, digest } : []))),
  };
}
