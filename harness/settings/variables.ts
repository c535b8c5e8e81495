import { parse } from "dotenv";
import { UsageError } from "../base/usage-error.ts";
import { readText } from "./text-file.ts";

/** Fills in `${NAME}` and `${NAME:-default}` from the environment. `$${` writes a literal `${`. */
export function expandVariables(text: string): string {
  return text.replace(/\$\$\{|\$\{([^}]*)\}/g, (_, inside?: string) => {
    if (inside === undefined) return "${";
    const [, name, fallback] = /^(\w+)(?::-(.*))?$/s.exec(inside) ?? [];
    // The text is left out of the message, as it may be part of a secret.
    if (name === undefined || fallback?.includes("${"))
      throw new UsageError(`a variable is written \${NAME} or \${NAME:-default}; write $\${ for a literal \${`);
    // A value that was read from a file or pasted into a CI form often ends with a line end.
    const value = process.env[name]?.replace(/[\r\n]+$/, "");
    if (value) return value;
    if (fallback !== undefined) return fallback;
    throw new UsageError(`the environment variable ${name} is ${value === undefined ? "not set" : "empty"}`);
  });
}

/** Adds the variables of `.env` files to the environment, which wins over them, and gives their values. */
export function loadDotenv(paths: readonly string[]): string[] {
  const variables: Record<string, string> = Object.assign({}, ...paths.map((path) => parse(readText(path))));
  for (const [name, value] of Object.entries(variables)) process.env[name] ||= value;
  return Object.values(variables);
}
