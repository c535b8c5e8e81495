// The steps of section 3.2, by name. Each throws `Invalid` to refuse.
import type { KeyObject } from "node:crypto";
import type { Dictionary, Parameters } from "structured-headers";
import { type AlgorithmName, type Form, verifyWith } from "../../wire/rfc9421/algorithms.ts";
import { type Component, componentOf, dictionaryOf, textOf } from "../../wire/rfc9421/components.ts";
import { SPECIFIED } from "../../wire/rfc9421/dialect.ts";
import { digestMatches } from "../../wire/rfc9421/digest.ts";
import { attempt, fieldOf, Invalid, invalid, type Message } from "../../wire/rfc9421/message.ts";
import { demandedOf, nameOf, type Profile } from "../../wire/rfc9421/profiles.ts";
import { bytesIn, checkTypes, paired, type Signature } from "../../wire/rfc9421/signatures.ts";

export interface Key {
  id: string;
  key: KeyObject;
  algorithm: AlgorithmName;
}

export interface Request extends Message {
  body: Buffer;
}

const TOLERANCE_SECONDS = 60;

export const rules = {
  dialect: SPECIFIED,
  field: fieldOf,
  dictionary: (text: string, name: string): Dictionary => dictionaryOf(text, name),
  signatureBytes: bytesIn,
  paired,
  checkTypes,

  unsigned(): void {
    invalid("H-APP-1", "the request has no signature");
  },

  /** Any one signature will do, if it passes both steps. */
  choose(
    signatures: Signature[],
    checkPolicy: (each: Signature) => void,
    verify: (each: Signature) => void,
  ): Signature {
    let problem: Invalid | undefined;
    for (const signature of signatures) {
      const outcome = attempt(() => {
        checkPolicy(signature);
        verify(signature);
      });
      if (!(outcome instanceof Invalid)) return signature;
      problem ??= outcome;
    }
    throw problem;
  },

  checkCoverage(components: Component[], request: Request, profile: Profile): void {
    const covered = components.map(textOf);
    // One member of Signature-Agent is all that Web Bot Auth asks for.
    const covers = (name?: string) =>
      covered.some((each) => each === name || (name === "signature-agent" && nameOf(each) === name));
    const demanded = [
      ...demandedOf(profile, request),
      ...(request.body.length > 0 && profile.checksDigest ? ["content-digest"] : []),
    ];
    const missing = demanded.find((name) => !covers(name) && !covers(profile.alternatives?.[name]));
    if (missing) invalid("H-APP-1", `the signature does not cover ${missing}`);
  },

  checkParameters(parameters: Parameters, { parameters: required, forbidden = [] }: Profile): void {
    for (const name of required) if (!parameters.has(name)) invalid("H-APP-2", `the signature has no ${name}`);
    for (const name of forbidden) if (parameters.has(name)) invalid("H-APP-2", `the signature must not have ${name}`);
  },

  checkTag(tag: unknown, profile: Profile): void {
    if (profile.tag && tag !== profile.tag) invalid("H-APP-5", `the tag is not ${profile.tag}`);
  },

  checkAge(seconds: number, window: number): void {
    if (seconds > window) invalid("H-APP-3", `the signature is ${seconds} s old`);
  },

  checkLead(seconds: number): void {
    if (seconds > TOLERANCE_SECONDS) invalid("H-APP-3", `the signature is created ${seconds} s from now`);
  },

  checkExpiry(secondsPast: number): void {
    if (secondsPast > TOLERANCE_SECONDS) invalid("H-APP-10", `the signature expired ${secondsPast} s ago`);
  },

  checkNonce(isSeen: boolean): void {
    if (isSeen) invalid("H-APP-4", "the nonce was used before");
  },

  keyFor(keyid: unknown, known: Key): Key {
    return String(keyid) === known.id ? known : invalid("H-KEY-1", "the keyid is unknown");
  },

  /** The key as it is to be used, given what the signature says of its algorithm. */
  withAlgorithm(alg: unknown, key: Key): Key {
    return alg === undefined || String(alg) === key.algorithm
      ? key
      : invalid("H-ALG-1", `the key is for ${key.algorithm}`);
  },

  verifies({ algorithm, key }: Key, signed: Buffer, signature: Buffer, form: Form): boolean {
    return verifyWith(algorithm, key, signed, signature, form);
  },

  checkDigest(request: Request): void {
    const matches = digestMatches(fieldOf(request, "content-digest") ?? "", request.body);
    if (matches.length === 0) invalid("H-DIG-2", "Content-Digest has neither sha-256 nor sha-512");
    if (matches.includes(false)) invalid("H-DIG-1", "the content does not match Content-Digest");
  },

  /** What the response's signature covers. */
  responseComponents(ofRequest: Component[]): Component[] {
    const bound = ofRequest.filter(([name]) => name !== "signature" && name !== "signature-input");
    return [
      componentOf("@status"),
      componentOf("content-digest"),
      ...bound.map(([name, all]): Component => [name, new Map([...all, ["req", true]])]),
    ];
  },

  /** What it covers where the request has an Accept-Signature. */
  askedComponents: (asked: Component[]): Component[] => asked,

  responseDialect: SPECIFIED,

  refusalStatus: 401,

  /** The Accept-Signature of a refusal. */
  challenge(profile: Profile, request: Request): string | undefined {
    const { parameters, tag } = profile;
    const listed = demandedOf(profile, request)
      .map((name) => `"${name}"`)
      .join(" ");
    const times = parameters.filter((name) => name === "created" || name === "expires");
    return [`sig1=(${listed})`, ...times, ...(tag ? [`tag="${tag}"`] : [])].join(";");
  },
};

export type Rules = typeof rules;
