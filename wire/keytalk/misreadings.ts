import type { Misreading } from "../../harness/index.ts";
import { Unreadable } from "./der.ts";
import { type Format, openPackage, PASSWORD_LENGTH, packagePassword } from "./package.ts";
import type { Contents } from "./pkcs12.ts";
import { COOKIE } from "./values.ts";

/** A mistake in how the package password is taken from the session id. */
export interface PasswordMisreading extends Misreading {
  password(sessionId: string): string;
}

const WHERE = "where the password is the first 30 characters of the session id";

const mistake = (id: string, uses: string, mend: string, password: PasswordMisreading["password"]) => ({
  id,
  slip: `encrypts with ${uses}, ${WHERE}`,
  mend,
  password,
});

export const misreadings: PasswordMisreading[] = [
  mistake("whole-cookie", "the whole session id", "Cut the cookie's value after its 30th character.", (id) => id),
  mistake(
    "cookie-name-included",
    `the first 30 characters of "${COOKIE}=…", name included`,
    "Count from the character after the equals sign.",
    (id) => packagePassword(`${COOKIE}=${id}`),
  ),
  mistake(
    "whole-cookie-header",
    `all of "${COOKIE}=…"`,
    "Take the cookie's value, and cut it after its 30th character.",
    (id) => `${COOKIE}=${id}`,
  ),
  mistake("last-30", "the last 30 characters", "Take the characters from the start of the session id.", (id) =>
    id.slice(-PASSWORD_LENGTH),
  ),
  mistake("first-29", "the first 29 characters", "Take 30 characters; a terminating zero is not one of them.", (id) =>
    id.slice(0, PASSWORD_LENGTH - 1),
  ),
  mistake("first-31", "the first 31 characters", "Take the characters at positions 0 to 29.", (id) =>
    id.slice(0, PASSWORD_LENGTH + 1),
  ),
  mistake("first-skipped", "characters 2 to 31", "Count positions from 0, not from 1.", (id) =>
    id.slice(1, PASSWORD_LENGTH + 1),
  ),
  mistake("case-changed", "the session id in the other case", "Keep the case that Set-Cookie has.", (id) =>
    packagePassword(id === id.toUpperCase() ? id.toLowerCase() : id.toUpperCase()),
  ),
  mistake("empty-password", "an empty password", "Pass the password on to the code that writes the package.", () => ""),
];

/** The mistake under which a package opens, and what it then holds. */
export function diagnose(
  format: Format,
  bytes: Buffer,
  sessionId: string,
): { misreading: PasswordMisreading; contents: Contents } | undefined {
  for (const misreading of misreadings) {
    const password = misreading.password(sessionId);
    if (password === packagePassword(sessionId)) continue;
    try {
      return { misreading, contents: openPackage(format, bytes, password) };
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
  }
  return undefined;
}
