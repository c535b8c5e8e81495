import type { Fault, Impact } from "../../../harness/index.ts";
import { VirgilError } from "../../../wire/virgil/error.ts";
import { readEcies } from "../../../wire/virgil/key-wrap.ts";
import type { Operation } from "../../../wire/virgil/messages.ts";
import type { Config } from "../config.ts";
import { Refusal } from "../refusal.ts";
import type { Rules } from "../rules.ts";

export type VirgilFault = Fault<Rules, Config>;
type Change = (sound: Rules) => Partial<Rules>;

/** The harm of breaking each requirement, unless a fault says otherwise. */
const BROKEN_BY: [Impact, string[]][] = [
  ["forgery", ["SIG-1", "RID-2", "RID-3", "ID-2", "ID-4", "ENC-6", "GRAB-2", "GRAB-5", "CARD-4"]],
  [
    "rejection",
    ["ENC-1", "ENC-4", "ENC-5", "ENC-7", "PUT-1", "PUT-4", "GRAB-1", "GRAB-4", "DEL-1", "DEL-2", "SIG-2", "SIG-3"],
  ],
  ["leniency", ["ENC-2", "TOK-1", "RID-1", "PUT-2", "PUT-3", "GRAB-3", "CARD-3", "ERR-2", "ERR-4"]],
  ["form", ["ENC-3", "ERR-1", "CARD-1", "CARD-2"]],
];

export function fault(id: string, breaks: string, summary: string, rules: Change): VirgilFault {
  return { id, breaks, summary, rules, impact: BROKEN_BY.find(([, ids]) => ids.includes(breaks))?.[0] };
}

export const causing = (impact: Impact, planted: VirgilFault): VirgilFault => ({ ...planted, impact });

/** The self-test also plants it on each of these operations alone. Default: the signed ones. */
export function onEach(planted: VirgilFault, operations: readonly Operation[] | true = true): VirgilFault {
  return { ...planted, eachOperation: operations };
}

/** Runs a sound rule, and carries on with a stand-in where it refuses with this code. */
export function overlooking<Value>(code: number, rule: () => Value, instead: () => Value): Value {
  try {
    return rule();
  } catch (error) {
    if (error instanceof Refusal && error.code === code) return instead();
    throw error;
  }
}

export function nothing(): void {}

/** The right refusal under another code, on one endpoint or on all. */
export function miscoded(id: string, breaks: string, right: number, wrong: number, only?: Operation): VirgilFault {
  const planted = fault(id, breaks, `Answers ${wrong} where ${right} is due${only ? `, on ${only}` : ""}`, (sound) => ({
    showRefusal(refusal, operation) {
      const applies = refusal.code === right && operation === (only ?? operation);
      return sound.showRefusal(applies ? new Refusal(refusal.requirement, wrong, refusal.message) : refusal);
    },
  }));
  return causing("form", planted);
}

/** Knows only some of the envelope formats. */
export function readsOnly(isKnown: (kdf: string, cipher: string) => boolean): Change {
  return (sound) => ({
    decrypt(arrival, envelope) {
      const plain = sound.decrypt(arrival, envelope);
      const isRsa = arrival.world.service.key.publicKey.family === "rsa";
      const kdfs = envelope.keyRecipients.map(({ encryptedKey }) => (isRsa ? "kdf1" : readEcies(encryptedKey).kdf));
      if (kdfs.every((kdf) => isKnown(kdf, envelope.cipher.name))) return plain;
      throw new VirgilError("unsupported", "the envelope's format is not one that this server reads");
    },
  });
}
