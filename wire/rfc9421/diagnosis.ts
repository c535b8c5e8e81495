import type { KeyObject } from "node:crypto";
import type { AlgorithmName } from "./algorithms.ts";
import { SPECIFIED } from "./dialect.ts";
import { attempt, type Message } from "./message.ts";
import { mistakes } from "./misreadings.ts";
import { type Mistake, withMistake } from "./mistake.ts";
import { isValid, signaturesOf } from "./signatures.ts";

/** The mistake under which a signature that is not valid would be. Without a label, any signature counts. */
export function mistakeBehind(
  message: Message,
  key: KeyObject,
  algorithms: readonly AlgorithmName[],
  label?: string,
): Mistake | undefined {
  const holdsUnder = (mistake?: Mistake) => {
    const dialect = withMistake(SPECIFIED, mistake);
    const signatures = () => signaturesOf(message, dialect).filter((each) => (label ?? each.label) === each.label);
    return attempt(() => signatures().some((each) => isValid(each, message, key, algorithms, dialect))) === true;
  };
  return holdsUnder() ? undefined : mistakes.find(holdsUnder);
}
