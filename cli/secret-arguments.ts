const TAKES_SECRETS = /^(-H|--header|--env|--set|--start|--key|--service-key|--cert|--passphrase)$/;

/** A usage error quotes words of the command. Those may be the rest of a secret value whose quotes were forgotten. */
export function withoutSecretArguments(message: string, args: readonly string[]): string {
  const strays = args.flatMap((flag, at) => {
    const rest = args.slice(at + 2);
    const end = rest.findIndex((word) => word.startsWith("-"));
    const isCutShort = flag === "--start" || /[:=]$|^[\w-]+:\s*\w+$/.test(args[at + 1] ?? "");
    return TAKES_SECRETS.test(flag) && isCutShort ? rest.slice(0, end < 0 ? undefined : end) : [];
  });
  const quoted = strays.filter(
    (word) => !word.includes("://") && new RegExp(`["' ]${literal(word)}["':]`).test(message),
  );
  if (quoted.length === 0) return message;
  return "the words after a flag's value are not expected; put a value that has spaces in quotes";
}

/** The flag alone, where its value came in the same argument. */
export function nameOfFlag(argument: string): string {
  const [name = ""] = /^--[\w-]*|^-./.exec(argument) ?? [];
  return name;
}

function literal(text: string): string {
  return text.replace(/[^\w]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
