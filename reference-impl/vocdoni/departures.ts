// What faults and variants are both made of.
import type { Fault, Impact } from "../../harness/index.ts";
import { recover } from "../../wire/vocdoni/keys.ts";
import { digestOf, type Signing, signText } from "../../wire/vocdoni/signing.ts";
import type { Config } from "./config.ts";
import type { Fields } from "./methods.ts";
import { Refusal } from "./refusal.ts";
import type { Call, Outcome, Rules } from "./rules.ts";

export type VocdoniFault = Fault<Rules, Config>;
export type Change = (sound: Rules) => Partial<Rules>;

/** The harm in breaking a requirement, where it is more than a wrong form. */
const USUAL_IMPACTS: [RegExp, Impact][] = [
  [/^V-(AUTH-[234]|TIME-1)$/, "forgery"],
  [/^V-(REQ-1|AUTH-\d|TIME-\d|X-3)$/, "rejection"],
  [/^V-REQ-[23]$/, "leniency"],
];

export function fault(
  id: string,
  breaks: string,
  summary: string,
  rules: Change,
  more: Pick<VocdoniFault, "impact" | "except" | "eachOperation"> = {},
): VocdoniFault {
  const impact = USUAL_IMPACTS.find(([requirements]) => requirements.test(breaks))?.[1] ?? "form";
  return { id, breaks, summary, rules, impact, ...more };
}

export const LENIENT = { impact: "leniency" } as const;

export const EACH = { eachOperation: true } as const;

export const overWebSocket = (planted: VocdoniFault): VocdoniFault => ({ ...planted, config: { transport: "ws" } });

export const isRefusal = ({ result }: Outcome) => result instanceof Refusal;

/** Picks the refusals whose requirement begins so. */
export const refusalOf =
  (requirement: string) =>
  ({ result }: Outcome) =>
    result instanceof Refusal && result.requirement.startsWith(requirement);

/** Only for rules that come after `requestOf`. */
export const requestIn = (call: Call) => call.payload as Fields;

export const respondsWith =
  (change: (response: Fields) => Fields, when: (outcome: Outcome) => boolean = () => true): Change =>
  (sound) => ({
    responseTo: (outcome, now) => (when(outcome) ? change : (same: Fields) => same)(sound.responseTo(outcome, now)),
  });

export const signsResponses = (signing: Signing): Partial<Rules> => ({
  signResponse: (text, account) => signText(Buffer.from(text), account, signing),
});

/** Verifies under each of the given signings. */
export const verifiesAs = (...signings: Signing[]): Partial<Rules> => ({
  signersOf: (text, signature) => signings.map((signing) => recover(digestOf(text, signing), signature)),
});

export const decodesAs =
  (decode: Signing["decode"]): Change =>
  (sound) => ({
    signatureOf: (call) => decode(call.signature) ?? sound.signatureOf({ ...call, signature: undefined }),
  });

export const idOptional: Change = (sound) => ({ idOf: (call) => (call.id === undefined ? "" : sound.idOf(call)) });

export const errorsAre400 = { statusOf: (outcome: Outcome) => (isRefusal(outcome) ? 400 : 200) };

export const errorsUnsigned: Change = (sound) => ({
  signResponse: (text, account, outcome) =>
    isRefusal(outcome) ? undefined : sound.signResponse(text, account, outcome),
});
