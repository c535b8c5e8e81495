import { UsageError } from "../../harness/index.ts";
import { parseUtc } from "../../wire/keytalk/values.ts";
import type { Account, Config, Service } from "./config.ts";

/** What the schema cannot say. Each of these would give an account that nobody can log in to. */
export function checkConfig({ services, messages }: Config): void {
  requireDistinct(
    services.map(({ name }) => name),
    "services: the name",
  );
  for (const service of services) {
    requireDistinct(
      service.accounts.map(({ user }) => user),
      `services: in ${service.name}, the user`,
    );
    if (!service.credentials.includes("USERID") && service.accounts.length > 1) {
      throw new UsageError(`services: ${service.name} does not ask for USERID, so it can have one account only`);
    }
    for (const account of service.accounts) {
      const problem = problemOf(account, service);
      if (problem) throw new UsageError(`services: ${account.user} of ${service.name} ${problem}`);
    }
  }
  const undated = messages.find(({ utc }) => parseUtc(utc) === undefined);
  if (undated) throw new UsageError(`messages: "${undated.utc}" is not a time such as 2024-01-15T08:00:00Z`);
}

function requireDistinct(names: string[], what: string): void {
  const repeated = names.find((name, at) => names.indexOf(name) !== at);
  if (repeated !== undefined) throw new UsageError(`${what} "${repeated}" occurs twice`);
}

function problemOf({ password, pin, rounds = [] }: Account, { credentials }: Service): string | undefined {
  if (credentials.includes("PASSWD") && password === undefined) return "needs a password";
  if (credentials.includes("PIN") && pin === undefined) return "needs a pin";
  if (credentials.includes("RESPONSE") || rounds.length === 0) return undefined;
  if (!credentials.includes("PASSWD")) return "has rounds, which need the credential RESPONSE or PASSWD";
  const isSingle = rounds.every(({ responses }) => Object.keys(responses).length === 1);
  return isSingle ? undefined : "answers in PASSWD, so each round takes one response";
}
