import type { KeyObject } from "node:crypto";
import type { Fault, Impact } from "../../../harness/index.ts";
import { verifies } from "../../../wire/baoquan/signature.ts";
import type { Call, Keys } from "../call.ts";
import type { Config } from "../config.ts";
import { badSignature } from "../refusal.ts";
import type { Rules } from "../rules.ts";

export type BaoquanFault = Fault<Rules, Config>;
export type Change = (sound: Rules) => Partial<Rules>;
export type Row = [id: string, summary: string, rules: Change, config?: Partial<Config>];
export type Test = (call: Call, key: KeyObject, keys: Keys) => unknown;

export function breaking(breaks: string, impact: Impact, ...rows: Row[]): BaoquanFault[] {
  return rows.map(([id, summary, rules, config]) => ({ id, breaks, impact, summary, rules, config }));
}

export const signatureOf = ({ fields }: Call) => fields.signature ?? "";

export const isGenuine: Test = (call, key) => verifies(call.message, signatureOf(call), key);

/** A server whose only test of a signature is this one. */
export function verifyingBy(test: Test): Change {
  return () => ({
    requireSignature(call, key, keys) {
      if (!test(call, key, keys)) throw badSignature();
    },
  });
}

/** A server that takes genuine signatures, and whatever passes this test too. */
export const alsoTaking = (test: Test) => verifyingBy((...given) => isGenuine(...given) || test(...given));

/** A server that refuses genuine signatures where this test holds. */
export const failingOn = (test: Test) => verifyingBy((...given) => isGenuine(...given) && !test(...given));

/** A server that lets some requests past all its tests. */
export function exempting(isExempt: (call: Call) => unknown): Change {
  return (sound) => ({
    inOrder: (authenticate, perform, call) => (isExempt(call) ? perform() : sound.inOrder(authenticate, perform, call)),
  });
}
