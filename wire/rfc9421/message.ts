import type { HeaderLine } from "../../harness/index.ts";

/** A request, or a response with its `status` and the `request` that it answers. */
export interface Message {
  headers: readonly HeaderLine[];
  scheme?: string;
  /** Where it is not the `Host` field, as behind a proxy. */
  authority?: string;
  method?: string;
  /** The path and the query, as in the request line. */
  target?: string;
  status?: number;
  request?: Message;
}

/** A message breaks a rule that every verifier has to enforce, or one of the application's. */
export class Invalid extends Error {
  readonly requirement: string;

  constructor(requirement: string, message: string) {
    super(message);
    this.requirement = requirement;
  }
}

export function invalid(requirement: string, message: string): never {
  throw new Invalid(requirement, message);
}

/** The result of a step, or the rule that it found broken. */
export function attempt<Value>(step: () => Value): Value | Invalid {
  try {
    return step();
  } catch (error) {
    if (error instanceof Invalid) return error;
    throw error;
  }
}

/** A field's lines, trimmed and unfolded (section 2.1). */
export function linesOf({ headers }: Message, name: string): string[] {
  return headers
    .filter(([other]) => other.toLowerCase() === name)
    .map(([, value]) => value.replace(/[ \t]*\r?\n[ \t]+/g, " ").replace(/^[ \t]+|[ \t]+$/g, ""));
}

export function fieldOf(message: Message, name: string): string | undefined {
  const lines = linesOf(message, name);
  return lines.length > 0 ? lines.join(", ") : undefined;
}

export function hostOf(message: Message): string {
  return message.authority ?? fieldOf(message, "host") ?? invalid("H-BASE-3", "the request has no authority");
}

/** The query keeps its question mark, and is empty where there is none. */
export function splitTarget({ target = "" }: Message): { path: string; query: string } {
  const [, path, query = ""] = /^([^?]*)(.*)$/s.exec(target) ?? [];
  return { path: path || "/", query };
}
